"""Trend-based bandwidth provisioning (Dasgupta 2008, section 4.5)."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, model_validator

from mutant.sizing import (
    AnyCase,
    Duration,
    Floats,
    Indexes,
    Mechanism,
    Samples,
    format_rate,
    parse_rate,
)

DAY = 86400
QUEUE = 4
WEIGHTS = np.array([1.0, 2.0, 3.0, 4.0])
STALE_PERIODS = 4


class Trend(Mechanism):
    """Grow quickly along the traffic's slope; shrink slowly; remember each time of day.

    Traffic `x_ub` above the reservation four times running grows it (eq. 4.7-4.10). A weighted
    average `x_ob` below it for `shrink_after` shrinks it (eq. 4.11). Queues hold the newest last.
    """

    class Settings(Mechanism.Settings):
        x_ub: float = Field(0.005, ge=0)
        x_ob: float = Field(0.25, gt=0)
        relative_to: Annotated[Literal["max", "reservation", "absolute"], AnyCase] = "max"
        t_high: Duration = Field(300, gt=0)
        t_low: Duration = Field(120, gt=0)
        seed_points: int = Field(24, ge=1, le=1440)
        shrink_after: Duration = Field(3600, ge=0)
        time_zone: ZoneInfo = ZoneInfo("UTC")

        @model_validator(mode="before")
        @classmethod
        def _other_spellings(cls, given: Any) -> Any:
            given = dict(given)
            if "sample" in given:
                given.setdefault("t_high", given["sample"])
            if str(given.get("relative_to")).lower() == "absolute":
                if not {"x_ub", "x_ob"} <= given.keys():
                    raise ValueError("absolute thresholds need both x_ub and x_ob, as rates")
                given |= {key: parse_rate(given[key]) for key in ("x_ub", "x_ob")}
            return given

        @model_validator(mode="after")
        def _consistent(self) -> Self:
            if self.x_ob <= self.x_ub:
                raise ValueError("x_ob must be larger than x_ub")
            if self.relative_to != "absolute" and self.x_ob > 1:
                raise ValueError("x_ob is a fraction, unless relative_to is absolute")
            if "t_low" in self.model_fields_set and self.t_low > self.t_high:
                raise ValueError("t_low must not be longer than t_high")
            return self

        @property
        def needs_max(self) -> bool:
            return self.relative_to == "max"

    settings: Settings

    def start(self) -> None:
        self.period[:] = self.settings.t_high
        self.held = np.zeros(self.count, dtype=np.intp)
        self.times = np.full((self.count, QUEUE), np.nan)
        self.rates = np.zeros((self.count, QUEUE))
        self.averages = np.zeros((self.count, QUEUE))
        self.times_above = np.zeros(self.count, dtype=np.intp)
        self.below_since = np.full(self.count, np.nan)
        self.seed_total = np.zeros((self.count, self.settings.seed_points))
        self.seed_days = np.zeros((self.count, self.settings.seed_points))
        self.last_seed = np.full(self.count, np.nan)
        self.estimator = np.full(self.count, "", dtype="U7")
        self.grew = np.zeros(self.count, dtype=bool)

    def propose(self, samples: Samples) -> Floats:
        i, settings, now = samples.tunnels, self.settings, samples.time
        average = self._enqueue(samples)
        position = self._seed_position(now)
        self._sow(i, position, average)
        scale = self._scale(samples)

        above = (samples.rate >= samples.reserved + settings.x_ub * scale) & (samples.rate > 0)
        self.times_above[i] = run = np.where(above, self.times_above[i] + 1, 0)
        self.period[i] = np.where(above, min(settings.t_low, settings.t_high), settings.t_high)
        below = ~above & (average <= samples.reserved - settings.x_ob * scale)
        self.below_since[i] = since = np.where(below, np.fmin(self.below_since[i], now), np.nan)

        grow, shrink = run >= QUEUE, now - since >= settings.shrink_after
        sizes = np.full(len(i), np.nan)
        if not (grow.any() or shrink.any()):
            return sizes
        margin = (settings.x_ob - settings.x_ub) * scale
        memory = self._memory(i, position, average)
        if grow.any():
            slope = self._slope_estimate(i[grow])
            remembered = (memory + margin)[grow]
            sizes[grow] = np.maximum(np.maximum(slope, remembered), samples.rate[grow])
            self.estimator[i[grow]] = np.where(slope > remembered, "slope", "memory")
            self.times_above[i[grow]] = 0
        lower = np.maximum(average, memory) + margin
        shrink &= lower < samples.reserved
        sizes[shrink] = lower[shrink]
        self.estimator[i[shrink]] = np.where(average >= memory, "average", "memory")[shrink]
        self.below_since[i[shrink]] = np.nan
        self.grew[i[grow | shrink]] = grow[grow | shrink]
        return sizes

    def reason(self, tunnel: int) -> str:
        side = "above" if self.grew[tunnel] else "well below"
        return (
            f"traffic of {format_rate(self.averages[tunnel, -1])} stayed {side} the reservation; "
            f"sized by the {self.estimator[tunnel]} estimate"
        )

    def _scale(self, samples: Samples) -> Floats:
        if self.settings.relative_to == "max":
            return self.maximum[samples.tunnels]
        if self.settings.relative_to == "reservation":
            return samples.reserved
        return np.ones(len(samples.tunnels))

    def _enqueue(self, samples: Samples) -> Floats:
        """Take the samples in and return the weighted averages. A long gap empties the queues."""
        i = samples.tunnels
        silence = samples.time - self.times[i, -1]
        usual = np.fmax(self.times[i, -1] - self.times[i, -2], self.settings.t_high)
        stale = i[(silence <= 0) | (silence > STALE_PERIODS * usual)]
        self.held[stale] = self.times_above[stale] = 0
        self.below_since[stale] = np.nan
        self.held[i] = held = np.minimum(self.held[i] + 1, QUEUE)
        _push(self.times, i, samples.time)
        _push(self.rates, i, samples.rate)
        weights = WEIGHTS * (np.arange(QUEUE) >= QUEUE - held[:, None])
        average: Floats = (self.rates[i] * weights).sum(axis=1) / weights.sum(axis=1)
        _push(self.averages, i, average)
        return average

    def _slope_estimate(self, i: Indexes) -> Floats:
        """Eq. 4.7-4.8, which give an increase: it is added to the newest average."""
        times, averages = self.times[i], self.averages[i]
        slopes = np.diff(averages) / np.diff(times)
        rise = slopes @ WEIGHTS[:3] / WEIGHTS[:3].sum() * (times[:, -1] - times[:, 0])
        estimate: Floats = averages[:, -1] + rise
        return estimate

    def _seed_position(self, time: float) -> float:
        """Local time, counted in seed intervals since the epoch."""
        offset = datetime.fromtimestamp(time, self.settings.time_zone).utcoffset()
        local = time + (offset.total_seconds() if offset else 0)
        return local * self.settings.seed_points / DAY

    def _sow(self, i: Indexes, position: float, average: Floats) -> None:
        """The first sample at or after a seed point adds to that point's average over days."""
        seed = int(position)
        interval = DAY / self.settings.seed_points
        on_time = (position - seed) * interval < self.settings.t_high
        new = np.where(np.isnan(self.last_seed[i]), on_time, self.last_seed[i] != seed)
        self.last_seed[i] = seed
        slot = seed % self.settings.seed_points
        self.seed_total[i[new], slot] += average[new]
        self.seed_days[i[new], slot] += 1

    def _memory(self, i: Indexes, position: float, average: Floats) -> Floats:
        """Eq. 4.9, or the weighted average while a seed point that it needs is missing."""
        z = 1 - position % 1
        slots = (int(position) + np.arange(3)) % self.settings.seed_points
        days = self.seed_days[i[:, None], slots]
        seeds = self.seed_total[i[:, None], slots] / np.maximum(days, 1)
        return np.where(days.all(axis=1), seeds @ np.array([z, 1, 1 - z]) / 2, average)


def _push(queue: Floats, i: Indexes, newest: Floats | float) -> None:
    queue[i, :-1] = queue[i, 1:]
    queue[i, -1] = newest
