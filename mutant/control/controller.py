"""Samples each head-end on its own schedule, and carries out what the mechanisms propose."""

import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Self

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from mutant.control.decision import Decision, fit, whole_size
from mutant.device.retune import retune
from mutant.device.sampler import Sample, Sampler
from mutant.device.verbs import Verbs
from mutant.errors import AdmissionError, InputError, MutantError, RouterError
from mutant.model.tunnel import Tunnel
from mutant.model.units import parse_duration
from mutant.routing.database import Path, Reservation
from mutant.routing.placement import as_given, is_left_to_router
from mutant.routing.topology import hops_of
from mutant.sizing.groups import group_tunnels
from mutant.sizing.mechanism import Mechanism

WAIT = 20.0
SLACK = 0.25
MIN_PERIOD = 1.0

log = logging.getLogger(__name__)


@dataclass
class _Managed:
    tunnel: Tunnel
    mechanism: Mechanism
    index: int
    due: float = 0.0
    gap: str = ""


@dataclass(frozen=True)
class _Move:
    """A change that is booked but not yet on the router."""

    tunnel: Tunnel
    old: Reservation
    holds: list[Hashable]
    decision: Decision


class Controller:
    """Runs the mechanisms of a network's or a router's tunnels.

    `on_sample(router, tunnel, sample, reserved)` and `on_decision(decision)` are called from
    the controller's threads.
    """

    def __init__(
        self,
        network: Verbs,
        *,
        dry_run: bool = False,
        on_sample: Callable[[str, str, Sample, int], None] | None = None,
        on_decision: Callable[[Decision], None] | None = None,
    ) -> None:
        self._fleet, self._dry_run = network._fleet, dry_run
        self._on_sample, self._on_decision = on_sample, on_decision
        self._topology = self._fleet.topology()
        self._managed: dict[str, dict[str, _Managed]] = defaultdict(dict)
        nodes = [self._topology.nodes[name] for name in network._names]
        for group in group_tunnels(nodes, self._fleet.folder):
            for index, (head, name) in enumerate(group.tunnels):
                tunnel = self._topology.nodes[head].tunnels[name]
                self._managed[head][name] = _Managed(tunnel, group.mechanism, index)
        if not self._managed:
            raise InputError("no tunnel has a mechanism, so there is nothing to run")
        self._samplers = {head: Sampler(self._fleet.devices[head].snmp) for head in self._managed}
        self._ledger = self._topology.database()
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._scheduler: BackgroundScheduler | None = None

    def start(self) -> None:
        """Read the routers' reservations, then work in the background until `stop`."""
        self._ledger = self._fleet.ledger(self._topology)
        for head, tunnels in self._managed.items():
            self._fleet.devices[head].snmp()
            for name, managed in tunnels.items():
                if (head, name) not in self._ledger.reservations:
                    raise RouterError(head, f"{name} is not configured; apply the inventory first")
                managed.due = time.monotonic()
        self._stopping.clear()
        workers = ThreadPoolExecutor(2 * len(self._managed))
        self._scheduler = BackgroundScheduler(executors={"default": workers}, timezone=UTC)
        self._scheduler.start()
        for head in self._managed:
            self._schedule(head)

    def stop(self) -> None:
        """Finish any change in hand, and stop."""
        with self._lock:
            self._stopping.set()
        if self._scheduler:
            self._scheduler.shutdown()
            self._scheduler = None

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

    def _schedule(self, head: str) -> None:
        delay = min(one.due for one in self._managed[head].values()) - time.monotonic()
        when = datetime.fromtimestamp(time.time() + delay, UTC)
        with self._lock:
            if self._scheduler and not self._stopping.is_set():
                self._scheduler.add_job(
                    self._turn, "date", [head], run_date=when, misfire_grace_time=None
                )

    def _turn(self, head: str) -> None:
        began = time.monotonic()
        due = {name: one for name, one in self._managed[head].items() if one.due <= began + SLACK}
        try:
            samples = self._samplers[head].poll(list(due))
            self._tell(head, samples)
            with self._lock:
                moves, refusals = self._decide(head, samples)
            for decision in [*refusals, *self._carry_out(head, moves)]:
                log.log(logging.WARNING if decision.outcome == "failed" else logging.INFO, decision)
                if self._on_decision:
                    self._on_decision(decision)
        except Exception as error:
            log.error("%s: %s: %s", head, type(error).__name__, error)
            log.debug("The traceback:", exc_info=True)
        finally:
            for one in due.values():
                period = max(MIN_PERIOD, float(one.mechanism.period[one.index]))
                # Keep the beat, unless that would bring the next sample too close to this one.
                one.due = max(one.due, began - period / 2) + period
            self._schedule(head)

    def _tell(self, head: str, samples: dict[str, Sample]) -> None:
        for name, sample in samples.items():
            managed = self._managed[head][name]
            if sample.gap not in ("", managed.gap, "the first reading"):
                log.warning("%s:%s has no sample: %s", head, name, sample.gap)
            managed.gap = sample.gap
            if self._on_sample:
                self._on_sample(head, name, sample, self._ledger.reservations[head, name].bandwidth)

    def _decide(self, head: str, samples: dict[str, Sample]) -> tuple[list[_Move], list[Decision]]:
        moves, refusals = [], []
        for managed, size in sorted(
            self._proposals(head, samples), key=lambda p: p[0].tunnel.setup
        ):
            tunnel, mechanism = managed.tunnel, managed.mechanism
            old = self._ledger.reservations[head, tunnel.name]
            if size == old.bandwidth:
                continue
            path, reason = _routers(old.path), mechanism.reason(managed.index)
            asked = Decision(
                time.time(), head, tunnel.name, old.bandwidth, size, path, path, reason, "refused"
            )
            try:
                bound = mechanism.settings.cost_bound
                new, remark = fit(self._topology, self._ledger, head, tunnel, size, bound)
            except AdmissionError as error:
                refusals.append(replace(asked, detail=str(error)))
                continue
            decision = replace(
                asked, new_bandwidth=new.bandwidth, new_path=_routers(new.path), detail=remark
            )
            if tunnel.routing != "explicit" or is_left_to_router(self._topology, tunnel):
                placed = as_given(tunnel, new.bandwidth)
            else:
                placed = tunnel.placed(new.bandwidth, hops_of(new.path), hops_of(new.backup))
            holds = self._book(head, tunnel.name, old, new)
            moves.append(_Move(placed, old, holds, decision))
        return moves, refusals

    def _proposals(self, head: str, samples: dict[str, Sample]) -> list[tuple[_Managed, int]]:
        groups: dict[Mechanism, list[_Managed]] = defaultdict(list)
        for name in samples:
            groups[self._managed[head][name].mechanism].append(self._managed[head][name])
        proposals = []
        for mechanism, members in groups.items():
            taken = [samples[one.tunnel.name] for one in members]
            rates = [math.nan if sample.rate is None else sample.rate for sample in taken]
            held = [self._ledger.reservations[head, one.tunnel.name].bandwidth for one in members]
            try:
                sizes = mechanism.step(taken[0].time, [one.index for one in members], rates, held)
            except Exception as error:
                log.error("%s: %s raised %r", head, type(mechanism).__name__, error)
                log.debug("The traceback:", exc_info=True)
                continue
            proposals += [
                (one, whole_size(one.tunnel, size))
                for one, size in zip(members, sizes, strict=True)
                if not math.isnan(size)
            ]
        return proposals

    def _book(self, head: str, name: str, old: Reservation, new: Reservation) -> list[Hashable]:
        """Book the new reservation, and hold what the old one frees until the router has moved."""
        self._ledger.book((head, name), new.bandwidth, new.path, new.backup)
        holds: list[Hashable] = []
        for link in old.links:
            freed = old.bandwidth - (new.bandwidth if link in new.links else 0)
            if freed > 0:
                holds.append((head, name, link))
                self._ledger.book(holds[-1], freed, (link,))
        return holds

    def _carry_out(self, head: str, moves: list[_Move]) -> list[Decision]:
        outcome, failure = "dry-run" if self._dry_run else "done", ""
        if moves and not self._dry_run:
            try:
                retune(self._fleet, {head: [move.tunnel for move in moves]}, WAIT, by_daemon=True)
            except (MutantError, OSError) as error:
                outcome, failure = "failed", " ".join(str(error).split("\n"))
        with self._lock:
            for move in moves:
                for hold in move.holds:
                    self._ledger.release(hold)
                if failure:
                    old = move.old
                    self._ledger.book((head, move.tunnel.name), old.bandwidth, old.path, old.backup)
        return [
            replace(move.decision, outcome=outcome, detail=failure or move.decision.detail)
            for move in moves
        ]


def _routers(path: Path) -> list[str]:
    return [link.target for link in path]
