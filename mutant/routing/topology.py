"""The links between configured nodes, and paths over them in the forms that others use."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from ipaddress import IPv4Network
from itertools import permutations

from mutant.model.interface import Interface
from mutant.model.node import Node
from mutant.model.tunnel import Hop
from mutant.routing.database import Link, Path, TEDatabase

DEFAULT_METRIC = 10


class Topology:
    """Two routers are linked where each switches labels on an interface in the same subnet."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self.nodes = {node.name: node for node in nodes}
        self.by_loopback = {node.loopback: node.name for node in self.nodes.values()}
        ends: dict[IPv4Network, list[tuple[Node, Interface]]] = defaultdict(list)
        for node in self.nodes.values():
            for interface in node.labelled():
                ends[interface.address.network].append((node, interface))
        self.links = [
            _link(*near, *far) for group in ends.values() for near, far in permutations(group, 2)
        ]
        self._by_remote = {(link.source, link.remote): link for link in self.links}

    def database(self) -> TEDatabase:
        """A ledger with nothing reserved."""
        return TEDatabase(self.links, self.nodes)

    def path_of(self, head: str, hops: Sequence[Hop]) -> Path | None:
        """None when a hop is over a link that is not known here."""
        path: list[Link] = []
        for hop in hops:
            link = self._by_remote.get((path[-1].target if path else head, hop.remote))
            if link is None:
                return None
            path.append(link)
        return tuple(path)

    def names(self, hops: Sequence[Hop]) -> list[str]:
        """The router at each hop, or its address where the router is not known here."""
        owners = {link.remote: link.target for link in self.links} if hops else {}
        return [
            owners.get(hop.remote) or self.by_loopback.get(hop.remote) or str(hop.remote)
            for hop in hops
        ]


def hops_of(path: Path) -> tuple[Hop, ...]:
    return tuple(Hop(link.remote, link.local) for link in path if link.remote)


def _link(node: Node, interface: Interface, peer: Node, far: Interface) -> Link:
    assert node.mpls
    reservable = node.mpls.reservable(interface)
    return Link(
        node.name,
        peer.name,
        interface.name,
        interface.metric or DEFAULT_METRIC,
        math.inf if reservable is None else reservable,
        far.name,
        interface.address.ip,
        far.address.ip,
    )
