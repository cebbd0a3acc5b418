"""Links, and what is asked of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from ipaddress import IPv4Address

from mutant.errors import InputError
from mutant.model.tunnel import Choice, Tunnel, check_affinity, check_max_hops, check_priorities
from mutant.model.units import parse_rate


@dataclass(frozen=True, eq=False)
class Link:
    """One direction of a link. `port` is the sending interface; it tells parallel links apart.

    The other direction is the link that leaves `target` by `target_port`. `line_rate` is 0
    where it is no more than `reservable`.
    """

    source: str
    target: str
    port: str
    metric: float = 10
    reservable: float = math.inf
    target_port: str = ""
    local: IPv4Address | None = None
    remote: IPv4Address | None = None
    attributes: int = 0
    length: float = 1
    domain: str = ""
    line_rate: float = 0

    def suits(self, affinity: tuple[int, int]) -> bool:
        value, mask = affinity
        return self.attributes & mask == value

    def is_named(self, name: str) -> bool:
        """By a router at either end, by `router:port`, or by `router>router`; in both ways."""
        near, far = self.source, self.target
        ports = f"{near}:{self.port}", f"{far}:{self.target_port}"
        return name in (near, far, *ports, f"{near}>{far}", f"{far}>{near}")

    def __str__(self) -> str:
        return f"{self.source}:{self.port} > {self.target}"


Path = tuple[Link, ...]


def cost(path: Path) -> float:
    return sum(link.metric for link in path)


def routers_of(path: Path) -> list[str]:
    return [path[0].source, *[link.target for link in path]] if path else []


@dataclass(frozen=True, slots=True)
class Reservation:
    bandwidth: int
    path: Path
    backup: Path = ()

    @property
    def links(self) -> Path:
        if not self.backup:
            return self.path
        return self.path + tuple(link for link in self.backup if link not in self.path)


class Request:
    """`bandwidth` from `source` to `target`, from `start` for `duration` seconds.

    `priority` is one number, or set-up and hold. `exclude` names routers, links by
    `router:port`, or all links between two routers by `a>b`. `algorithm` and `protection`
    overrule those of the run.
    """

    def __init__(
        self,
        source: str,
        target: str,
        bandwidth: str | float,
        *,
        name: str = "",
        start: float = 0,
        duration: float = math.inf,
        priority: int | tuple[int, int] = 7,
        max_hops: int | None = None,
        affinity: tuple[int, int] = (0, 0),
        exclude: str | Iterable[str] = (),
        algorithm: Choice | None = None,
        protection: Choice | None = None,
    ) -> None:
        if source == target:
            raise InputError(f"a request goes from {source} to itself")
        if not (math.isfinite(start) and duration > 0):
            raise InputError("a request needs a finite start, and a duration above 0")
        self.source, self.target, self.bandwidth = source, target, parse_rate(bandwidth)
        self.name, self.start, self.duration = name, start, duration
        self.setup, self.hold = (7, 7) if priority == 7 else check_priorities(priority)
        self.max_hops = check_max_hops(max_hops)
        self.affinity = affinity if affinity == (0, 0) else check_affinity(affinity)
        self.exclude = (exclude,) if isinstance(exclude, str) else tuple(exclude)
        self.algorithm, self.protection = algorithm, protection
        self.origin = ""
        self.tunnel: Tunnel | None = None
        self.pinned: Path = ()
        self.pinned_backup: Path = ()

    def __repr__(self) -> str:
        return f"Request({self.source!r}, {self.target!r}, {self.bandwidth})"

    def allows(self, link: Link) -> bool:
        return link.suits(self.affinity) and not any(map(link.is_named, self.exclude))

    def accepts(self, path: Path) -> bool:
        return all(map(self.allows, path)) and len(path) <= (self.max_hops or len(path))
