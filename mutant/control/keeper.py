"""Keeps one router and the ledger in step: pushes the planner's moves, and audits the result."""

import logging
import time

from mutant.control.decision import Decision
from mutant.control.planner import Move
from mutant.control.shared import Beat, Shared
from mutant.device.fleet import commit
from mutant.device.plan import Plan, describe
from mutant.device.restore import restoration
from mutant.device.retune import retune
from mutant.errors import ChangeError, MutantError
from mutant.platforms.base import Running
from mutant.platforms.config import Config
from mutant.routing.links import Reservation

WAIT = 20.0
FIRST_BACK_OFF, LAST_BACK_OFF = 2.0, 600.0
RECHECK_SECONDS = 5.0

log = logging.getLogger(__name__)


class _NotRecorded(MutantError):
    pass


class Keeper:
    """`problem` is why the router last failed, and `resumes` when it is next tried."""

    def __init__(self, shared: Shared, router: str) -> None:
        self._shared, self._router = shared, router
        self._device = shared.fleet.devices[router]
        self._failures = self._rechecks = 0
        self._in_doubt = bool(shared.planner.moves[router])
        self._first = True
        self.audits = Beat()
        self.audited = float("-inf")
        self.problem, self.resumes, self.failures = "", 0.0, 0
        self.stamp = 0

    def audit(self) -> set[str]:
        """Read the router, and put back what it has lost. Returns the tunnels that were amiss."""
        shared, device = self._shared, self._device
        self.audited = time.monotonic()
        self.audits.advance(self.audited, shared.settings.audit)
        try:
            with device.changing(announce=False):
                self.stamp = device.stamp()
                running = device.read()
                restored = not shared.dry_run and self._restore(running)
                running = device.read() if restored else running
                held = shared.fleet.reservations(shared.planner.topology, self._router, running)
                with device.session() as session:
                    states = session.tunnels() if held else {}
                    may_mend = not shared.dry_run and device.node.manage == "all"
                    if may_mend and any(state.problem for state in states.values()):
                        session.mend(device.platform.tunnels(running.config).values())
        except (MutantError, OSError) as error:
            self._fail(error)
            return set()
        self._succeed(pushed=False)
        down = {name: state.problem for name, state in states.items() if not state.up}
        with shared.planner.lock:
            self._reconcile(running, {name: one for (_, name), one in held.items()}, down)
        shared.store.flush()
        self._rechecks = self._rechecks + 1 if down else 0
        if down:
            soon = RECHECK_SECONDS * (1 + self._rechecks // 12)
            self.audits.due = min(self.audits.due, time.monotonic() + soon)
        return set(states if restored else down)

    def push(self) -> None:
        """Carry out all of the router's moves in one session."""
        shared, planner = self._shared, self._shared.planner
        with planner.lock:
            moves = list(planner.moves[self._router].values())
            tunnels = [planner.placed(move) for move in moves]
            owned = {
                key[1]
                for key in (move.key for move in moves)
                if planner.tunnels[key].mechanism or planner.ledger.down or planner.is_short(key)
            }
        outcome, detail = "done", ""
        try:
            retune(
                shared.fleet,
                {self._router: tunnels},
                WAIT,
                owned,
                lambda plan: self._write_intent(moves, plan),
            )
        except _NotRecorded as error:
            outcome, detail = "refused", str(error)
        except (MutantError, OSError) as error:
            outcome, detail = "failed", " ".join(str(error).split("\n"))
            self._fail(error)
            self.audits.due = self.resumes
            # An undone change is over. One whose end is unknown stays booked, to be tried again.
            unreachable = (
                not isinstance(error, ChangeError) and self._in_doubt and self._is_silent()
            )
            self._in_doubt = bool(error.unknown) if isinstance(error, ChangeError) else unreachable
        else:
            self._in_doubt = False
            self._succeed(pushed=True)
        if not self._in_doubt:
            with planner.lock:
                for move in moves:
                    planner.finish(move, outcome, detail)
        elif outcome == "refused":
            self.resumes = time.monotonic() + FIRST_BACK_OFF
        shared.store.flush()

    def _is_silent(self) -> bool:
        try:
            self._device.read()
        except (MutantError, OSError):
            return True
        return False

    def _write_intent(self, moves: list[Move], plan: Plan) -> None:
        store, lines = self._shared.store, plan.routers[self._router].lines
        with self._shared.planner.lock:
            if lines:
                store.put_push(moves[0].entry, self._shared.clock.now(), lines)
                for move in moves:
                    move.push = moves[0].entry
                    self._shared.planner.write_intent(move)
        if not store.flush():
            raise _NotRecorded(store.problem)

    def _restore(self, running: Running) -> bool:
        shared, change = self._shared, restoration(self._device, running)
        if change is None or shared.store.problem:
            return False
        with self._device.session() as session:
            session.check(change.wanted)
        now = shared.clock.now()
        reason = "it had lost configuration that MuTANT made"
        decision = Decision(now, self._router, "", 0, 0, [], [], reason, "pending")
        entry = shared.store.put_decision(decision, intent=([], []))
        shared.store.put_push(entry, now, describe([change]).routers[self._router].lines)
        outcome, detail = "done", ""
        try:
            if not shared.store.flush():
                raise _NotRecorded(shared.store.problem)
            commit([change], {self._router: running.record.resized}, 0, force=False, undoable=False)
        except (MutantError, OSError) as error:
            outcome, detail = "failed", " ".join(str(error).split("\n"))
            raise
        finally:
            with shared.planner.lock:
                shared.planner.note(
                    Decision(now, self._router, "", 0, 0, [], [], reason, outcome, detail),
                    entry,
                    entry,
                )
        return True

    def _reconcile(
        self, running: Running, held: dict[str, Reservation], down: dict[str, str]
    ) -> None:
        """The router's word is taken, unless it has strayed from what the daemon gave it."""
        planner, router, dry_run = self._shared.planner, self._router, self._shared.dry_run
        strayed = set() if dry_run else self._strayed(running)
        for name in {*held, *planner.booked(router), *self._device.node.tunnels}:
            key, found = (router, name), held.get(name)
            problem = down.get(name, "") if found else "it is not configured; apply the inventory"
            ours = planner.ledger.reservations.get(key) if key in planner.settled else None
            if name in planner.moves[router] or (dry_run and not self._first and found and ours):
                planner.problems[key] = problem
                continue
            planner.adopt(key, found, problem)
            if name in strayed and found and ours and found != ours and key in planner.tunnels:
                given = running.record.resized[name].given
                if given == ours.bandwidth and not planner.ledger.down.intersection(ours.path):
                    planner.begin(key, ours, "the router had strayed from the daemon's reservation")
        self._first = False

    def _strayed(self, running: Running) -> set[str]:
        """The daemon's tunnels that are not as any MuTANT process last left them."""
        platform, record = self._device.platform, running.record
        now, left = platform.tunnels(running.config), platform.tunnels(Config(record.owned))
        return {
            name
            for name, (_, size, _) in record.resized.items()
            if name in now
            and (now[name].bandwidth, now[name].hops) != (size, left.get(name, now[name]).hops)
        }

    def _fail(self, error: Exception) -> None:
        self._failures += 1
        self.failures += 1
        delay = min(FIRST_BACK_OFF * 2 ** min(self._failures - 1, 20), LAST_BACK_OFF)
        self.problem, self.resumes = str(error).partition("\n")[0], time.monotonic() + delay
        self.audits.due = self.resumes
        self._shared.planner.backing_off.add(self._router)
        log.warning("%s; trying again in %g s", self.problem, delay)

    def _succeed(self, pushed: bool) -> None:
        """One audit does not end the doubling: a router may read well and refuse changes."""
        if pushed or not self.problem:
            self._failures = 0 if pushed else max(self._failures - 1, 0)
        self.problem, self.resumes = "", 0.0
        self._shared.planner.backing_off.discard(self._router)
