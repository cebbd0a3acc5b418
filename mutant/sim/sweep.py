"""Tries a grid of settings, and finds those that no other beats on all three metrics."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from mutant.errors import InputError
from mutant.sim.replay import replay
from mutant.sim.scores import HEADLINE, Scores
from mutant.sizing.registry import find_mechanism
from mutant.traces.reader import read_trace
from mutant.traces.trace import Trace

MAX_TRIALS = 20_000

log = logging.getLogger(__name__)
_trace: Trace


@dataclass(frozen=True)
class Trial:
    mechanism: str
    settings: dict[str, Any]
    overall: Scores
    on_frontier: bool = False


def sweep(
    trace: Trace | str | Path,
    mechanism: str | type,
    grid: Mapping[str, Sequence[Any]] | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    warm_up: str | float | None = None,
) -> list[Trial]:
    """Every combination in `grid`, or else the mechanism's own, over the fixed `settings`."""
    trace = trace if isinstance(trace, Trace) else read_trace(trace)
    fixed = dict(settings or {})
    grid = grid or {
        k: v for k, v in find_mechanism(mechanism, Path.cwd()).sweep.items() if k not in fixed
    }
    if (count := math.prod(map(len, grid.values()))) > MAX_TRIALS:
        raise InputError(f"the grid has {count:,} settings, and the limit is {MAX_TRIALS:,}")
    tasks = [
        (mechanism, fixed | dict(zip(grid, values, strict=True)), warm_up)
        for values in product(*grid.values())
    ]
    outcomes: list[Trial | InputError] = []
    with ProcessPoolExecutor(
        max(min(os.cpu_count() or 1, count), 1), None, _share, (trace,)
    ) as pool:
        try:
            for outcome in pool.map(_try, tasks):
                outcomes.append(outcome)
                if len(outcomes) % 50 == 0:
                    log.info("%d of %d settings tried", len(outcomes), count)
        finally:
            pool.shutdown(cancel_futures=True)
    trials = [one for one in outcomes if isinstance(one, Trial)]
    if refused := [one for one in outcomes if isinstance(one, InputError)]:
        if not trials:
            raise refused[0]
        log.warning("%d settings were refused, as: %s", len(refused), refused[0])
    points = [tuple(one.overall[name] or 0 for name in HEADLINE) for one in trials]
    frontier: list[tuple[float, ...]] = []
    for point in sorted(set(points)):
        if not any(all(a <= b for a, b in zip(best, point, strict=True)) for best in frontier):
            frontier.append(point)
    return [
        replace(one, on_frontier=point in frontier)
        for one, point in zip(trials, points, strict=True)
    ]


def _share(trace: Trace) -> None:
    global _trace
    _trace = trace


def _try(task: tuple[str | type, dict[str, Any], str | float | None]) -> Trial | InputError:
    try:
        result = replay(_trace, task[0], task[1], warm_up=task[2])
    except InputError as error:
        return InputError(str(error))
    return Trial(result.mechanism, result.settings, result.overall)
