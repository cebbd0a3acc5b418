"""Paths across domains, each of which sees only its own links (Dasgupta, section 5.2).

A path crosses as few domains as it can. It passes from one to the next at a boundary router:
one that a link of the first reaches and a link of the second leaves.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache
from itertools import islice

import networkx as nx
import numpy as np

from mutant.routing.algorithms.base import Algorithm
from mutant.routing.arcs import NO_ROUTE, Route
from mutant.routing.search import Search

MAX_SEQUENCES = 16

Domains = tuple[str, ...]


class _AcrossDomains(Algorithm, ABC):
    def start(self) -> None:
        names, arcs = np.array([link.domain for link in self.layout.links]), self.layout.arcs
        self.inside = {name: names == name for name in dict.fromkeys(names.tolist())}
        self._map: nx.DiGraph[str | tuple[str, int]] = nx.DiGraph()
        self._map.add_nodes_from(self.inside)
        self.borders: dict[tuple[str, str], list[int]] = {}
        reached = {name: set(arcs.head[own].tolist()) for name, own in self.inside.items()}
        for name, own in self.inside.items():
            left = set(arcs.tail[own].tolist())
            self._map.add_edges_from((("from", router), name) for router in sorted(left))
            self._map.add_edges_from((name, ("to", router)) for router in sorted(reached[name]))
            for before in self.inside:
                if before != name and (shared := reached[before] & left):
                    self.borders[before, name] = sorted(shared)
                    self._map.add_edge(before, name)
        self.sequences = cache(self._sequences)
        self.layout.expect(4 * len(self.requests) * (1 + sum(map(len, self.borders.values()))))

    def _sequences(self, source: int, target: int) -> list[Domains]:
        ends = ("from", source), ("to", target)
        if not all(map(self._map.has_node, ends)) or not nx.has_path(self._map, *ends):
            return []
        found = islice(nx.all_shortest_paths(self._map, *ends), MAX_SEQUENCES)
        return [tuple(map(str, names[1:-1])) for names in found]

    def exits(self, search: Search, domains: Domains) -> list[int]:
        """Where a path may leave the first of the domains that are still to be crossed."""
        return self.borders[domains[0], domains[1]] if domains[1:] else [search.target]

    def rank(self, route: Route) -> tuple[float, int]:
        return float(self.layout.metric[route].sum()), len(route)

    def path(self, search: Search, held: Route | None = None) -> Route | None:
        if search.source == search.target:
            return NO_ROUTE
        route = self.across(search, self.sequences(search.source, search.target))
        routes = [one for one in (held, route) if one is not None]
        return min(routes, key=lambda one: self.rank(one)[0], default=None)

    @abstractmethod
    def across(self, search: Search, sequences: list[Domains]) -> Route | None: ...


class PerDomain(_AcrossDomains):
    """Each entry router takes its nearest exit, and the next nearest when that leads nowhere.

    `crankbacks` counts those returns, and `hops_undone` the hops signalled in vain.
    """

    crankbacks = hops_undone = 0

    def across(self, search: Search, sequences: list[Domains]) -> Route | None:
        routes = (self._onward(search, one, search.source, 0, set()) for one in sequences)
        return next((route for route in routes if route is not None), None)

    def _onward(
        self, search: Search, domains: Domains, entry: int, used: int, dead: set[object]
    ) -> Route | None:
        if not domains:
            return NO_ROUTE
        own = search.over(self.inside[domains[0]])
        parts = [own.between(entry, end, used) for end in self.exits(search, domains)]
        # Under a hop limit, a dearer segment of fewer hops may be the only one that serves.
        for cost in [self.layout.metric] + [self.layout.ones] * (search.max_hops is not None):
            tried = [(part.cheapest(cost), part.target) for part in parts]
            segments = [(segment, end) for segment, end in tried if segment is not None]
            for segment, end in sorted(segments, key=lambda one: self.rank(one[0])):
                hops = used + len(segment)
                if (attempt := (domains, end, search.max_hops and hops)) in dead:
                    continue
                if (rest := self._onward(search, domains[1:], end, hops, dead)) is not None:
                    return np.concatenate([segment, rest])
                dead.add(attempt)
                self.crankbacks += 1
                self.hops_undone += len(segment)
        return None


class BRPC(_AcrossDomains):
    """Each domain's PCE extends the tree of best paths that the next domain gave it."""

    def across(self, search: Search, sequences: list[Domains]) -> Route | None:
        @cache
        def branch(domains: Domains, entry: int, used: int) -> Route | None:
            return min(branches(domains, entry, used), key=self.rank, default=None)

        def branches(domains: Domains, entry: int, used: int) -> Iterator[Route]:
            own, limit = search.over(self.inside[domains[0]]), search.max_hops
            for end in self.exits(search, domains):
                # Under a hop limit, each share of the hops has its own best segment.
                for kept in range(used, limit) if limit and domains[1:] else [used]:
                    segment = own.between(entry, end, kept).cheapest(self.layout.metric)
                    if segment is None:
                        break
                    hops = used + len(segment) if limit else 0
                    rest = branch(domains[1:], end, hops) if domains[1:] else NO_ROUTE
                    if rest is not None:
                        yield np.concatenate([segment, rest])

        routes = [branch(domains, search.source, 0) for domains in sequences]
        return min((one for one in routes if one is not None), key=self.rank, default=None)
