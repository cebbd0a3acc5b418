"""The three headline metrics, and the thesis's own (section 4.5.4)."""

from collections import Counter
from typing import Any

import numpy as np

from mutant.sizing.mechanism import Floats
from mutant.traces.trace import Trace

HEADLINE = ("unreserved", "reserved", "resizes")
X_UB, X_OB = 0.005, 0.25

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
    known = ~np.isnan(trace.rates[skipped:])
    traffic, held = np.where(known, trace.rates[skipped:], 0), reserved[skipped:] * known
    short = traffic - held
    changes = np.count_nonzero(np.diff(reserved[max(skipped - 1, 0) :], axis=0), axis=0)
    days = np.full(len(changes), (trace.times[-1] - trace.times[skipped] + trace.step) / 86400)
    own = getattr(settings, "relative_to", "") == "max" and hasattr(settings, "x_ub")
    x_ub, x_ob = (settings.x_ub, settings.x_ob) if own else (X_UB, X_OB)
    unit = np.where(maximum > 0, maximum, 1)
    under, over = np.maximum(short / unit - x_ub, 0), np.maximum(-short / unit - x_ob, 0)
    times_under, times_over = np.count_nonzero(under, axis=0), np.count_nonzero(over, axis=0)
    # Each metric is a ratio of two sums, so overall it is the ratio of their totals.
    ratios = {
        "unreserved": (np.maximum(short, 0).sum(axis=0), traffic.sum(axis=0)),
        "reserved": (held.sum(axis=0), traffic.sum(axis=0)),
        "resizes": (changes, days),
        "hours_between_resizes": (24 * days, changes),
        "t_ub": (times_under, known.sum(axis=0)),
        "t_ob": (times_over, known.sum(axis=0)),
        "b_ub": (under.sum(axis=0), times_under),
        "b_ob": (over.sum(axis=0), times_over),
    }
    for cause in sorted({cause for _, cause in causes}):
        ratios[cause] = np.array([causes[tunnel, cause] for tunnel in range(len(changes))]), changes
    overall = {name: _ratio(top.sum(), bottom.sum()) for name, (top, bottom) in ratios.items()}
    tunnels = {
        tunnel: {name: _ratio(top[place], bottom[place]) for name, (top, bottom) in ratios.items()}
        for place, tunnel in enumerate(trace.names)
    }
    return overall, tunnels


def _ratio(top: float, bottom: float) -> float | None:
    return float(top / bottom) if bottom else None
