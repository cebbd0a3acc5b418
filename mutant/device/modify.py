"""The thesis's Configuration Modifier (section 6.2.2), which carries out tasks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mutant.device.fleet import Fleet, commit
from mutant.device.plan import Plan, describe
from mutant.device.retune import tunnel_change
from mutant.errors import InputError
from mutant.model.checks import find_problems
from mutant.model.tasks import Task
from mutant.model.text import located, suggestion
from mutant.model.tunnel import Tunnel
from mutant.model.units import parse_rate
from mutant.model.yamlfile import report
from mutant.platforms.base import Running
from mutant.routing.placement import TunnelId, is_left_to_router, place
from mutant.routing.topology import Topology


@dataclass
class _Outcome:
    """Where the tasks so far leave one tunnel: None if deleted."""

    tunnel: Tunnel | None
    created: bool
    origin: str


def modify(
    fleet: Fleet, tasks: Sequence[Task], force: bool, wait: float | None, dry_run: bool
) -> Plan:
    topology = fleet.topology()
    for task in tasks:
        if task.router not in fleet.devices:
            hint = suggestion(task.router, fleet.devices)
            raise InputError(f'{task.origin}: "{task.router}" is not a router.{hint}')
    heads = list(dict.fromkeys(task.router for task in tasks))
    with fleet.changing(heads):
        running = fleet.read(list(dict.fromkeys([*heads, *fleet.heads()])))
        live = {head: _live_tunnels(fleet, topology, head, running[head]) for head in heads}
        outcomes = _follow(tasks, topology, live)
        _check(fleet, live, outcomes)
        placed = _place(fleet, topology, running, outcomes)
        changes, resized = [], {}
        for head in heads:
            mine = {name: one for (router, name), one in outcomes.items() if router == head}
            kept = [(placed[head, name], one.created) for name, one in mine.items() if one.tunnel]
            change = tunnel_change(
                fleet.devices[head],
                running[head],
                changed=[tunnel for tunnel, created in kept if not created],
                created=[tunnel for tunnel, created in kept if created],
                deleted=[
                    name
                    for name, one in mine.items()
                    if name in live[head] and (one.created or not one.tunnel)
                ],
            )
            with fleet.devices[head].session() as session:
                session.check(change.wanted)
            changes.append(change)
            before = running[head].record.resized
            resized[head] = {name: sizes for name, sizes in before.items() if name not in mine}
        if not dry_run:
            commit(changes, resized, wait, force)
    return describe(changes)


def _live_tunnels(
    fleet: Fleet, topology: Topology, head: str, running: Running
) -> dict[str, Tunnel]:
    """The router's tunnels at their present sizes; the inventory adds limits and pinned paths."""
    device, tunnels = fleet.devices[head], {}
    for found in device.platform.describe(running.config).tunnels:
        if known := device.node.tunnels.get(found.name):
            found = known.placed(found.bandwidth, ())
        elif found.path and not found.backup and not is_left_to_router(topology, found):
            found = found.pinned(None)
        tunnels[found.name] = found
    return tunnels


def _follow(
    tasks: Sequence[Task], topology: Topology, live: Mapping[str, Mapping[str, Tunnel]]
) -> dict[TunnelId, _Outcome]:
    outcomes: dict[TunnelId, _Outcome] = {}
    for task in tasks:
        start = _Outcome(live[task.router].get(task.tunnel), False, task.origin)
        outcome = outcomes.setdefault((task.router, task.tunnel), start)
        outcome.origin = task.origin
        try:
            _step(task, outcome, topology, list(live[task.router]))
        except InputError as error:
            raise InputError(located(task.origin, str(error))) from None
    return outcomes


def _step(task: Task, outcome: _Outcome, topology: Topology, present: list[str]) -> None:
    if task.action == "create":
        if outcome.tunnel:
            raise InputError(f"{task.router} already has a tunnel {task.tunnel}")
        outcome.tunnel, outcome.created = _new_tunnel(task, topology), True
    elif outcome.tunnel is None:
        hint = suggestion(task.tunnel, set(present) - {task.tunnel})
        raise InputError(f'{task.router} has no tunnel "{task.tunnel}".{hint}')
    elif task.action == "resize":
        size = parse_rate(task.settings["bandwidth"])
        outcome.tunnel.check_size(size)
        outcome.tunnel = outcome.tunnel.placed(size, ())
    elif task.action == "reroute":
        outcome.tunnel = outcome.tunnel.pinned(task.hops or None)
    else:
        outcome.tunnel = None


def _new_tunnel(task: Task, topology: Topology) -> Tunnel:
    tail = task.settings["to"]
    if tail not in topology.nodes and not tail.replace(".", "").isdecimal():
        raise InputError(f'"{tail}" is not a router.{suggestion(tail, topology.nodes)}')
    setup = int(task.settings.get("setup", 7))
    return Tunnel(
        task.tunnel,
        topology.nodes[tail].loopback if tail in topology.nodes else tail,
        task.settings["bandwidth"],
        path=task.hops or None,
        steer=task.steer,
        priority=(setup, int(task.settings.get("hold", setup))),
        description=task.settings.get("description", ""),
    )


def _check(
    fleet: Fleet, live: Mapping[str, Mapping[str, Tunnel]], outcomes: Mapping[TunnelId, _Outcome]
) -> None:
    problems = []
    for head, present in live.items():
        device = fleet.devices[head]
        tunnels = [tunnel for name, tunnel in present.items() if (head, name) not in outcomes]
        for (router, _), outcome in outcomes.items():
            if router == head and outcome.tunnel:
                outcome.tunnel.origin = outcome.origin
                tunnels.append(outcome.tunnel)
        node = device.node.with_tunnels(tunnels)
        problems += [*find_problems([node]), *device.platform.problems(node)]
    if problems:
        raise report(problems)


def _place(
    fleet: Fleet,
    topology: Topology,
    running: Mapping[str, Running],
    outcomes: Mapping[TunnelId, _Outcome],
) -> dict[TunnelId, Tunnel]:
    """Only the end result has to fit, so the order of the tasks does not matter to admission."""
    ledger = topology.database()
    for head, state in running.items():
        for key, held in fleet.reservations(topology, head, state).items():
            if key not in outcomes:
                ledger.book(key, held.bandwidth, held.path, held.backup)
    placed = {}
    tunnels = {key: outcome.tunnel for key, outcome in outcomes.items() if outcome.tunnel}
    for key, tunnel in sorted(tunnels.items(), key=lambda item: (not item[1].path, item[1].setup)):
        try:
            placed[key] = place(topology, ledger, key[0], tunnel, tunnel.bandwidth)
        except InputError as error:
            raise type(error)(located(tunnel.origin, str(error))) from None
    return placed
