"""Links, and the ledger of what tunnels have reserved on them."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from ipaddress import IPv4Address

import networkx as nx

from mutant.errors import AdmissionError
from mutant.model.units import format_rate


@dataclass(frozen=True, eq=False)
class Link:
    """One direction of a link. `port` is the sending interface; it tells parallel links apart."""

    source: str
    target: str
    port: str
    metric: int = 10
    reservable: float = math.inf
    target_port: str = ""
    local: IPv4Address | None = None
    remote: IPv4Address | None = None
    attributes: int = 0

    def suits(self, affinity: tuple[int, int]) -> bool:
        value, mask = affinity
        return self.attributes & mask == value

    def __str__(self) -> str:
        return f"{self.source}:{self.port} > {self.target}"


Path = tuple[Link, ...]


@dataclass(frozen=True)
class Reservation:
    bandwidth: int
    path: Path
    backup: Path = ()

    @property
    def links(self) -> Path:
        """A backup holds the same bandwidth, and shares it where it runs with the path."""
        return self.path + tuple(link for link in self.backup if link not in self.path)


def cost(path: Path) -> int:
    return sum(link.metric for link in path)


class TEDatabase:
    """A networkx multigraph whose edges each hold a `link`, and the reservations on it."""

    def __init__(self, links: Iterable[Link] = (), routers: Iterable[str] = ()) -> None:
        self.graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        self.graph.add_nodes_from(routers)
        self.reservations: dict[Hashable, Reservation] = {}
        self.down: set[Link] = set()
        self._reserved: dict[Link, int] = {}
        for link in links:
            self.graph.add_edge(link.source, link.target, key=link.port, link=link)
            self._reserved[link] = 0

    @property
    def links(self) -> list[Link]:
        return list(self._reserved)

    def links_from(self, router: str) -> list[Link]:
        return [data["link"] for _, _, data in self.graph.out_edges(router, data=True)]

    def reserved(self, link: Link) -> int:
        return self._reserved[link]

    def available(self, link: Link, tunnel: Hashable = None) -> float:
        """What `tunnel` could hold on the link. It shares its own old reservation."""
        if link in self.down:
            return -math.inf
        old = self.reservations.get(tunnel)
        shared = old.bandwidth if old and link in old.links else 0
        return max(link.reservable - self._reserved[link], -shared) + shared

    def admit(self, tunnel: Hashable, bandwidth: int, path: Path, backup: Path = ()) -> None:
        """Book a reservation in place of the tunnel's old one, if it fits."""
        for link in path + backup:
            if (left := self.available(link, tunnel)) < bandwidth:
                raise AdmissionError(
                    f"{format_rate(bandwidth)} does not fit on {link}, "
                    f"which has {format_rate(left)} of {format_rate(link.reservable)} left"
                )
        self.book(tunnel, bandwidth, path, backup)

    def book(self, tunnel: Hashable, bandwidth: int, path: Path, backup: Path = ()) -> None:
        """Note a reservation that a router holds, whether it fits or not."""
        self.release(tunnel)
        self.reservations[tunnel] = held = Reservation(bandwidth, path, backup)
        for link in held.links:
            self._reserved[link] += bandwidth

    def release(self, tunnel: Hashable) -> None:
        if old := self.reservations.pop(tunnel, None):
            for link in old.links:
                self._reserved[link] -= old.bandwidth
