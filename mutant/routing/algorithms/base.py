"""The interface of path algorithms."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mutant.errors import InputError
from mutant.model.fields import Strict, read_settings
from mutant.routing.arcs import Floats, Route
from mutant.routing.layout import Layout
from mutant.routing.links import Request
from mutant.routing.search import Search
from mutant.routing.state import LinkState


class Algorithm:
    """Takes the path of least `cost` over the links with room. `requests` are all that it may
    be asked. A `fixed` cost depends on neither the load nor the request."""

    class Settings(Strict):
        pass

    fixed: ClassVar[bool] = False

    def __init__(self, layout: Layout, requests: Sequence[Request], **settings: Any) -> None:
        self.layout, self.requests = layout, requests
        self.settings: Any = read_settings(self.Settings, settings)
        self.start()

    def start(self) -> None:
        """Work out what depends on the network alone."""

    def cost(self, links: LinkState, request: Request) -> Floats:
        return links.metric

    def path(self, search: Search, held: Route | None = None) -> Route | None:
        """The best path; but `held`, a path that fits, if no other is better."""
        cost = self.cost(search.state, search.request)
        route = search.cheapest(cost)
        if held is None or route is None:
            return route
        stays = np.atleast_1d(cost[held].sum(axis=0)).tolist()
        return held if stays <= np.atleast_1d(cost[route].sum(axis=0)).tolist() else route


def from_function(function: Callable[[LinkState, Request], ArrayLike]) -> type[Algorithm]:
    """A user's cost function as an algorithm."""
    name = getattr(function, "__name__", "the cost function")

    def cost(self: Algorithm, links: LinkState, request: Request) -> Floats:
        try:
            with np.errstate(all="ignore"):
                given = np.asarray(function(links.for_reading(), request), float)
            costs = np.broadcast_to(given, links.room.shape).copy()
        except Exception as error:
            raise InputError(f"{name} raised {type(error).__name__}: {error}") from error
        wrong = ~(costs >= 0) & (links.room >= max(request.bandwidth, 1))
        if wrong.any():
            link = int(wrong.argmax())
            raise InputError(f"{name} gives {self.layout.links[link]} a cost of {costs[link]}")
        return np.where(costs >= 0, costs, np.inf)

    return type(name, (Algorithm,), {"cost": cost})
