"""RSVP-TE as a model: admission, pre-emption, make-before-break and path protection.

Signalling takes no time, and every head-end's view of the network is current.
"""

from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import networkx as nx

from mutant.lab.emulated.router import StandIn
from mutant.lab.emulated.store import TE

Key = tuple[str, str]


@dataclass(frozen=True)
class Wire:
    """One direction of a TE link. Bandwidth is in kbit/s throughout."""

    source: str
    port: str
    target: str
    local: str
    remote: str
    remote_id: str
    reservable: int = field(compare=False)
    metric: int = field(compare=False)
    attributes: int = field(compare=False)


class Option(NamedTuple):
    number: int
    path: str
    hops: tuple[str, ...]
    bandwidth: int | None


@dataclass(frozen=True)
class Request:
    """A tunnel's configuration. `firm` is all of it whose change tears the LSP down."""

    destination: str
    bandwidth: int
    setup: int
    hold: int
    affinity: tuple[int, int]
    options: tuple[Option, ...]
    guards: tuple[Option, ...]

    @property
    def firm(self) -> tuple[object, ...]:
        return self.destination, self.setup, self.hold, self.affinity


@dataclass
class Lsp:
    instance: int
    option: Option
    bandwidth: int
    wires: tuple[Wire, ...]
    request: Request

    @property
    def route(self) -> list[str]:
        """As IOS lists it: each link's two addresses but the very first, then the tail's id."""
        ends = [address for wire in self.wires for address in (wire.local, wire.remote)]
        return [*ends[1:], self.request.destination]


@dataclass
class TunnelState:
    """`breaks` counts the times that an LSP went with nothing in its place."""

    lsp: Lsp | None = None
    standby: Lsp | None = None
    error: str = ""
    breaks: int = 0
    instances: "count[int]" = field(default_factory=lambda: count(1))


def read_request(router: StandIn, name: str) -> Request | None:
    block = router.port(name)
    addressed = router.store.address(block.get("ip unnumbered", name))
    if (
        "shutdown" in block
        or not addressed
        or not {"tunnel mode", "tunnel destination"} <= block.keys()
    ):
        return None
    options: dict[bool, list[Option]] = {False: [], True: []}
    for key, value in block.items():
        if key.startswith(f"{TE} path-option"):
            route, _, override = value.partition(" bandwidth ")
            path = route.removeprefix("explicit name ") if route != "dynamic" else ""
            hops, size = tuple(router.store.hops(path)), int(override) if override else None
            options["protect" in key].append(Option(int(key.split()[-1]), path, hops, size))
    setup, hold = map(int, block.get(f"{TE} priority", "7 7").split())
    bits, mask = (int(word, 16) for word in block.get(f"{TE} affinity", "0 mask FFFF").split()[::2])
    kbps, ordered = int(block.get(f"{TE} bandwidth", 0)), tuple(sorted(options[False]))
    return Request(
        block["tunnel destination"], kbps, setup, hold, (bits, mask), ordered, tuple(options[True])
    )


class Rsvp:
    def __init__(self) -> None:
        self.tunnels: dict[Key, TunnelState] = {}
        self.wires: dict[Wire, Wire] = {}

    def settle(
        self, wires: list[Wire], requests: dict[Key, Request | None], reoptimize: set[Key]
    ) -> None:
        self.wires = {wire: wire for wire in wires}
        self.tunnels = {key: self.tunnels.get(key) or TunnelState() for key in requests}
        for key, request in requests.items():
            self._tear_down_stale(self.tunnels[key], request)
        for wire in wires:
            self._pre_empt(wire)
        wanted = [(key, request) for key, request in requests.items() if request]
        # What one tunnel gives up, another may be waiting for.
        for _ in range(len(wanted) + 2):
            moved = [self._signal(key, request, key in reoptimize) for key, request in wanted]
            if not any(moved):
                break

    def held(self, wire: Wire, priority: int = 7, but: Key | None = None) -> int:
        """A tunnel's LSPs share their reservation."""
        return sum(
            max(sizes, default=0)
            for key, state in self.tunnels.items()
            if key != but
            for sizes in [
                (
                    lsp.bandwidth
                    for lsp in (state.lsp, state.standby)
                    if lsp and wire in lsp.wires and lsp.request.hold <= priority
                )
            ]
        )

    def _tear_down_stale(self, state: TunnelState, request: Request | None) -> None:
        def stands(lsp: Lsp) -> bool:
            if request is None or request.firm != lsp.request.firm:
                return False
            configured = lsp.option[:3] in [one[:3] for one in request.options + request.guards]
            return configured and all(wire in self.wires for wire in lsp.wires)

        if state.standby and not stands(state.standby):
            state.standby = None
        if state.lsp and not stands(state.lsp):
            self._lose(state)

    def _lose(self, state: TunnelState) -> None:
        state.lsp, state.standby = state.standby, None
        state.breaks += state.lsp is None

    def _pre_empt(self, wire: Wire) -> None:
        while self.held(wire) > wire.reservable:
            users = [
                (state, lsp)
                for state in self.tunnels.values()
                for lsp in (state.lsp, state.standby)
                if lsp and lsp.bandwidth and wire in lsp.wires
            ]
            state, victim = max(users, key=lambda user: user[1].request.hold)
            if victim is state.standby:
                state.standby = None
            else:
                self._lose(state)

    def _signal(self, key: Key, request: Request, reoptimize: bool) -> bool:
        """Returns whether anything changed. A failed attempt leaves the old LSP as it is."""
        state = self.tunnels[key]
        before = state.lsp, state.standby
        old = state.lsp
        if (
            old is None
            or reoptimize
            or old.option not in request.options
            or old.bandwidth != _size(old.option, request)
        ):
            attempts = (self._attempt(key, request, option, old) for option in request.options)
            state.lsp = next(filter(None, attempts), old)
        guards = [
            one for one in request.guards if state.lsp and one.number == state.lsp.option.number
        ]
        if not guards or (state.lsp and state.lsp.option in guards):
            state.standby = None
        else:
            state.standby = self._attempt(key, request, guards[0], state.standby) or state.standby
        for wire in (w for lsp in (state.lsp, state.standby) if lsp for w in lsp.wires):
            self._pre_empt(self.wires[wire])
        return before != (state.lsp, state.standby)

    def _attempt(self, key: Key, request: Request, option: Option, old: Lsp | None) -> Lsp | None:
        size, (bits, mask), state = _size(option, request), request.affinity, self.tunnels[key]
        usable = [
            wire
            for wire in self.wires
            if wire.attributes & mask == bits
            and wire.reservable - self.held(wire, request.setup, key) >= size
        ]
        wires = (
            _explicit(usable, key[0], option.hops)
            if option.path
            else _shortest(usable, key[0], request.destination)
        )
        if not wires or wires[-1].remote_id != request.destination:
            state.error = f"PCALC:: No path to destination, {request.destination}"
            return None
        if old and (old.option, old.bandwidth, old.wires) == (option, size, wires):
            return old
        state.error = ""
        return Lsp(next(state.instances), option, size, wires, request)


def _size(option: Option, request: Request) -> int:
    return request.bandwidth if option.bandwidth is None else option.bandwidth


def _explicit(usable: list[Wire], head: str, hops: tuple[str, ...]) -> tuple[Wire, ...]:
    wires: list[Wire] = []
    for hop in hops:
        if wires and hop == wires[-1].remote_id:
            continue
        visited = [head, *(wire.target for wire in wires)]
        onward = [w for w in usable if w.source == visited[-1] and hop in (w.remote, w.remote_id)]
        if not onward or onward[0].target in visited:
            return ()
        wires.append(min(onward, key=lambda wire: wire.metric))
    return tuple(wires)


def _shortest(usable: list[Wire], head: str, destination: str) -> tuple[Wire, ...]:
    graph: Any = nx.DiGraph()
    for wire in sorted(usable, key=lambda wire: -wire.metric):
        graph.add_edge(wire.source, wire.target, wire=wire, weight=wire.metric)
    tail = next((wire.target for wire in usable if wire.remote_id == destination), None)
    if tail is None or head not in graph or not nx.has_path(graph, head, tail):
        return ()
    return tuple(
        graph.edges[edge]["wire"] for edge in nx.utils.pairwise(nx.dijkstra_path(graph, head, tail))
    )
