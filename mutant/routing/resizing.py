"""Where a running tunnel goes at a new size. The daemon and the simulator both decide by this."""

import math
from typing import NamedTuple

from mutant.errors import AdmissionError
from mutant.model.units import format_rate
from mutant.routing.arcs import NO_ROUTE, Route
from mutant.routing.method import Method
from mutant.routing.protection import Pair
from mutant.routing.search import Search

# Routers signal kbit/s.
GRAIN = 1000


class TooCostly(AdmissionError):
    """The size fits, but only beyond the bound on the path's cost."""


class Held(NamedTuple):
    bandwidth: int
    route: Route
    backup: Route = NO_ROUTE


def refit(
    method: Method,
    search: Search,
    held: Held,
    minimum: float = 0,
    cost_bound: float | None = None,
    forced: bool = False,
    afresh: bool = False,
) -> tuple[Held, str]:
    """The size and paths to take, and a remark if that is less than was asked.

    `search` is at the new size, without the tunnel's own reservation. A tunnel that is `forced`
    off its path takes less than it had, rather than nothing. A protected one keeps its paths
    while they fit, unless it starts `afresh`. Raises `AdmissionError` if it must stay as it is.
    """
    size, remark = int(search.bandwidth), ""
    guarded = len(held.backup) > 0 and search.room[held.backup].min() >= 0
    settled = method.protection and guarded and not afresh

    def find(search: Search) -> Pair | None:
        stays = len(held.route) > 0 and search.fits(held.route)
        if stays and settled and method.fits(search, held.route, held.backup):
            return held.route, held.backup
        return method.find(search, held.route if stays else None)

    if (pair := find(search)) is None and method.protection and (forced or not guarded):
        new, remark = refit(Method(method.algorithm), search, held, minimum, cost_bound, forced)
        return new, "; ".join(filter(None, ["no backup fits, so it runs unprotected", remark]))
    if pair is None:
        if minimum >= size and len(held.route):
            raise AdmissionError(f"{format_rate(size)} fits on no path")
        if (width := method.width(search)) == -math.inf:
            raise AdmissionError("no path is up")
        remark = f"{format_rate(size)} fits on no path"
        low = math.ceil(minimum / GRAIN) if forced else held.bandwidth // GRAIN + 1
        guess = high = int(min(width, size) // GRAIN)
        while low <= high:
            if found := find(search.sized(GRAIN * guess)):
                pair, size, low = found, GRAIN * guess, guess + 1
            else:
                high = guess - 1
            guess = (low + high) // 2
        if pair is None or size < minimum:
            raise AdmissionError(remark)
        remark += ", so it takes the largest size that does"
    if cost_bound and len(held.route):
        before, after = (search.state.metric[one].sum() for one in (held.route, pair[0]))
        if after > cost_bound * before:
            raise TooCostly(
                f"the path that fits costs {after:g}, over {cost_bound:g} times {before:g}"
            )
    return Held(size, *pair), remark
