"""The most bandwidth that any algorithm could have accepted, by linear programming."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mutant.errors import InputError, MutantError
from mutant.routing.arcs import Ints
from mutant.routing.layout import Layout
from mutant.routing.links import Request

MAX_VARIABLES = 1_000_000
MAX_MOMENTS = 200


def upper_bound(layout: Layout, requests: Sequence[Request]) -> float:
    """Requests may be split, and accepted in part; hop limits and backups are ignored.

    Those that come and go are taken in groups that are all alive at one moment, the busiest
    first, and the groups' bounds are added.
    """
    starts = np.array([one.start for one in requests], float)
    ends = starts + [one.duration for one in requests]
    sizes = np.array([one.bandwidth for one in requests], float)
    left, total = np.flatnonzero(sizes), 0.0
    for _ in range(MAX_MOMENTS):
        if not len(left):
            break
        times = np.concatenate([ends[left], starts[left]])
        order = np.argsort(times, kind="stable")
        busiest = times[order[np.concatenate([-sizes[left], sizes[left]])[order].cumsum().argmax()]]
        alive = (starts[left] <= busiest) & (busiest < ends[left])
        total += _max_flow(layout, [requests[place] for place in left[alive]])
        left = left[~alive]
    return total + float(sizes[left].sum())


def _max_flow(layout: Layout, requests: Sequence[Request]) -> float:
    """One commodity for each source and set of usable links."""
    nodes, links, number = len(layout.routers), len(layout.links), layout.number
    commodities: dict[object, tuple[int, Request]] = {}
    demands: dict[tuple[int, int, int], float] = {}
    for one in requests:
        key = one.source, one.affinity, one.exclude
        commodity = commodities.setdefault(key, (len(commodities), one))[0]
        ends = commodity, number[one.source], number[one.target]
        demands[ends] = demands.get(ends, 0) + one.bandwidth
    if len(commodities) * links > MAX_VARIABLES:
        raise InputError(
            f"the bound needs {len(commodities) * links:,} variables, one for each source and "
            f"link, and the limit is {MAX_VARIABLES:,}"
        )
    if not links or not demands:
        return 0.0
    unit, count = max(demands.values()), len(commodities)
    commodity_of, sources, targets = np.array(list(demands)).T
    balance = sparse.hstack(
        [
            sparse.kron(sparse.eye(count), _incidence(layout.arcs.tail, layout.arcs.head, nodes)),
            _incidence(
                commodity_of * nodes + targets, commodity_of * nodes + sources, count * nodes
            ),
        ]
    )
    shares = sparse.hstack([sparse.eye(links)] * count + [sparse.coo_array((links, len(demands)))])
    allowed = [layout.allowed(one) for _, one in commodities.values()]
    capacity = np.minimum(layout.capacity / unit, len(demands))
    most = [capacity if flags is None else capacity * flags for flags in allowed]
    upper = np.concatenate([*most, np.array(list(demands.values())) / unit])
    solved = linprog(
        np.concatenate([np.zeros(count * links), -np.ones(len(demands))]),
        A_ub=shares,
        b_ub=capacity,
        A_eq=balance,
        b_eq=np.zeros(count * nodes),
        bounds=np.column_stack([np.zeros(len(upper)), upper]),
        method="highs",
    )
    if not solved.success:
        raise MutantError(f"the bound was not found: {solved.message}")
    return float(-solved.fun * unit)


def _incidence(tails: Ints, heads: Ints, nodes: int) -> Any:
    columns = np.arange(len(tails))
    values = np.repeat([1.0, -1.0], len(tails))
    places = np.concatenate([tails, heads]), np.tile(columns, 2)
    return sparse.coo_array((values, places), shape=(nodes, len(tails)))
