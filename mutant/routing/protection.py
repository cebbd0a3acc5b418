"""A backup beside each path, with bandwidth of its own or shared (Norden, sections 4 and 5)."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

import numpy as np

from mutant.model.fields import AnyCase, Rate, Strict, read_settings
from mutant.routing.algorithms.base import Algorithm
from mutant.routing.arcs import Floats, Route
from mutant.routing.disjoint import Disjoint
from mutant.routing.layout import Layout
from mutant.routing.links import Path, Request
from mutant.routing.search import Search

SCHEMES = ("dedicated", "two-step", "ewspf", "enum-wspf")
# As shares of the largest request.
LEVELS = {"uniform": (0.05, 0.1, 0.3, 0.5, 0.7, 1), "exponential": (0.01, 0.1, 1)}
# What free bandwidth may cost at most, where a link's own costs from 1 to 2.
PRICE_OF_FREE = 0.1

Pair = tuple[Route, Route]


class Protection:
    class Settings(Strict):
        name: Annotated[Literal["dedicated", "two-step", "ewspf", "enum-wspf"], AnyCase]
        survive: Annotated[Literal["link", "router"], AnyCase] = "link"
        quantisation: Annotated[Literal["uniform", "exponential"], AnyCase] = "uniform"
        largest: Rate | None = None
        share: bool = True

    def __init__(self, layout: Layout, requests: Sequence[Request], **given: Any) -> None:
        settings = read_settings(self.Settings, given)
        self._layout, self._scheme = layout, settings.name
        self._routers = settings.survive == "router"
        self.shared = settings.survive if settings.share and settings.name != "dedicated" else ""
        largest = settings.largest or max((one.bandwidth for one in requests), default=0)
        self._levels = [share * largest for share in LEVELS[settings.quantisation]]
        self._disjoint = Disjoint(layout)
        layout.expect(len(requests) * (20 if "wspf" in settings.name else 3))

    def pair(self, search: Search, algorithm: Algorithm) -> Pair | None:
        pairs = self._pairs(search, algorithm)
        if best := min(pairs, key=lambda pair: self._joint_cost(search, *pair), default=None):
            return best
        # The best path may cut the network in two, where a worse one would leave a backup.
        links = self._disjoint.links(search, self._routers)
        route = None if links is None else search.over(links).fewest_hops()
        backup = None if route is None else self.backup(search, route, algorithm)
        return None if route is None or backup is None else (route, backup)

    def backup(self, search: Search, route: Route, algorithm: Algorithm) -> Route | None:
        apart, free = self.beside(search, route)
        if self._scheme == "dedicated":
            return algorithm.path(apart)
        return apart.cheapest(link_costs(search, free))

    def guards(self, path: Path, backup: Path) -> bool:
        apart = self._layout.apart_from(self._layout.route(path), self._routers)
        return bool(backup) and bool(apart[self._layout.route(backup)].all())

    def beside(self, search: Search, route: Route) -> tuple[Search, Floats]:
        """The search for this route's backup, and what each link could lend it for nothing."""
        apart = search.over(self._layout.apart_from(route, self._routers))
        if not self.shared:
            return apart, np.zeros(len(apart.room))
        free = search.state.free(route, self._routers)
        return apart.with_room(apart.room + free), free

    def _pairs(self, search: Search, algorithm: Algorithm) -> Iterator[Pair]:
        if self._scheme == "enum-wspf":
            for backup in self._at_each_level(search):
                apart = search.over(self._layout.apart_from(backup, self._routers))
                yield from ((route, backup) for route in self._at_each_level(apart))
            return
        ewspf = self._scheme == "ewspf"
        for route in self._at_each_level(search) if ewspf else [algorithm.path(search)]:
            if route is not None and (spare := self.backup(search, route, algorithm)) is not None:
                yield route, spare

    def _at_each_level(self, search: Search) -> Iterator[Route]:
        """The widest shortest path at the request's own size, and at each level above it."""
        width = -np.inf
        for level in [search.bandwidth, *(one for one in self._levels if one > search.bandwidth)]:
            if level > width:
                if (route := search.sized(level).widest_shortest()) is None:
                    return
                width = search.room[route].min()
                yield route

    def _joint_cost(self, search: Search, route: Route, backup: Route) -> float:
        if "wspf" not in self._scheme:
            return 0
        spare = link_costs(search, self.beside(search, route)[1])
        return float(_price(search)[route].sum() + spare[backup].sum())


def link_costs(search: Search, free: Floats) -> Floats:
    """Norden's eq. 4: little for what is free, and the link's price for the share that is not."""
    bought = np.maximum(1 - free / max(search.bandwidth, 1), 0)
    costs: Floats = PRICE_OF_FREE * (1 - free / free.max(initial=1)) + bought * _price(search)
    return costs


def _price(search: Search) -> Floats:
    left = search.state.residual
    price: Floats = 2 - left / left.max(initial=1)
    return price
