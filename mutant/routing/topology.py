"""The links between configured nodes, and paths over them in the forms that others use."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from ipaddress import IPv4Address, IPv4Network
from itertools import groupby, permutations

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
        self._owners = {link.remote: link.target for link in self.links} | self.by_loopback
        self._reaching = {
            (link.source, address): link
            for link in sorted(self.links, key=lambda link: -link.metric)
            for address in (link.remote, self.nodes[link.target].loopback)
        }

    def knows(self, address: IPv4Address) -> bool:
        return address in self._owners

    def database(self) -> TEDatabase:
        """A ledger with nothing reserved."""
        return TEDatabase(self.links, self.nodes)

    def path_of(self, head: str, hops: Sequence[Hop]) -> Path | None:
        """None when a hop is over a link that is not known here.

        An RSVP route also lists addresses of the router that it has reached; those are passed over.
        """
        path: list[Link] = []
        for hop in hops:
            here = path[-1].target if path else head
            if link := self._reaching.get((here, hop.remote)):
                path.append(link)
            elif self._owners.get(hop.remote) != here:
                return None
        return tuple(path)

    def spell(self, head: str, hops: Sequence[Hop]) -> list[str]:
        """A path as an inventory gives it: by names if that means the very same hops."""
        path = self.path_of(head, hops)
        if path is None or [link.remote for link in path] != [hop.remote for hop in hops]:
            return [str(hop.remote) for hop in hops]
        pairs = Counter((link.source, link.target) for link in self.links)
        return [
            link.target
            if pairs[link.source, link.target] == 1
            else f"{link.target}:{link.target_port}"
            for link in path
        ]

    def names(self, head: str, hops: Sequence[Hop]) -> list[str]:
        """The routers after the head, with an address for any that is not known here."""
        names = [head, *(self._owners.get(hop.remote, str(hop.remote)) for hop in hops)]
        return [name for name, _ in groupby(names)][1:]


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
        interface.attributes,
    )
