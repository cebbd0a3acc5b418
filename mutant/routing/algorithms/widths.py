"""The algorithms that weigh a path's hops against its narrowest link (Botha, section 2.2.1)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from pydantic import Field

from mutant.routing.algorithms.base import Algorithm
from mutant.routing.arcs import Route
from mutant.routing.search import Search


def _width(search: Search, route: Route) -> float:
    return float(search.room[route].min(initial=np.inf))


class WidestShortest(Algorithm):
    def path(self, search: Search, held: Route | None = None) -> Route | None:
        routes = [one for one in (held, search.widest_shortest()) if one is not None]
        return min(routes, key=lambda one: (len(one), -_width(search, one)), default=None)


class ShortestWidest(Algorithm):
    def path(self, search: Search, held: Route | None = None) -> Route | None:
        best = search.sized(max(search.width(), search.bandwidth)).fewest_hops()
        routes = [one for one in (held, best) if one is not None]
        return min(routes, key=lambda one: (-_width(search, one), len(one)), default=None)


class KShortest(Algorithm):
    """The widest of the `k` paths of fewest hops."""

    class Settings(Algorithm.Settings):
        k: int = Field(3, ge=1, le=100)

    def start(self) -> None:
        self.layout.expect(4 * self.settings.k * len(self.requests))

    def path(self, search: Search, held: Route | None = None) -> Route | None:
        routes = list(islice(shortest_first(search), self.settings.k))
        if held is not None and routes and len(held) <= len(routes[-1]):
            routes.insert(0, held)
        return min(routes, key=lambda one: (-_width(search, one), len(one)), default=None)


def shortest_first(search: Search) -> Iterator[Route]:
    """Every loopless path that fits, in order of hops (Yen's algorithm)."""
    tail, first = search.state.layout.arcs.tail, search.fewest_hops()
    waiting = set() if first is None else {tuple(first.tolist())}
    given: list[tuple[int, ...]] = []
    while waiting:
        last = min(waiting, key=lambda one: (len(one), one))
        waiting.remove(last)
        given.append(last)
        yield np.array(last, np.int64)
        for turn, link in enumerate(last):
            root = last[:turn]
            rest = search.between(tail[link], search.target, turn).avoiding(tail[[*root]].tolist())
            rest.room[[one[turn] for one in given if one[:turn] == root]] = -np.inf
            if (spur := rest.fewest_hops()) is not None:
                waiting.add((*root, *spur.tolist()))
