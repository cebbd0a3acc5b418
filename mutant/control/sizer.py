"""Samples one head-end's tunnels, and puts what their mechanisms propose to the planner."""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mutant.control.decision import whole_size
from mutant.control.shared import Beat, Shared
from mutant.control.store import SampleRow
from mutant.device.sampler import FIRST_READING, Sample, Sampler
from mutant.sizing.mechanism import Mechanism
from mutant.sizing.memory import recall, remember

SLACK = 0.25
MIN_PERIOD = 1.0
STALE_PERIODS = 3
FALL = 0.8

log = logging.getLogger(__name__)


@dataclass
class Gauge:
    """One tunnel's sampling. One with no mechanism is sampled for the record alone."""

    period: float
    mechanism: Mechanism | None = None
    place: int = 0
    beat: Beat = field(default_factory=Beat)
    rate: float = math.nan
    read_at: float = math.inf
    gap: str = FIRST_READING
    spoiled: bool = False


class Sizer:
    def __init__(self, shared: Shared, head: str, gauges: dict[str, Gauge]) -> None:
        self.gauges, self.gaps = gauges, 0
        self._shared, self._head = shared, head
        self._sampler = Sampler(shared.fleet.devices[head].snmp)
        self._places: dict[Mechanism, dict[str, int]] = defaultdict(dict)
        self._forgetful: set[Mechanism] = set()
        for name, gauge in gauges.items():
            if gauge.mechanism:
                self._places[gauge.mechanism][name] = gauge.place
        self.due = 0.0 if gauges else math.inf

    def memories(self) -> list[tuple[float, Callable[[], object]]]:
        """Ways to take back what was stored, each with its time: the newest must come last."""
        return [
            (saved, lambda m=mechanism, p=places, t=text: recall(m, p, t))  # type: ignore[misc]
            for mechanism, places in self._places.items()
            for saved, text in self._shared.store.memories(self._head, type(mechanism).__name__)
        ]

    def spoil(self, name: str) -> None:
        """The next sample spans a time when the tunnel did not carry its traffic."""
        if name in self.gauges:
            self.gauges[name].spoiled = True

    def run(self, look_closer: Callable[[], None]) -> None:
        """`look_closer` checks the tunnels' health before a doubtful sample counts."""
        began, shared = time.monotonic(), self._shared
        due = {
            name: gauge for name, gauge in self.gauges.items() if gauge.beat.due <= began + SLACK
        }
        try:
            samples = self._sampler.poll(list(due))
            if any(_is_doubtful(due[name], sample) for name, sample in samples.items()):
                look_closer()
            now = shared.clock.now()
            with shared.planner.lock:
                held = shared.planner.ledger.reservations
                sizes = {
                    name: held[key].bandwidth if (key := (self._head, name)) in held else 0
                    for name in due
                }
                for name, gauge in due.items():
                    self._take(name, gauge, samples[name], began)
                self._decide(now, due, sizes)
            self._record(now, due, sizes)
        finally:
            for gauge in due.values():
                if gauge.mechanism and math.isfinite(asked := gauge.mechanism.period[gauge.place]):
                    gauge.period = max(MIN_PERIOD, float(asked))
                gauge.beat.advance(began, gauge.period)
            self.due = min(gauge.beat.due for gauge in self.gauges.values())

    def _take(self, name: str, gauge: Gauge, sample: Sample, now: float) -> None:
        fault = self._shared.planner.fault((self._head, name))
        gap = sample.gap or fault
        if not gap and gauge.spoiled:
            gap = "the tunnel was down for part of it"
        elif not gap and now - gauge.read_at > STALE_PERIODS * gauge.period:
            gap = "the last reading is stale"
        if "no reply" not in sample.gap:
            gauge.read_at, gauge.spoiled = now, bool(fault)
        if gap not in ("", gauge.gap, FIRST_READING):
            log.warning("%s:%s has no sample: %s", self._head, name, gap)
        self.gaps += gap not in ("", FIRST_READING)
        gauge.gap, gauge.rate = gap, math.nan if gap or sample.rate is None else sample.rate

    def _decide(self, now: float, due: dict[str, Gauge], sizes: dict[str, int]) -> None:
        planner, proposals = self._shared.planner, []
        for part, (mechanism, places) in enumerate(self._places.items()):
            names = [name for name in places if name in due]
            if not names:
                continue
            rates, held = [due[name].rate for name in names], [sizes[name] for name in names]
            try:
                proposed = mechanism.step(now, [places[name] for name in names], rates, held)
                for row in np.flatnonzero(~np.isnan(proposed)):
                    key, reason = (
                        (self._head, names[row]),
                        str(mechanism.reason(places[names[row]])),
                    )
                    size = whole_size(planner.tunnels[key], proposed[row])
                    proposals.append((key, size, reason, mechanism.settings.cost_bound))
            except Exception as error:
                log.error("%s: %s raised %r", self._head, type(mechanism).__name__, error)
                log.debug("The traceback:", exc_info=True)
            self._remember(mechanism, part, now)
        for proposal in sorted(proposals, key=lambda one: planner.tunnels[one[0]].setup):
            planner.propose(*proposal)

    def _remember(self, mechanism: Mechanism, part: int, now: float) -> None:
        kind = type(mechanism).__name__
        try:
            self._shared.store.put_memory(
                self._head, kind, part, now, remember(mechanism, self._places[mechanism])
            )
        except TypeError as error:
            if mechanism not in self._forgetful:
                log.warning("%s will start afresh after a restart: %s", kind, error)
            self._forgetful.add(mechanism)

    def _record(self, now: float, due: dict[str, Gauge], sizes: dict[str, int]) -> None:
        shared, rates = self._shared, np.array([gauge.rate for gauge in due.values()])
        shared.store.put_samples(
            SampleRow(self._head, now, list(due), rates, np.array([*sizes.values()], float))
        )
        shared.store.flush()
        for name, gauge in due.items():
            values = {"traffic": gauge.rate, "reserved": sizes[name]}
            shared.history.record(("tunnels", self._head, name), now, gauge.period, values)
            if shared.on_sample:
                shared.on_sample(
                    self._head,
                    name,
                    Sample(now, None if gauge.gap else gauge.rate, gauge.gap),
                    sizes[name],
                )


def _is_doubtful(gauge: Gauge, sample: Sample) -> bool:
    """A tunnel that has lost its steering looks just like one whose traffic has gone."""
    if sample.rate is None:
        return sample.gap not in (gauge.gap, FIRST_READING) and "no reply" not in sample.gap
    return gauge.mechanism is not None and (
        sample.rate < FALL * gauge.rate or (bool(gauge.gap) and gauge.gap != FIRST_READING)
    )
