"""All the stand-ins of a lab, the cables between them and the traffic on their tunnels."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from mutant.lab.emulated.router import StandIn
from mutant.lab.emulated.rsvp import Key, Request, Rsvp, Wire, read_request
from mutant.lab.emulated.store import TE

# What a tunnel that is torn down and signalled again is taken to lose.
BREAK_SECONDS = 0.1

End = tuple[str, str]


@dataclass(eq=False)
class Flow:
    tunnel: Key
    rate: float
    until: float
    sent: float = 0.0
    lost: float = 0.0


class Event(NamedTuple):
    """`kind` is link, ospf or tunnel; `subject` an interface; `state` up, down or rerouted."""

    router: str
    kind: str
    subject: str
    state: str


class World:
    """`on_event` hears of each change of state that a router would send a trap for."""

    def __init__(self, spec: dict[str, Any]) -> None:
        self.routers = {name: StandIn(name, settings) for name, settings in spec["routers"].items()}
        self.peers: dict[End, End] = {}
        for a, b in spec["cables"]:
            self.peers |= {(a[0], a[1]): (b[0], b[1]), (b[0], b[1]): (a[0], a[1])}
        self.cut: set[End] = set()
        self.rsvp = Rsvp()
        self.flows: list[Flow] = []
        self.on_event: Callable[[Event], None] = lambda event: None
        self.clock = time.monotonic()
        self._seen: dict[tuple[str, str, str], object] = {}

    def is_up(self, router: str, interface: str) -> bool:
        end, block = (router, interface), self.routers[router].port(interface)
        if interface.startswith("Tunnel"):
            return end in self.rsvp.tunnels and self.rsvp.tunnels[end].lsp is not None
        if "shutdown" in block or end not in self.peers:
            return "shutdown" not in block
        far = self.peers[end]
        return not self.cut & {end, far} and "shutdown" not in self.routers[far[0]].port(far[1])

    def neighbours(self, router: str) -> Iterator[tuple[str, StandIn, str]]:
        """The IGP adjacencies, as (own interface, the router at its far end, the far interface)."""
        for (name, port), (far_name, far_port) in self.peers.items():
            near, far = self.routers[name], self.routers[far_name]
            if name == router and self.is_up(name, port):
                ours, theirs = _terms(near, port), _terms(far, far_port)
                if ours and ours == theirs:
                    yield port, far, far_port

    def steers(self, key: Key) -> bool:
        router = self.routers[key[0]]
        routed = any(
            line.startswith("ip route") and line.split()[4] == key[1] for line in router.store.lines
        )
        return routed or f"{TE} autoroute announce" in router.port(key[1])

    def advance(self) -> None:
        """Bring counters and timers up to now."""
        before, self.clock = self.clock, time.monotonic()
        for flow in self.flows:
            bits = flow.rate * max(min(self.clock, flow.until) - before, 0)
            flow.sent += bits
            state = self.rsvp.tunnels.get(flow.tunnel)
            if state is None or state.lsp is None or not self.steers(flow.tunnel):
                flow.lost += bits
                continue
            for name, port in (
                flow.tunnel,
                *((wire.source, wire.port) for wire in state.lsp.wires),
            ):
                octets = self.routers[name].octets
                octets[port] = octets.get(port, 0) + bits / 8
        for router in self.routers.values():
            if router.revert and router.revert[0] <= self.clock:
                router.store, router.revert = router.revert[1], None
                self.settle()

    def settle(self, reoptimize: Iterable[Key] = ()) -> None:
        """Take up a change of configuration or of cabling."""
        requests: dict[Key, Request | None] = {}
        for name, router in self.routers.items():
            router.forget_removed()
            tunnels = (
                port for port, block in router.store.interfaces().items() if "tunnel mode" in block
            )
            requests |= {(name, port): read_request(router, port) for port in tunnels}
        breaks = {key: state.breaks for key, state in self.rsvp.tunnels.items()}
        self.rsvp.settle(list(self._wires()), requests, set(reoptimize))
        for flow in self.flows:
            state = self.rsvp.tunnels.get(flow.tunnel)
            if state and state.breaks > breaks.get(flow.tunnel, 0):
                flow.lost += flow.rate * BREAK_SECONDS
        self._announce()

    def _wires(self) -> Iterator[Wire]:
        for name, router in self.routers.items():
            for port, far, far_port in self.neighbours(name):
                local, remote, block = (
                    router.store.address(port),
                    far.store.address(far_port),
                    router.port(port),
                )
                if (
                    local
                    and remote
                    and far.router_id
                    and router.engineers(port)
                    and far.engineers(far_port)
                ):
                    usual = 10 if "ip router isis" in block else max(10**5 // router.kbps(port), 1)
                    metric = int(block.get("ip ospf cost") or block.get("isis metric") or usual)
                    attributes = int(block.get("mpls traffic-eng attribute-flags", "0"), 16)
                    ends = str(local.ip), str(remote.ip), far.router_id
                    yield Wire(
                        name, port, far.name, *ends, router.reservable(port), metric, attributes
                    )

    def _announce(self) -> None:
        now: dict[tuple[str, str, str], object] = {}
        for name, port in self.peers:
            now[name, "link", port] = self.is_up(name, port)
        for name in self.routers:
            now |= {(name, "ospf", port): True for port, _, _ in self.neighbours(name)}
        for (name, port), state in self.rsvp.tunnels.items():
            now[name, "tunnel", port] = state.lsp and state.lsp.wires
        before, self._seen = self._seen, now
        for key in now | before:
            old, new = before.get(key), now.get(key)
            if (old or None) != (new or None):
                self.on_event(Event(*key, "rerouted" if old and new else "up" if new else "down"))


def _terms(router: StandIn, port: str) -> tuple[object, ...] | None:
    """What the two ends of a link must agree on to become neighbours."""
    igp, address, block = router.igp(port), router.store.address(port), router.port(port)
    if igp is None or address is None:
        return None
    keys = (
        ["ip ospf hello-interval", "ip ospf dead-interval", "ip ospf network"]
        if igp[1]
        else ["isis network"]
    )
    return igp[1], address.network, *map(block.get, keys)
