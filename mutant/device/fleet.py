"""The verbs of a router and of a network, over any number of devices."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from mutant.device.device import Device, on_all
from mutant.device.plan import Plan, RouterChange, describe
from mutant.device.transaction import Transaction, refuse_conflicts
from mutant.errors import AdmissionError, ConflictError
from mutant.model.checks import find_problems
from mutant.model.node import Node
from mutant.model.schema import DaemonEntry
from mutant.model.tunnel import Tunnel, TunnelState
from mutant.model.yamlfile import report
from mutant.platforms.base import Running
from mutant.platforms.config import Config, Layer
from mutant.platforms.record import Record, Resize
from mutant.platforms.render import render
from mutant.routing.database import TEDatabase
from mutant.routing.links import Reservation
from mutant.routing.placement import TunnelId, place_all
from mutant.routing.topology import Topology
from mutant.sizing.groups import group_tunnels


@dataclass(frozen=True)
class TunnelStatus:
    """`state` is `up` or `down`; `path` has the routers after the head; bandwidth is in bit/s."""

    router: str
    name: str
    state: str
    bandwidth: int
    path: list[str] = field(default_factory=list)
    problem: str = ""


class Fleet:
    """`folder` is where mechanisms and algorithms named by file are looked for."""

    def __init__(
        self, devices: Sequence[Device], folder: Path, daemon: DaemonEntry | None = None
    ) -> None:
        self.devices = {device.name: device for device in devices}
        self.folder, self.daemon = folder, daemon or DaemonEntry()

    @property
    def nodes(self) -> list[Node]:
        return [device.node for device in self.devices.values()]

    def topology(self) -> Topology:
        """Raises for every fault in the model that does not depend on placement."""
        problems = find_problems(self.nodes)
        for device in self.devices.values():
            problems += device.platform.problems(device.node)
        if problems:
            raise report(problems)
        group_tunnels(self.nodes, self.folder)
        return Topology(self.nodes, self.folder)

    def render(self, names: Sequence[str]) -> dict[str, str]:
        placed = place_all(self.topology(), self.devices)
        return {name: self._render(name, placed) for name in names}

    def plan(self, names: Sequence[str]) -> Plan:
        self.render(names)
        return describe(self._changes(names)[0])

    def apply(
        self, names: Sequence[str], force: bool, wait: float | None, expect: Plan | None
    ) -> Plan:
        self.render(names)
        with self.changing(names):
            changes, resized = self._changes(names)
            plan = describe(changes)
            if expect is not None and plan != expect:
                raise ConflictError("The routers have changed since the plan was made; plan again.")
            commit(changes, resized, wait, force)
        return plan

    def rollback(self, names: Sequence[str], force: bool, wait: float | None) -> Plan:
        with self.changing(names):
            running = self.read(names)
            undos = {name: one.record.undo for name, one in running.items() if one.record.undo}
            if not undos:
                return Plan({})
            last = max(undos.values(), key=lambda undo: undo.time)
            if outside := [name for name in last.routers if name not in names]:
                raise ConflictError(
                    f"The last change was also made on {', '.join(outside)}; "
                    "roll it back on the whole network."
                )
            if any(name not in undos or undos[name].time != last.time for name in last.routers):
                return Plan({})
            changes, records = [], {}
            for name in last.routers:
                undo = undos[name]
                changes.append(
                    RouterChange(self.devices[name], running[name], Config(undo.restore))
                )
                records[name] = Record(
                    owned=undo.owned, displaced=undo.displaced, resized=undo.resized
                )
            if not force:
                refuse_conflicts(changes)
            Transaction(changes, records, wait, force).run()
        return describe(changes)

    def save(self, names: Sequence[str]) -> None:
        def write(name: str) -> None:
            with self.devices[name].session() as session:
                session.save()

        on_all(write, names)

    def status(self, names: Sequence[str]) -> list[TunnelStatus]:
        topology = Topology(self.nodes, self.folder)

        def read(name: str) -> list[TunnelStatus]:
            with self.devices[name].session() as session:
                states = session.tunnels()
            absent = {
                tunnel: TunnelState(tunnel, False, 0, (), "it is not configured on the router")
                for tunnel in self.devices[name].node.tunnels
            }
            return [
                TunnelStatus(
                    name,
                    state.name,
                    "up" if state.up else "down",
                    state.bandwidth,
                    topology.names(name, state.hops),
                    state.problem,
                )
                for state in (absent | states).values()
            ]

        return [status for statuses in on_all(read, names) for status in statuses]

    def ledger(self, topology: Topology) -> TEDatabase:
        """What the head-ends hold now."""
        database = topology.database()
        for head, running in self.read(self.heads()).items():
            for key, held in self.reservations(topology, head, running).items():
                database.book(key, held.bandwidth, held.path, held.backup)
        return database

    def reservations(
        self, topology: Topology, head: str, running: Running
    ) -> dict[TunnelId, Reservation]:
        return {
            (head, name): Reservation(
                tunnel.bandwidth,
                topology.path_of(head, tunnel.hops) or (),
                topology.path_of(head, tunnel.backup) or (),
            )
            for name, tunnel in self.devices[head].platform.tunnels(running.config).items()
        }

    def close(self) -> None:
        for device in self.devices.values():
            device.close()

    @contextmanager
    def changing(self, names: Sequence[str], announce: bool = True) -> Iterator[None]:
        with ExitStack() as locks:
            for name in sorted(names):
                locks.enter_context(self.devices[name].changing(announce))
            yield

    def heads(self) -> list[str]:
        return [node.name for node in self.nodes if node.tunnels]

    def read(self, names: Sequence[str]) -> dict[str, Running]:
        return dict(zip(names, on_all(lambda name: self.devices[name].read(), names), strict=True))

    def _render(self, name: str, placed: Mapping[TunnelId, Tunnel]) -> str:
        device = self.devices[name]
        tunnels = [placed[name, tunnel] for tunnel in device.node.tunnels]
        for tunnel in tunnels:
            device.platform.check_tunnel(tunnel)
        return render(device.node.with_tunnels(tunnels))

    def change(
        self, name: str, running: Running, placed: Mapping[TunnelId, Tunnel]
    ) -> RouterChange:
        """What takes one router from `running` to its model. No router is contacted."""
        device = self.devices[name]
        platform, node = device.platform, device.node
        keep = {name for name, tunnel in node.tunnels.items() if tunnel.routing == "keep"}
        rendered = platform.dialect.last_wins(platform.parse(self._render(name, placed)))
        wanted, doomed = platform.adapt(rendered, running.config, keep)
        scope = set(running.record.owned)
        if node.manage == "tunnels":
            scope = {
                one for one in scope if platform.dialect.layer(one, running.config) >= Layer.TUNNELS
            }
        return RouterChange(device, running, wanted, scope, doomed)

    def _changes(
        self, names: Sequence[str]
    ) -> tuple[list[RouterChange], dict[str, dict[str, Resize]]]:
        """The change for each router, and which of the daemon's sizes are still in force."""
        running = self.read(list(dict.fromkeys([*names, *self.heads()])))
        placed = self.place(names, running)
        changes, resized = [], {}
        for name in names:
            device = self.devices[name]
            changes.append(self.change(name, running[name], placed))
            with device.session() as session:
                session.check(changes[-1].wanted)
            resized[name] = {
                tunnel: sizes
                for tunnel, sizes in running[name].record.resized.items()
                if (name, tunnel) in placed
                and sizes == as_resize(device.node.tunnels[tunnel], placed[name, tunnel].bandwidth)
            }
        return changes, resized

    def place(self, names: Sequence[str], running: Mapping[str, Running]) -> dict[TunnelId, Tunnel]:
        """Place around what must stay: the daemon's tunnels, and those that are not ours."""
        topology = Topology(self.nodes, self.folder)
        staying: dict[TunnelId, Reservation] = {}
        unchanged: dict[TunnelId, Reservation] = {}
        for head, state in running.items():
            device, owned = self.devices[head], set(state.record.owned)
            configured = device.platform.tunnels(state.config)
            for key, held in self.reservations(topology, head, state).items():
                tunnel = device.node.tunnels.get(key[1])
                if head not in names:
                    staying[key] = held
                elif tunnel is None:
                    if not configured[key[1]].statements & owned:
                        staying[key] = held
                elif state.record.resized.get(tunnel.name) == as_resize(tunnel, held.bandwidth):
                    staying[key] = held
                elif held.bandwidth == tunnel.bandwidth:
                    unchanged[key] = held
        try:
            return place_all(topology, names, staying)
        except AdmissionError:
            return place_all(topology, names, staying | unchanged)


def as_resize(declared: Tunnel, given: int) -> Resize:
    return Resize(declared.bandwidth, given, declared.mechanism is not None)


def commit(
    changes: Sequence[RouterChange],
    resized: Mapping[str, dict[str, Resize]],
    wait: float | None,
    force: bool,
    undoable: bool = True,
) -> None:
    """Carry out the changes as one. If `undoable`, they become what `rollback` undoes."""
    if not force:
        refuse_conflicts(changes)
    now, routers = time.time(), [change.device.name for change in changes if change.edits]
    records = {
        change.device.name: change.record_after(
            resized[change.device.name],
            change.undo(now, routers) if undoable else change.running.record.undo,
        )
        for change in changes
    }
    Transaction(changes, records, wait, force).run()
