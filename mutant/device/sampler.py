"""Turns interface counters into rates. Whatever is in doubt becomes a gap."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mutant.errors import LabError, RouterError
from mutant.platforms.mibs import (
    IF_DESCR,
    IF_DISCONTINUITY,
    IF_HC_OUT_OCTETS,
    IF_NAME,
    IF_OUT_OCTETS,
    IF_TYPE,
    MPLS_LAYER,
    SYS_UP_TIME,
    number,
)

if TYPE_CHECKING:
    from mutant.transport.snmp import SnmpClient

FIRST_READING = "the first reading"
MIN_SECONDS = 0.5


@dataclass(frozen=True)
class Sample:
    """The mean rate in bit/s up to `time`, or None, and then `gap` says why."""

    time: float
    rate: float | None
    gap: str = ""


@dataclass(frozen=True)
class Reading:
    """One look at a counter. `clock` is ours; `uptime` is the agent's, where it has one."""

    clock: float
    uptime: float | None
    counter: str
    octets: int
    discontinuity: int | None = None


@dataclass(frozen=True)
class _Row:
    """Where an interface's counter is, and the OID that still has to give its name."""

    identity: str
    counter: str
    discontinuity: str


def rate_between(before: Reading, after: Reading) -> float | str:
    """The rate in bit/s, or why there is none."""
    seconds = after.clock - before.clock
    if after.counter != before.counter:
        return "the interface has a new ifIndex"
    if before.uptime is not None and after.uptime is not None and after.uptime != before.uptime:
        # The agent's clock is the better one: it knows nothing of delays on the way to us.
        theirs = after.uptime - before.uptime
        if theirs < 0 or theirs < seconds - max(2.0, 0.02 * seconds):
            return "the router or its SNMP agent restarted"
        if theirs > seconds + max(2.0, 0.02 * seconds):
            return "the router's clock and ours disagree"
        seconds = theirs
    if after.discontinuity != before.discontinuity:
        return "the counter was reset"
    if after.octets < before.octets:
        return "the counter wrapped or was reset"
    if seconds < MIN_SECONDS:
        return "too soon after the last reading"
    return 8 * (after.octets - before.octets) / seconds


class Sampler:
    """Samples the outgoing traffic of one router's interfaces, which it finds by name."""

    def __init__(self, client: Callable[[], "SnmpClient"]) -> None:
        self._client = client
        self._rows: dict[str, _Row] = {}
        self._last: dict[str, Reading] = {}

    def poll(self, names: Sequence[str]) -> dict[str, Sample]:
        """The rate of each interface since it was last read."""
        try:
            readings = self.read(names)
        except (RouterError, LabError) as error:
            why = error.problem if isinstance(error, RouterError) else str(error)
            return dict.fromkeys(names, Sample(time.time(), None, why))
        now = time.time()
        return {name: self._sample(name, readings.get(name), now) for name in names}

    def read(self, names: Sequence[str]) -> dict[str, Reading]:
        readings = self._read_known(names)
        if lost := [name for name in names if name not in readings]:
            self._find(lost)
            readings |= self._read_known(lost)
        return readings

    def indexes(self, names: Sequence[str]) -> dict[str, str]:
        """The present ifIndex of each of these that the router has."""
        return {name: one.counter.rpartition(".")[2] for name, one in self.read(names).items()}

    def _sample(self, name: str, reading: Reading | None, now: float) -> Sample:
        before = self._last.pop(name, None)
        if reading is None:
            return Sample(now, None, "the router has no such interface")
        self._last[name] = reading
        rate = FIRST_READING if before is None else rate_between(before, reading)
        return Sample(now, None, rate) if isinstance(rate, str) else Sample(now, rate)

    def _read_known(self, names: Sequence[str]) -> dict[str, Reading]:
        """Each request carries the uptime, so counters and their time are read together."""
        known = [(name, self._rows[name]) for name in names if name in self._rows]
        readings, client = {}, self._client()
        for start in range(0, len(known), 13):
            batch = known[start : start + 13]
            oids = [
                oid for _, row in batch for oid in (row.identity, row.counter, row.discontinuity)
            ]
            values = client.get([SYS_UP_TIME, *oids], quick=True)
            clock, ticks = time.monotonic(), number(values.get(SYS_UP_TIME))
            for name, row in batch:
                octets = number(values.get(row.counter))
                if values.get(row.identity) == name.encode() and octets is not None:
                    uptime = None if ticks is None else ticks / 100
                    reset = number(values.get(row.discontinuity))
                    readings[name] = Reading(clock, uptime, row.counter, octets, reset)
        return readings

    def _find(self, names: Sequence[str]) -> None:
        client, missing = self._client(), {name.encode(): name for name in names}
        for name in names:
            self._rows.pop(name, None)
        for column in (IF_DESCR, IF_NAME):
            if not missing:
                return
            rows = {i: label for i, label in client.walk(column).items() if label in missing}
            facts = client.get([f"{oid}.{i}" for i in rows for oid in (IF_TYPE, IF_HC_OUT_OCTETS)])
            # Of two rows with one name, the later is the live one.
            for index, label in reversed(rows.items()):
                assert isinstance(label, bytes)
                if label in missing and facts.get(f"{IF_TYPE}.{index}") != MPLS_LAYER:
                    wide = f"{IF_HC_OUT_OCTETS}.{index}"
                    counter = wide if wide in facts else f"{IF_OUT_OCTETS}.{index}"
                    row = _Row(f"{column}.{index}", counter, f"{IF_DISCONTINUITY}.{index}")
                    self._rows[missing.pop(label)] = row
