"""Runs a mechanism over a trace: the very class that the daemon runs."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mutant.errors import InputError, MutantError
from mutant.model.units import parse_duration, parse_rate
from mutant.sim.feeder import Feeder
from mutant.sim.scores import score
from mutant.sizing.mechanism import Floats, Mechanism
from mutant.sizing.registry import find_mechanism
from mutant.traces.reader import read_trace
from mutant.traces.trace import Trace

WARM_UP = 2 * 86400


@dataclass(frozen=True)
class Replay:
    """Row t of `reservations` was in force while row t's traffic flowed.

    `overall` and each of `tunnels` map a metric to its value, or to None where it has none.
    """

    mechanism: str
    settings: dict[str, Any]
    reservations: Trace
    overall: dict[str, float | None]
    tunnels: dict[str, dict[str, float | None]]
    notes: list[str]


def replay(
    trace: Trace | str | Path,
    mechanism: str | type,
    settings: Mapping[str, Any] | None = None,
    *,
    warm_up: str | float | None = None,
    grain: float = 0,
) -> Replay:
    """`settings` are the mechanism's, and every tunnel's `min`, `max` and first `bandwidth`.

    Scores leave out the `warm_up`, two days by default. Sizes are rounded up to a `grain`; the
    daemon's is 1000.
    """
    trace = trace if isinstance(trace, Trace) else read_trace(trace)
    kind, own = find_mechanism(mechanism, Path.cwd()), dict(settings or {})
    limits = {key: parse_rate(own.pop(key)) for key in ("min", "max", "bandwidth") if key in own}
    if limits.get("min", 0) > limits.get("max", math.inf):
        raise InputError("min is more than max")
    name, notes = mechanism if isinstance(mechanism, str) else mechanism.__name__, []
    try:
        read = kind.read_settings(own)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    peaks, first = (
        np.fmax.reduce(trace.rates, initial=0),
        limits.get("bandwidth", kind.first_size(read)),
    )
    minimum = np.full(len(peaks), float(limits.get("min", 0)))
    maximum = np.full(len(peaks), float(limits.get("max", math.inf)))
    if "max" not in limits and (read.needs_max or first == math.inf):
        maximum = np.maximum(peaks, minimum)
        notes.append(f"{name}: each tunnel's max is its peak in the trace, which is hindsight")
    if finer := [key for key in read.periods if getattr(read, key) < 0.99 * trace.step]:
        notes.append(
            f"{name}: {' and '.join(finer)} cannot be finer than the trace's {trace.step:g} s"
        )
    skipped = _warm_up(trace, warm_up, notes)
    try:
        group = kind(minimum, maximum, trace.step, **own)
        reserved, causes = _run(trace, group, np.clip(first, minimum, maximum), grain, skipped)
    except MutantError:
        raise
    except Exception as error:
        raise InputError(f"{name} raised {type(error).__name__}: {error}") from error
    scale = np.where(np.isfinite(maximum), maximum, peaks)
    overall, tunnels = score(trace, reserved, skipped, scale, read, causes)
    reservations = Trace(trace.times, trace.names, reserved)
    return Replay(name, dict(settings or {}), reservations, overall, tunnels, notes)


def _warm_up(trace: Trace, asked: str | float | None, notes: list[str]) -> int:
    """The number of rows to leave out of the scores."""
    rows = int(
        np.searchsorted(
            trace.times, trace.times[0] + (WARM_UP if asked is None else parse_duration(asked))
        )
    )
    if rows < len(trace.times):
        return rows
    if asked is not None:
        raise InputError("the warm-up is as long as the trace")
    notes.append("the trace is too short for a warm-up of two days, so all of it is scored")
    return 0


def _run(
    trace: Trace, mechanism: Mechanism, held: Floats, grain: float, skipped: int
) -> tuple[Floats, Counter[tuple[int, str]]]:
    reserved, causes = np.empty_like(trace.rates), Counter[tuple[int, str]]()
    feeder = Feeder(mechanism, trace.times[0], trace.step)
    for row, time in enumerate(trace.times.tolist()):
        reserved[row] = held
        sizes = feeder.feed(time, trace.rates[row], held)
        if (changed := (sizes == sizes).nonzero()[0]).size:
            new = sizes[changed]
            if grain:
                new = np.minimum(grain * np.ceil(new.round() / grain), mechanism.maximum[changed])
            if skipped <= row + 1 < len(reserved):
                resized = changed[new != held[changed]]
                causes.update(zip(resized.tolist(), mechanism.causes(resized), strict=False))
            held[changed] = new
    return reserved, causes
