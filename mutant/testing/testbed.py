"""The Testbed class."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from mutant.device.fleet import TunnelStatus
from mutant.device.network import Network
from mutant.errors import RouterError
from mutant.lab.lab import Lab
from mutant.lab.runtime import Traffic
from mutant.model.units import parse_duration, parse_rate
from mutant.testing.artifacts import save_routers
from mutant.testing.capture import trace_packets


class Testbed:
    """A running lab, as a test sees it. What does not come true in time raises `AssertionError`."""

    __test__ = False
    _is_testbed = True

    def __init__(self, lab: Lab) -> None:
        self.lab, self.network = lab, lab.network
        self._cut: list[tuple[str, str]] = []

    def reset(self) -> None:
        """Mend the links, configure the routers as the inventory says, and converge."""
        self.mend()
        self.network.apply(force=True)
        self.converge()

    def converge(self, within: str | float = "200s", network: Network | None = None) -> None:
        """Wait until every tunnel is up on its own path, and its ends can route to each other."""
        __tracebackhide__ = True
        network = network or self.network

        def amiss() -> str:
            astray = [one for one in network.status() if one.state != "up" or one.problem]
            if astray:
                _mend_routers(network, {one.router for one in astray})
            return "; ".join(map(_told, astray[:5])) or self._unrouted(network)

        _wait(amiss, within)

    def assert_tunnel(
        self,
        router: str,
        name: str,
        *,
        state: str = "up",
        path: Sequence[str] | None = None,
        bandwidth: str | float | None = None,
        within: str | float = "60s",
    ) -> None:
        """Wait until the head-end reports this. `path` has the routers after the head."""
        __tracebackhide__ = True
        tunnel = self.network.tunnel(router, name)
        wanted = {
            "state": state,
            "path": None if path is None else list(path),
            "bandwidth": None if bandwidth is None else parse_rate(bandwidth),
        }

        def amiss() -> str:
            now = tunnel.status()
            wrong = [f"{k} {v}" for k, v in wanted.items() if v not in (None, getattr(now, k))]
            return f"{_told(now)}; expected {', '.join(wrong)}" if wrong else ""

        _wait(amiss, within)

    def packet_path(self, router: str, name: str) -> list[str]:
        """The routers after the head that packets sent into the tunnel really reach."""
        return self.packet_paths([(router, name)])[router, name]

    def packet_paths(
        self, tunnels: Sequence[tuple[str, str]] | None = None
    ) -> dict[tuple[str, str], list[str]]:
        """The same for these tunnels, or all, in one capture. Stand-ins give the signalled path."""
        nodes = self.network._fleet.nodes
        every = [(node.name, name) for node in nodes for name in node.tunnels]
        live = {key: self.network.tunnel(*key) for key in (every if tunnels is None else tunnels)}
        if self.lab.kind == "emulated":
            states = {key: tunnel.status() for key, tunnel in live.items()}
            return {key: one.path * (one.state == "up") for key, one in states.items()}
        return trace_packets(self.lab, list(live))

    def send(self, router: str, name: str, rate: str | float, seconds: str | float = 2) -> Traffic:
        return self.lab.traffic(router, name, rate, seconds)

    @contextmanager
    def sending(
        self, router: str, name: str, rate: str | float, seconds: str | float
    ) -> Iterator[Future[Traffic]]:
        """Traffic that is under way when the block begins. The block ends when it has."""
        before = self._octets(router, name)
        with ThreadPoolExecutor() as pool:
            flow = pool.submit(self.send, router, name, rate, seconds)
            # More than a flow's greeting, and no more than a quarter of a second of it.
            enough = before + max(parse_rate(rate) / 32, 2500)
            _wait(
                lambda: "" if flow.done() or self._octets(router, name) > enough else "no traffic",
                90,
            )
            yield flow
            flow.result()

    def cut(self, a: str, b: str) -> None:
        """Cut the link between two routers; `router:interface` picks one of several."""
        self.lab.fail(a, b)
        self._cut.append((a, b))

    def mend(self) -> None:
        """Restore every link that `cut` has cut."""
        while self._cut:
            self.lab.restore(*self._cut.pop())

    def save(self, folder: str | Path) -> None:
        """Write each router's configuration, routes and logs, without secrets."""
        save_routers(self.lab, Path(folder))

    def _octets(self, router: str, name: str) -> int:
        if self.lab.kind != "emulated":
            counter = f"/sys/class/net/{name}/statistics/tx_bytes"
            return int(self.lab.exec(router, ["cat", counter]).stdout or 0)
        tunnels = self.network[router].state().tunnels
        return next((one.out_octets or 0 for one in tunnels if one.name == name), 0)

    def _unrouted(self, network: Network) -> str:
        topology = network._fleet.topology()
        pairs = {(one.source, one.target) for one in topology.requests.values()}
        pairs |= {(b, a) for a, b in pairs}
        for router in sorted({a for a, _ in pairs}) if self.lab.kind != "emulated" else ():
            routes = self.lab.exec(router, ["ip", "route"]).stdout.split()
            for other in (b for a, b in pairs if a == router):
                if str(topology.nodes[other].loopback) not in routes:
                    return f"{router} has no route to {other}"
        return ""


def _mend_routers(network: Network, heads: set[str]) -> None:
    """What the daemon would do about a known fault of a router."""
    for device in (network._fleet.devices[head] for head in heads):
        tunnels = device.platform.tunnels(device.read().config).values()
        if device.node.manage == "all":
            with device.session() as session:
                session.mend(tunnels)


def _told(status: TunnelStatus) -> str:
    facts = f"is {status.state} at {status.bandwidth} bit/s by {status.path}"
    return f"{status.router}:{status.name} {facts}" + f" ({status.problem})" * bool(status.problem)


def _wait(amiss: Callable[[], str], within: str | float) -> None:
    __tracebackhide__ = True
    seconds = parse_duration(within)
    deadline = time.monotonic() + seconds
    while True:
        try:
            problem = amiss()
        except RouterError as error:
            problem = str(error)
        if not problem:
            return
        if time.monotonic() > deadline:
            raise AssertionError(f"after {seconds:g} s, {problem}")
        time.sleep(0.25)
