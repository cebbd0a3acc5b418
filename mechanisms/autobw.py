"""Vendors' auto-bandwidth, as RFC 8733 describes it."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field

from mutant.sizing import Duration, Floats, Mechanism, Rate, Samples, format_rate

Percent = Annotated[float, BeforeValidator(lambda value: str(value).removesuffix("%")), Field(ge=0)]
_CAUSES = ["the interval's peak was", "it overflowed at", "it underflowed at"]


class AutoBandwidth(Mechanism):
    """Every `adjust`, reserve the interval's peak if that differs enough.

    `overflow` and `underflow` resize at once, after so many samples running that differ by so
    much. A threshold in percent must be met, with its `_min` rate; or else the `_absolute` one.
    Every sample is first raised by `headroom` percent.
    """

    class Settings(Mechanism.Settings):
        adjust: Duration = Field(86400, gt=0)
        headroom: Percent = 0
        threshold: Percent | None = 5
        threshold_min: Rate = 0
        threshold_absolute: Rate | None = None
        overflow: Percent | None = None
        overflow_min: Rate = 0
        overflow_absolute: Rate | None = None
        overflow_count: int = Field(1, ge=1)
        underflow: Percent | None = None
        underflow_min: Rate = 0
        underflow_absolute: Rate | None = None
        underflow_count: int = Field(1, ge=1)

    settings: Settings
    sweep: ClassVar[dict[str, list[Any]]] = {
        "adjust": ["2h", "3h", "4h", "5h", "6h", "8h", "24h"],
        "headroom": [0, 10, 15, 20, 30],
        "threshold": [5, 20, 35],
        "overflow": [10, 15, 25, 50],
        "overflow_count": [1, 2],
    }

    def start(self) -> None:
        self.began = np.full(self.count, np.nan)
        self.last_seen = np.full(self.count, np.nan)
        self.peak = np.zeros(self.count)
        self.over, self.under = np.zeros(self.count), np.zeros(self.count)
        self.under_peak = np.zeros(self.count)
        self.cause, self.chosen = np.zeros(self.count, dtype=int), np.zeros(self.count)

    def propose(self, samples: Samples) -> Floats:
        i, settings, held = samples.index, self.settings, samples.reserved
        silence = samples.time - self.last_seen[i]
        self.last_seen[i] = samples.time
        if not (unbroken := (silence > 0) & (silence <= settings.adjust + settings.sample)).all():
            self._begin(samples.tunnels[~unbroken], samples.time - settings.sample)
        demand = samples.rate * (1 + settings.headroom / 100)
        self.peak[i] = peak = np.maximum(self.peak[i], demand)

        due = samples.time - self.began[i] >= settings.adjust - settings.sample / 2
        sizes, causes, ended = np.full(len(held), np.nan), np.zeros(len(held), dtype=int), due
        if due.any():
            sizes = np.where(
                due & self._differs("threshold", np.abs(peak - held), held), peak, np.nan
            )
        if settings.underflow is not None or settings.underflow_absolute is not None:
            low = self._differs("underflow", held - demand, held)
            self.under[i] = run = (self.under[i] + 1) * low
            self.under_peak[i] = highest = np.maximum(self.under_peak[i], demand) * low
            hit = run >= settings.underflow_count
            sizes[hit], causes[hit], ended = highest[hit], 2, ended | hit
        if settings.overflow is not None or settings.overflow_absolute is not None:
            self.over[i] = run = (self.over[i] + 1) * self._differs("overflow", demand - held, held)
            hit = run >= settings.overflow_count
            sizes[hit], causes[hit], ended = peak[hit], 1, ended | hit
        if ended.any():
            tunnels = samples.tunnels[ended]
            self.cause[tunnels], self.chosen[tunnels] = causes[ended], sizes[ended]
            self._begin(tunnels, samples.time)
        return sizes

    def reason(self, tunnel: int) -> str:
        rate = self.chosen[tunnel] / (1 + self.settings.headroom / 100)
        return f"{_CAUSES[self.cause[tunnel]]} {format_rate(rate)}"

    def _begin(self, tunnels: Any, time: float) -> None:
        self.began[tunnels] = time
        self.peak[tunnels] = self.over[tunnels] = self.under[tunnels] = self.under_peak[tunnels] = 0

    def _differs(self, rule: str, difference: Floats, held: Floats) -> Any:
        percent, least, absolute = (
            getattr(self.settings, rule + part) for part in ("", "_min", "_absolute")
        )
        enough = np.inf if percent is None else np.maximum(held * (percent / 100), least)
        if absolute is not None:
            enough = np.minimum(enough, absolute)
        return (difference >= enough) & (difference > 0)
