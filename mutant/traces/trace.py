"""The Trace class."""

import csv
import gzip
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Self, TextIO

import numpy as np
from numpy.typing import NDArray

from mutant.errors import InputError
from mutant.model.units import parse_duration, parse_rate
from mutant.traces.table import as_text

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Trace:
    """Bit/s with a row for each of the rising `times` and a column for each of the `names`.

    NaN is a gap. `notes` tell what was assumed in reading it.
    """

    times: Floats
    names: list[str]
    rates: Floats
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if np.shape(self.rates) != (len(self.times), len(self.names)):
            raise InputError(
                "a trace needs a row of rates for each time, and a column for each name"
            )
        if len(self.times) < 2 or not (np.diff(self.times) > 0).all():
            raise InputError("a trace needs two or more times, in rising order")

    @cached_property
    def step(self) -> float:
        """The usual time between two samples of a tunnel."""
        known = ~np.isnan(self.rates)
        times = self.times[known[:, known.sum(axis=0).argmax()]]
        return float(np.median(np.diff(times if len(times) > 1 else self.times)))

    def column(self, *names: str, peak: str | float | None = None) -> list[float]:
        """The rates under the first of these names that it has, or else its first column."""
        rates = self.rates[
            :, next((self.names.index(one) for one in names if one in self.names), 0)
        ]
        top = np.fmax.reduce(rates, initial=0)
        return list(rates if peak is None or not top else rates * parse_rate(peak) / top)

    def averaged(self, step: str | float) -> Self:
        """The same traffic as if sampled less often."""
        seconds = parse_duration(step)
        if seconds < self.step:
            raise InputError(f"the trace's step of {self.step:g} s cannot be made finer")
        slots = (self.times - self.times[0] + self.step / 2) // seconds
        starts = np.flatnonzero(np.diff(slots, prepend=-1))
        counts = np.add.reduceat(~np.isnan(self.rates), starts, dtype=float)
        totals = np.add.reduceat(np.nan_to_num(self.rates), starts)
        means = totals / np.where(counts, counts, np.nan)
        return replace(self, times=self.times[0] + slots[starts] * seconds, rates=means)

    def save(self, path: str | Path) -> None:
        """Write wide CSV, compressed if the name ends in `.gz`."""
        path = Path(path)
        with (gzip.open if path.suffix == ".gz" else open)(
            path, "wt", encoding="utf-8", newline=""
        ) as file:
            self.write(file)

    def write(self, file: TextIO) -> None:
        csv.writer(file, lineterminator="\n").writerow(["timestamp", *map(as_text, self.names)])
        for time, row in zip(self.times.tolist(), self.rates.tolist(), strict=True):
            moment = datetime.fromtimestamp(time, UTC).isoformat().replace("+00:00", "Z")
            cells = ",".join(["" if rate != rate else f"{rate:.15g}" for rate in row])
            file.write(f"{moment},{cells}\n")
