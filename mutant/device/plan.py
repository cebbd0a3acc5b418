"""What a change would do, to one router and to many."""

import re
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from ipaddress import IPv4Network

from mutant.device.device import Device
from mutant.platforms.base import ConfiguredTunnel, Running
from mutant.platforms.config import Config, Edit, Statement, redact, spell
from mutant.platforms.diff import diff
from mutant.platforms.record import Record, Resize, Undo

_ROUTES = re.compile(r"ip (?:route|address) ([\d.]+)[/ ]([\d.]+)\b.*")


class RouterChange:
    """The edits that take a router to `wanted`. Of what it owns, only `scope` may be removed.

    `doomed` statements go whoever made them. `lent` ones are others', but may be overwritten.
    """

    def __init__(
        self,
        device: Device,
        running: Running,
        wanted: Config,
        scope: Set[Statement] | None = None,
        doomed: Set[Statement] = frozenset(),
        lent: Set[Statement] = frozenset(),
    ) -> None:
        self.device, self.running = device, running
        self.dialect = device.platform.dialect
        self.owned_before = frozenset(running.record.owned)
        own = self.owned_before if scope is None else scope
        self.scope = own | doomed | lent
        self.returned = self._to_return(wanted, own)
        self.wanted = Config([*wanted, *self.returned])
        difference = diff(self.dialect, running.config, self.wanted, self.scope)
        self.edits = difference.edits
        self.strays = difference.strays
        trespasses = [*difference.trespasses, *sorted(doomed & self.removed - own)]
        self.conflicts = [
            *(f'"{spell(one)}" was not made by MuTANT' for one in trespasses),
            *self._management_conflicts(),
        ]

    def _to_return(self, wanted: Config, own: Set[Statement]) -> list[Statement]:
        """Others' settings that MuTANT overwrote, and has no more use for."""
        if not self.running.record.displaced:
            return []
        given_up = set(map(self.dialect.slot, own)) - set(map(self.dialect.slot, wanted))
        return [
            one
            for one in self.running.record.displaced
            if self.dialect.slot(one) in given_up and one[:-1] in self.running.config
        ]

    @cached_property
    def added(self) -> list[Statement]:
        return [edit.new for edit in self.edits if edit.new]

    @cached_property
    def removed(self) -> set[Statement]:
        config = self.running.config
        return {
            one for edit in self.edits if edit.old for one in (edit.old, *config.under(edit.old))
        }

    def record_after(self, resized: dict[str, Resize], undo: Undo | None) -> Record:
        """What was there already, even if it is wanted, does not become MuTANT's."""
        config, record, dialect = self.running.config, self.running.record, self.dialect
        kept = [
            one
            for one in record.owned
            if one in self.wanted
            or one not in self.scope
            or (one in config and one not in self.removed)
        ]
        defaults = [one for one in self.wanted if one in dialect.hidden and one not in config]
        own_slots = set(map(dialect.slot, record.owned))
        displaced = [
            edit.old
            for edit in self.edits
            if edit.old and edit.new and dialect.slot(edit.old) not in own_slots
        ]
        owned = dict.fromkeys([*kept, *self.added, *defaults])
        return Record(
            owned=[one for one in owned if one not in self.returned],
            displaced=[one for one in (*record.displaced, *displaced) if one not in self.returned],
            resized=resized,
            undo=undo,
        )

    def undo(self, time: float, routers: list[str]) -> Undo | None:
        """The way back from this change; with nothing to change, the earlier one stands."""
        record = self.running.record
        if not self.edits:
            return record.undo
        config, standing = self.running.config, self.owned_before | self.removed
        taken = set(map(self.dialect.slot, config))
        hidden = (one for one in record.owned if one in self.dialect.hidden)
        defaults = [
            one for one in hidden if self.dialect.slot(one) not in taken and one[:-1] in config
        ]
        return Undo(
            time=time,
            routers=routers,
            restore=[*(one for one in config if one in standing), *defaults],
            owned=record.owned,
            displaced=record.displaced,
            resized=record.resized,
        )

    @cached_property
    def touched_tunnels(self) -> list[ConfiguredTunnel]:
        added = set(self.added)
        tunnels = self.device.platform.tunnels(self.wanted).values()
        return [one for one in tunnels if added & one.statements or added & one.steering]

    def _management_conflicts(self) -> Iterator[str]:
        management = self.running.management
        if any(edit.statement[0] == f"interface {management.interface}" for edit in self.edits):
            yield f"{management.interface} is the management interface"
        for statement in self.added:
            route = _ROUTES.fullmatch(statement[-1])
            if route and management.client and _covers(route[1], route[2], management.client):
                yield f'"{spell(statement)}" would divert management traffic to {management.client}'


def _covers(address: str, mask: str, client: object) -> bool:
    try:
        return client in IPv4Network(f"{address}/{mask}", strict=False)
    except ValueError:
        return False


@dataclass(frozen=True)
class RouterPlan:
    """`lines` begin with `+` (added), `-` (removed) or a space (the block that they are in).

    `conflicts` need `force`. `notes` are others' lines in MuTANT's blocks, which stay.
    """

    lines: list[str]
    conflicts: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Plan:
    """True when there is something to change. Printed, it is a diff for each router."""

    routers: dict[str, RouterPlan]

    def __bool__(self) -> bool:
        return any(plan.lines for plan in self.routers.values())

    def __str__(self) -> str:
        text = []
        for name, plan in self.routers.items():
            lines = [
                *plan.lines,
                *(f"! needs --force: {conflict}" for conflict in plan.conflicts),
                *(f"? not made by MuTANT, left alone: {note}" for note in plan.notes),
            ]
            text += [f"{name}:", *lines, ""] if lines else []
        marks = [line[0] for plan in self.routers.values() for line in plan.lines]
        changed = sum(bool(plan.lines) for plan in self.routers.values())
        routers = f"{changed} router{'s' * (changed != 1)}"
        total = f"Lines: {marks.count('+')} added, {marks.count('-')} removed, on {routers}"
        return "\n".join([*text, total if self else "No changes"])


def describe(changes: Sequence[RouterChange]) -> Plan:
    return Plan(
        {
            change.device.name: RouterPlan(
                list(_diff_lines(change.edits, change.running.config)),
                change.conflicts,
                [spell(stray) for stray in change.strays],
            )
            for change in changes
        }
    )


def _diff_lines(edits: Sequence[Edit], running: Config) -> Iterator[str]:
    shown: Statement = ()
    for edit in edits:
        block = edit.statement[:-1]
        for depth in range(1, len(block) + 1):
            if block[:depth] != shown[:depth]:
                yield _line(" ", block[:depth])
        if edit.old:
            yield from (_line("-", one) for one in (edit.old, *running.under(edit.old)))
        if edit.new:
            yield _line("+", edit.new)
        shown = edit.statement


def _line(mark: str, statement: Statement) -> str:
    return f"{mark} {' ' * (len(statement) - 1)}{redact(statement[-1])}"
