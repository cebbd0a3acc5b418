"""Carries out a change on all its routers, or on none."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial

from mutant.device.device import attempt_all
from mutant.device.plan import RouterChange
from mutant.errors import ChangeError, ConflictError, MutantError, RouterError
from mutant.platforms.base import Session
from mutant.platforms.config import Config, Edit, Layer, Statement, spell
from mutant.platforms.record import Record

MEND_SECONDS, WAIT_FOR_MENDING = 10.0, 150.0
POLL_SECONDS = 0.5
WAIT_FOR_TUNNELS, WAIT_FOR_ROUTING = 30.0, 120.0
MAX_PROBES = 200
STAGES = 2 * len(Layer)

log = logging.getLogger(__name__)


def refuse_conflicts(changes: Sequence[RouterChange]) -> None:
    conflicts = [f"{one.device.name}: {conflict}" for one in changes for conflict in one.conflicts]
    if conflicts:
        raise ConflictError("\n".join([*conflicts, "Nothing was changed. --force overrides this."]))


class Transaction:
    """Routers go through the stages in step: each layer is built everywhere, then the old removed.

    So a tunnel is up before traffic is steered into it, and off a link before that is taken
    away. `records` are what each router is to remember. With `wait` 0, tunnels may be left down.
    """

    def __init__(
        self,
        changes: Sequence[RouterChange],
        records: Mapping[str, Record],
        wait: float | None,
        force: bool = False,
    ) -> None:
        self._changes = [
            change
            for change in changes
            if change.edits or records[change.device.name] != change.running.record
        ]
        self._records, self._force = records, force
        self._stop = threading.Event()
        self._begun: list[RouterChange] = []
        self._stages = {change: _stages(change) for change in self._changes}
        self._routing = any(any(stages[: Layer.TUNNELS]) for stages in self._stages.values())
        usual = WAIT_FOR_ROUTING if self._routing else WAIT_FOR_TUNNELS
        self._wait = usual if wait is None else wait

    def run(self) -> None:
        steps: list[Callable[[RouterChange, Session], None]] = [
            self._write_intent,
            *(partial(self._stage, stage) for stage in range(STAGES)),
            self._read_back,
            lambda _, session: session.confirm(),
            self._write_record,
        ]
        try:
            for step in steps:
                if errors := self._everywhere(step):
                    break
        except KeyboardInterrupt:
            log.warning("Interrupted: undoing the change")
            if failures := self._undo():
                raise ChangeError([MutantError("Interrupted")], failures) from None
            raise
        if errors:
            raise ChangeError(errors, self._undo()) from errors[0]

    def _everywhere(self, step: Callable[[RouterChange, Session], None]) -> list[Exception]:
        def work(change: RouterChange) -> None:
            if not self._stop.is_set():
                with change.device.session() as session:
                    step(change, session)

        return attempt_all(work, self._changes, self._stop)[1]

    def _intent(self, change: RouterChange) -> Record:
        record = self._records[change.device.name]
        owned = [*change.running.record.owned, *change.added, *record.owned]
        return record.model_copy(update={"owned": list(dict.fromkeys(owned))})

    def _write_intent(self, change: RouterChange, session: Session) -> None:
        """Own old and new alike first, so that a change cut short leaves no orphan."""
        self._begun.append(change)
        session.remember(self._intent(change))
        # Tunnels alone cannot lock us out, and a timer costs the router a write to flash.
        stages = self._stages[change]
        if any(stages[: Layer.TUNNELS]) or stages[Layer.STEERING] or any(stages[-Layer.TUNNELS :]):
            session.arm(3 * self._wait + 120)

    def _write_record(self, change: RouterChange, session: Session) -> None:
        if (record := self._records[change.device.name]) != self._intent(change):
            session.remember(record)

    def _stage(self, stage: int, change: RouterChange, session: Session) -> None:
        edits = self._stages[change][stage]
        if stage >= len(Layer) and edits and _may_be_overwritten(change, edits):
            config = session.read().config
            edits = [
                edit
                for edit in edits
                if edit.statement in config or change.dialect.slot(edit.statement)
            ]
        builds = stage == Layer.TUNNELS or (stage == Layer.STEERING and edits)
        tunnels = change.touched_tunnels if builds and self._wait else []
        if tunnels and stage == Layer.TUNNELS:
            self._until_none(change, session, lambda: session.obstacles(tunnels))
        if edits and not self._stop.is_set():
            session.push(edits)
        if tunnels:
            self._until_none(change, session, lambda: dict(_not_up(change, session)))

    def _until_none(
        self, change: RouterChange, session: Session, find: Callable[[], dict[str, str]]
    ) -> None:
        began, tell_at, mend_at, patience = time.monotonic(), 3, MEND_SECONDS, self._wait
        while problems := find():
            waited = time.monotonic() - began
            said = "; ".join(
                f"{name} is not up as asked: {why}" for name, why in [*problems.items()][:5]
            )
            if waited > mend_at and change.device.node.manage == "all":
                mend_at = waited + MEND_SECONDS
                if session.mend(change.touched_tunnels):
                    patience = max(patience, WAIT_FOR_MENDING)
            if waited > patience:
                raise RouterError(change.device.name, f"after {patience:g} s, {said}")
            if waited > tell_at:
                news = said if waited > 20 else f"waiting for {', '.join(problems)} to come up"
                log.info("%s: %s", change.device.name, news)
                tell_at += 30
            if self._stop.wait(min(POLL_SECONDS, 0.05 + waited)):
                return

    def _read_back(self, change: RouterChange, session: Session) -> None:
        if not change.edits:
            return
        config = _verify(change, session, change.scope | set(change.added))
        expected = change.removed | change.owned_before
        for statement in () if self._force else change.running.config:
            gone = statement not in config and statement not in change.dialect.containers
            if gone and statement not in expected:
                problem = f'the change displaced "{spell(statement)}", which needs --force'
                raise RouterError(change.device.name, problem)

    def _undo(self) -> list[RouterError]:
        def work(change: RouterChange) -> None:
            try:
                with change.device.session() as session:
                    _undo(change, session)
            except Exception as error:
                problem = error.problem if isinstance(error, RouterError) else str(error)
                failures.append(RouterError(change.device.name, problem))

        failures: list[RouterError] = []
        attempt_all(work, self._begun)
        return failures


def _stages(change: RouterChange) -> list[list[Edit]]:
    stages: list[list[Edit]] = [[] for _ in range(STAGES)]
    for edit in change.edits:
        if edit.new:
            stages[change.dialect.layer(edit.new, change.wanted)].append(edit)
        elif (
            edit.statement[:-1] in change.dialect.exclusive and edit.statement[:-1] in change.wanted
        ):
            stages[Layer.TUNNELS].append(edit)
        else:
            stages[-1 - change.dialect.layer(edit.statement, change.running.config)].append(edit)
    before, after = change.dialect.around_tunnels(change.edits, change.running.config)
    stages[Layer.TUNNELS] = [*before, *stages[Layer.TUNNELS], *after]
    return stages


def _not_up(change: RouterChange, session: Session) -> Iterator[tuple[str, str]]:
    states = session.tunnels()
    for tunnel in change.touched_tunnels:
        state = states.get(tunnel.name)
        if state is None:
            yield tunnel.name, "the router does not show it"
        elif state.problem:
            yield tunnel.name, state.problem


def _may_be_overwritten(change: RouterChange, removals: Sequence[Edit]) -> bool:
    """A template's line may be a setting unknown here; its `no` would remove the new value."""
    new = {(*one[:-1], one[-1].split()[0]) for one in change.added}
    old = (edit.statement for edit in removals if edit.statement not in change.dialect.blocks)
    return any((*one[:-1], one[-1].split()[0]) in new for one in old)


def _verify(change: RouterChange, session: Session, owned: Set[Statement]) -> Config:
    running = session.read()
    left = RouterChange(
        change.device, replace(running, record=Record()), change.wanted, owned
    ).edits
    if left:
        # A batch may fail as a whole in silence. Sent alone, the line at fault draws a reply.
        for edit in left[:MAX_PROBES]:
            session.push([edit])
        what = "does not show" if left[0].new else "still shows"
        problem = f'it took every line, but its configuration {what} "{spell(left[0].statement)}"'
        raise RouterError(change.device.name, problem)
    return running.config


def _undo(change: RouterChange, session: Session) -> None:
    """Go back to the configuration as it was read, whatever has become of it.

    Reversing the edits would not do: a router may keep a line in another spelling or block.
    """
    for remove in (False, True):
        running = session.read()
        bare = replace(running, record=Record())
        back = RouterChange(change.device, bare, change.running.config, set(running.config))
        stages = _stages(back)
        for edits in filter(None, stages[len(Layer) :] if remove else stages[: len(Layer)]):
            session.push(edits)
    _verify(back, session, back.scope)
    session.confirm()
    session.remember(change.running.record)
