"""The daemon: gives each router its turns, and stops without leaving a change half made."""

import logging
import socket
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from mutant.control.clock import SteadyClock
from mutant.control.decision import Decision
from mutant.control.history import History
from mutant.control.planner import Planner
from mutant.control.shared import OnSample, Shared
from mutant.control.sizer import Gauge
from mutant.control.store import Store
from mutant.control.traps import hear_traps
from mutant.control.warden import Warden
from mutant.device.verbs import Verbs
from mutant.errors import InputError, MutantError
from mutant.model.units import parse_duration
from mutant.routing.placement import place_all
from mutant.sizing.groups import group_tunnels

TICK = 0.02
CHORE_SECONDS, PRUNE_SECONDS = 1.0, 3600.0
FIRST_AUDIT_SECONDS = 15.0
STALLED_SECONDS = 120.0
# Turns fall due by the monotonic clock, which nobody sets. To the scheduler each is overdue.
_OVERDUE = datetime(1971, 1, 1, tzinfo=UTC)

log = logging.getLogger(__name__)


class Controller:
    """Runs a network's or a router's mechanisms, and moves tunnels around failed links.

    `state` is the folder that lets it carry on after a restart. `on_sample(router, tunnel,
    sample, reserved)` and `on_decision(decision)` are called from the controller's threads.
    """

    def __init__(
        self,
        network: Verbs,
        *,
        state: str | Path | None = None,
        dry_run: bool = False,
        on_sample: OnSample | None = None,
        on_decision: Callable[[Decision], None] | None = None,
    ) -> None:
        self._folder = None if state is None else Path(state)
        self._dry_run, self._on_sample, self._on_decision = dry_run, on_sample, on_decision
        self._network = network
        self._stopping = threading.Event()
        self._running: ExitStack | None = None
        self._dispatched = time.monotonic()
        self._wardens: dict[str, Warden] = {}
        _check(network)

    def start(self) -> None:
        """Reconcile with the routers, then work in the background until `stop`."""
        self._open()
        try:
            self._launch(must_reach=True)
        except BaseException:
            self.stop()
            raise

    def reload(self, network: Verbs) -> None:
        """Carry on with another model of the same network. If it is refused, nothing changes."""
        _check(network)
        if _name(network) != _name(self._network):
            raise InputError(f"a running daemon cannot be renamed from {_name(self._network)}")
        for device in network._fleet.devices.values():
            _ = device.access
        if not self._store.flush():
            raise MutantError(self._store.problem)
        self._halt()
        before, self._network = self._network, network
        try:
            self._launch(must_reach=False)
        except MutantError:
            self._halt()
            self._network = before
            self._launch(must_reach=False)
            raise
        before.close()

    def stop(self) -> None:
        """Finish any change in hand, and stop."""
        self._halt()
        self._store.close()

    def run(self, seconds: str | float | None = None) -> None:
        """Work for so long, or until interrupted."""
        duration = None if seconds is None else parse_duration(seconds)
        with self:
            self._stopping.wait(duration)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @property
    def _dispatching(self) -> bool:
        return time.monotonic() - self._dispatched < STALLED_SECONDS

    def _open(self) -> None:
        self._store = Store(self._folder)
        name = _name(self._network)
        if (owner := self._store.fact("network", name)) != name:
            self._store.close()
            raise InputError(f"{self._folder} holds the state of the network {owner}, not {name}")
        self._store.put_fact("network", name)
        self._history, self._clock = History(self._folder), SteadyClock(self._store.last_time())

    def _assemble(self) -> None:
        fleet = self._network._fleet
        topology, settings = fleet.topology(), fleet.daemon
        planner = Planner(
            topology, self._store, settings, self._clock.now, self._dry_run, self._network._names
        )
        planner.seed(place_all(topology, fleet.devices))
        self._shared = Shared(
            fleet,
            settings,
            planner,
            self._store,
            self._history,
            self._clock,
            self._dry_run,
            self._on_sample,
        )
        nodes = [topology.nodes[name] for name in self._network._names]
        gauges = {
            node.name: {name: Gauge(settings.record) for name in node.tunnels} for node in nodes
        }
        for group in group_tunnels(nodes, fleet.folder):
            for place, (head, name) in enumerate(group.tunnels):
                gauges[head][name] = Gauge(group.mechanism.period[place], group.mechanism, place)
        self._wardens = {
            name: Warden(self._shared, name, gauges.get(name, {}), self._links_polled)
            for name in fleet.devices
        }
        memories = [one for warden in self._wardens.values() for one in warden.sizer.memories()]
        for _, take_back in sorted(memories, key=lambda memory: memory[0]):
            take_back()

    def _launch(self, must_reach: bool) -> None:
        self._assemble()
        self._stopping.clear()
        self._running = running = ExitStack()
        pool = ThreadPoolExecutor(len(self._wardens) + 1)
        self._scheduler = BackgroundScheduler(executors={"default": pool}, timezone=UTC)
        self._scheduler.start()
        running.callback(self._scheduler.shutdown)
        if address := self._shared.settings.traps:
            running.callback(hear_traps(address, self._trap_hearer()).close)
        self._first_audits(must_reach)
        dispatcher = threading.Thread(target=self._dispatch, name="dispatcher", daemon=True)
        dispatcher.start()
        running.callback(dispatcher.join)

    def _halt(self) -> None:
        self._stopping.set()
        running, self._running = self._running, None
        if running:
            running.close()
            self._tell()

    def _first_audits(self, must_reach: bool) -> None:
        """No decision is made on a guessed ledger, unless a router keeps the others waiting."""

        def audit(warden: Warden) -> None:
            try:
                warden.keeper.audit()
            finally:
                warden.busy = False

        for warden in self._wardens.values():
            self._submit(warden, audit)
        deadline = time.monotonic() + FIRST_AUDIT_SECONDS
        while any(one.busy for one in self._wardens.values()) and time.monotonic() < deadline:
            time.sleep(TICK)
        problems = [one.keeper.problem for one in self._wardens.values()]
        planner = self._shared.planner
        if must_reach and all(problems):
            raise MutantError("\n".join(problems))
        if must_reach and not planner.ledger.reservations:
            raise MutantError("no tunnel is configured on the routers; apply the inventory first")

    def _submit(self, warden: Warden, work: Callable[[Warden], None]) -> None:
        warden.busy = True
        self._scheduler.add_job(work, "date", [warden], run_date=_OVERDUE, misfire_grace_time=None)

    def _dispatch(self) -> None:
        chores = pruned = float("-inf")
        while not self._stopping.wait(TICK):
            now = self._dispatched = time.monotonic()
            for warden in self._wardens.values():
                if not warden.busy and warden.due <= now:
                    self._submit(warden, Warden.turn)
            self._tell()
            if now - pruned > PRUNE_SECONDS:
                pruned = now
                self._store.prune(self._clock.now(), self._shared.settings.keep)
            if now - chores > CHORE_SECONDS:
                chores = now
                self._chores()

    def _chores(self) -> None:
        for name, warden in self._wardens.items():
            # Another MuTANT process, such as an apply, has changed the router.
            with suppress(MutantError):
                if (
                    not warden.busy
                    and self._shared.fleet.devices[name].stamp() != warden.keeper.stamp
                ):
                    warden.prompt(poll=False)
        with self._shared.planner.lock:
            self._shared.planner.replan()
        self._store.flush()

    def _links_polled(self) -> None:
        """A link is down both ways if either end says so."""
        planner = self._shared.planner
        with planner.lock:
            told = {link for warden in self._wardens.values() for link in warden.observer.down}
            if not told and not planner.ledger.down:
                return
            ends = {(link.target, link.target_port) for link in told}
            down = told | {
                link for link in planner.topology.links if (link.source, link.port) in ends
            }
            if changed := down ^ planner.ledger.down:
                planner.set_links(down)
                planner.replan()
                for link in changed:
                    self._wardens[link.source].prompt()

    def _trap_hearer(self) -> Callable[[str], None]:
        senders: dict[str, set[Warden]] = defaultdict(set)
        for name, device in self._shared.fleet.devices.items():
            addresses = [
                str(device.node.loopback),
                *(str(one.address.ip) for one in device.node.interfaces.values()),
            ]
            with suppress(OSError):
                addresses += [
                    str(one[4][0]) for one in socket.getaddrinfo(device.access.host, None)
                ]
            for address in addresses:
                senders[address].add(self._wardens[name])

        def heard(address: str) -> None:
            for warden in senders.get(address, ()):
                warden.traps += 1
                warden.prompt()

        return heard

    def _tell(self) -> None:
        news = self._shared.planner.news
        while news:
            decision = news.popleft()
            log.log(
                logging.WARNING if decision.outcome == "failed" else logging.INFO, "%s", decision
            )
            if self._on_decision:
                try:
                    self._on_decision(decision)
                except Exception:
                    log.exception("on_decision raised")


def _name(network: Verbs) -> str:
    return network._fleet.devices[network._names[0]].network


def _check(network: Verbs) -> None:
    network.check()
    devices = [network._fleet.devices[name] for name in network._names]
    if not any(device.node.tunnels for device in devices):
        raise InputError("there is no tunnel, so there is nothing to run")
    for device in devices:
        if not device.in_lab and any(tunnel.mechanism for tunnel in device.node.tunnels.values()):
            device.snmp()
