"""The three headline metrics, and the thesis's own (section 4.5.4)."""

from collections import Counter
from typing import Any

import numpy as np

from mutant.sizing.mechanism import Floats
from mutant.traces.trace import Trace

HEADLINE = ("unreserved", "reserved", "resizes")
X_UB, X_OB = 0.005, 0.25
# Samples are scored so many at a time, which keeps the work in the cache.
BLOCK = 2**15

Scores = dict[str, float | None]


def score(
    trace: Trace,
    reserved: Floats,
    skipped: int,
    maximum: Floats,
    settings: Any,
    causes: Counter[tuple[int, str]],
) -> tuple[Scores, dict[str, Scores]]:
    """Overall and by tunnel. A gap counts for neither traffic nor reservation."""
    changes = np.zeros(len(maximum))
    days = np.full(len(maximum), (trace.times[-1] - trace.times[skipped] + trace.step) / 86400)
    own = getattr(settings, "relative_to", "") == "max" and hasattr(settings, "x_ub")
    x_ub, x_ob = (settings.x_ub, settings.x_ob) if own else (X_UB, X_OB)
    unit, sums = np.where(maximum > 0, maximum, np.inf), np.zeros((8, len(maximum)))
    rows = max(BLOCK // len(maximum), 1)
    for row in range(skipped, len(reserved), rows):
        block = slice(row, row + rows)
        sums += _sums(trace.rates[block], reserved[block], unit, x_ub, x_ob)
        changes += (np.diff(reserved[max(row - 1, 0) : row + rows], axis=0) != 0).sum(axis=0)
    known, traffic, held, short, under, over, times_under, times_over = sums
    # Each metric is a ratio of two sums, so overall it is the ratio of their totals.
    ratios = {
        "unreserved": (short, traffic),
        "reserved": (held, traffic),
        "resizes": (changes, days),
        "hours_between_resizes": (24 * days, changes),
        "t_ub": (times_under, known),
        "t_ob": (times_over, known),
        "b_ub": (under, times_under),
        "b_ob": (over, times_over),
    }
    for cause in sorted({cause for _, cause in causes}):
        ratios[cause] = np.array([causes[tunnel, cause] for tunnel in range(len(changes))]), changes
    overall = {name: _ratio(top.sum(), bottom.sum()) for name, (top, bottom) in ratios.items()}
    tunnels = {
        tunnel: {name: _ratio(top[place], bottom[place]) for name, (top, bottom) in ratios.items()}
        for place, tunnel in enumerate(trace.names)
    }
    return overall, tunnels


def _sums(rates: Floats, reserved: Floats, unit: Floats, x_ub: float, x_ob: float) -> Floats:
    known = ~np.isnan(rates)
    traffic, held = np.where(known, rates, 0), reserved * known
    short = traffic - held
    under, over = np.maximum(short / unit - x_ub, 0), np.maximum(-short / unit - x_ob, 0)
    parts = (known, traffic, held, np.maximum(short, 0), under, over, under > 0, over > 0)
    return np.array([part.sum(axis=0) for part in parts], dtype=float)


def _ratio(top: float, bottom: float) -> float | None:
    return float(top / bottom) if bottom else None
