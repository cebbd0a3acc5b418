"""The links between configured nodes, and paths over them in the forms that others use."""

import math
import pathlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from ipaddress import IPv4Address, IPv4Network
from itertools import groupby, permutations

from mutant.errors import InputError
from mutant.model.igp import OSPF
from mutant.model.interface import Interface
from mutant.model.node import Node
from mutant.model.text import located
from mutant.model.tunnel import Hop, Tunnel
from mutant.routing.database import TEDatabase
from mutant.routing.layout import Layout
from mutant.routing.links import Link, Path, Request
from mutant.routing.method import Method, Methods, split_choice

DEFAULT_METRIC = 10
# Elsewhere RSVP signals each backup at full size, so backups cannot share bandwidth.
UNSIGNALLED = ("frr",)


class Topology:
    """Two routers are linked where each switches labels on an interface in the same subnet."""

    def __init__(self, nodes: Iterable[Node], folder: pathlib.Path | None = None) -> None:
        """`folder` is where algorithms named by file are looked for."""
        self._folder = folder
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

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.links, self.nodes)

    @cached_property
    def requests(self) -> dict[tuple[str, str], Request]:
        """The tunnels that end at another router of this network."""
        return {
            (head, name): self.request(head, tunnel)
            for head, node in self.nodes.items()
            for name, tunnel in node.tunnels.items()
            if self.by_loopback.get(tunnel.destination, head) != head
        }

    def request(self, head: str, tunnel: Tunnel) -> Request:
        protection = tunnel.protection
        if protection and self.nodes[head].platform not in UNSIGNALLED:
            name, settings = split_choice(protection)
            protection = {"name": name, **settings, "share": False}
        request = Request(
            head,
            self.by_loopback[tunnel.destination],
            tunnel.bandwidth,
            name=f"{head}:{tunnel.name}",
            priority=(tunnel.setup, tunnel.hold),
            max_hops=tunnel.max_hops,
            affinity=tunnel.affinity,
            exclude=tunnel.exclude,
            algorithm=tunnel.algorithm,
            protection=protection,
        )
        request.origin, request.tunnel = tunnel.origin, tunnel
        return request

    def method(self, request: Request) -> Method:
        return self._methods.of(request)

    @cached_property
    def _methods(self) -> Methods:
        return Methods(self.layout, list(self.requests.values()), folder=self._folder)

    def database(self) -> TEDatabase:
        """A ledger with nothing reserved."""
        database = TEDatabase(self.layout)
        for key, request in self.requests.items():
            try:
                self.layout.check(request)
                database.terms[key] = self.method(request).terms(request)
            except InputError as error:
                raise InputError(located(request.origin, f"tunnel {key[1]}: {error}")) from None
        return database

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
    reservable, metric = node.mpls.reservable(interface), interface.metric or DEFAULT_METRIC
    return Link(
        node.name,
        peer.name,
        interface.name,
        metric,
        math.inf if reservable is None else reservable,
        far.name,
        interface.address.ip,
        far.address.ip,
        interface.attributes,
        metric if interface.length is None else interface.length,
        _area(node, interface),
        interface.capacity or 0,
    )


def _area(node: Node, interface: Interface) -> str:
    areas = node.igp.areas if isinstance(node.igp, OSPF) else {}
    covering = [network for network in areas if interface.address.ip in network]
    return f"area {areas[max(covering, key=lambda one: one.prefixlen)]}" if covering else ""
