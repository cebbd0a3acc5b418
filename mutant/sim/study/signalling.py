"""Head-ends that compute paths on what they last heard, and links that admit or refuse them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from mutant.errors import AdmissionError
from mutant.routing.algorithms.domains import PerDomain
from mutant.routing.arcs import NO_ROUTE, Flags, Floats, Ints, Route
from mutant.routing.layout import Layout
from mutant.routing.links import Request
from mutant.routing.method import Method, Methods
from mutant.routing.resizing import Held, refit
from mutant.routing.search import Search
from mutant.routing.state import LinkState, Terms
from mutant.sim.study import kernels
from mutant.sim.study.schema import Run


class Signalling:
    """The network's true state, and each head-end's view of it (Dasgupta, section 2.1.2).

    `cost` is the metric of each tunnel's path, and `least` its least on the empty network.
    """

    def __init__(
        self, layout: Layout, methods: Methods, requests: Sequence[Request], run: Run
    ) -> None:
        self.layout, self.requests, self._run = layout, requests, run
        self.state, self._view = LinkState(layout), LinkState(layout)
        count, links = len(requests), len(layout.links)
        self._stale = run.control == "head-ends" and not run.flooding.instant
        self.adverts = kernels.Adverts(
            np.zeros((len(layout.routers) * self._stale, links)),
            np.zeros(links),
            np.array(run.flooding.thresholds * self._stale, float) / 100,
            np.zeros(4, np.int64),
        )
        self.tunnels = kernels.Tunnels(
            np.array([layout.number[one.source] for one in requests], np.int64),
            np.zeros(count),
            np.zeros(count, np.int64),
            np.zeros((count, 8), np.int64),
            np.zeros(count, bool),
            np.zeros(links, np.int64),
        )
        self.methods = [methods.of(one) for one in requests]
        self.backups: dict[int, Route] = {}
        self.cost, self.least, self._best = np.zeros((3, count))
        self.crankbacks, self.refusals = np.zeros((2, count))
        self.counts = Counter[str]()
        self.down: Flags = np.zeros(links, bool)
        for tunnel, (request, method) in enumerate(zip(requests, self.methods, strict=True)):
            self._survey(tunnel, Search.of(self.state, request, 0), method)

    def _survey(self, tunnel: int, search: Search, method: Method) -> None:
        route = search.cheapest(self.layout.metric)
        self.least[tunnel] = np.inf if route is None else self.layout.metric[route].sum()
        self._best[tunnel] = -np.inf
        if search.request.pinned and not (method.protection or search.request.pinned_backup):
            self._best[tunnel] = np.inf
        elif method.algorithm.fixed and not (method.protection or search.request.pinned):
            cost = method.algorithm.cost(self.state, search.request)
            route = route if cost is self.layout.metric else search.cheapest(cost)
            self._best[tunnel] = -np.inf if route is None else cost[route].sum()

    def held(self, tunnel: int) -> Held:
        route = self.tunnels.routes[tunnel, : self.tunnels.hops[tunnel]].copy()
        return Held(int(self.tunnels.size[tunnel]), route, self.backups.get(tunnel, NO_ROUTE))

    def crossing(self, links: Flags) -> Flags:
        routes = self.tunnels.routes
        on_path = np.arange(routes.shape[1]) < self.tunnels.hops[:, None]
        return np.asarray((links[routes] & on_path).any(axis=1))

    def set_down(self, down: Flags) -> None:
        for link in np.flatnonzero(down != self.down).tolist():
            self._flood(link, kernels.BY_FAILURE)
        self.down = down
        self.state.set_down(np.flatnonzero(down))

    def flood_changes(self) -> None:
        changed = (
            np.flatnonzero(self.adverts.flooded != self.state.reserved) if self._stale else NO_ROUTE
        )
        self.adverts.flooded[changed] = self.state.reserved[changed]
        self.adverts.views[:, changed] = self.state.reserved[changed]
        self.adverts.counts[kernels.BY_PERIOD] += len(changed)

    def resize_settled(self, order: Ints, sizes: Floats, start: int) -> int:
        resize = self.layout.run(kernels.resize_in_place)
        return resize(self.tunnels, self.adverts, self.state.table, order, sizes, start)

    def tear_down(self, tunnel: int) -> None:
        old = self.held(tunnel)
        self._count(tunnel, old, -1)
        self._settle(tunnel, old, Held(0, NO_ROUTE))

    def signal(
        self, tunnel: int, size: int, least: float, cost_bound: float | None, afresh: bool
    ) -> bool:
        """Make before break. A link that refuses floods the truth, and the head tries again."""
        old, method, request = self.held(tunnel), self.methods[tunnel], self.requests[tunnel]
        self._count(tunnel, old, -1)
        forced, algorithm, new = not len(old.route), method.algorithm, None
        blind = algorithm if isinstance(algorithm, PerDomain) else PerDomain
        crankbacks, wasted = -blind.crankbacks, -blind.hops_undone
        for _ in range(self._run.retries + 1):
            self.counts["searches"] += 1
            search = Search.of(self._known_to(tunnel), request, size)
            try:
                new = refit(method, search, old, least, cost_bound, forced, afresh)[0]
            except AdmissionError:
                break
            if not self._stale or (hop := self._refusal(tunnel, new)) is None:
                break
            wasted, new = wasted + hop + 1, None
        self.crankbacks[tunnel] += crankbacks + blind.crankbacks
        self._count(tunnel, new or old, 1)
        if new is not None and not (afresh and _is_same(old, new)):
            self.tunnels.setups[new.route] += 1
            self.counts["hops_signalled"] += wasted + blind.hops_undone + len(new.route)
            self.counts["hops_set_up"] += len(new.route)
            self._settle(tunnel, old, new)
        return new is not None

    def _known_to(self, tunnel: int) -> LinkState:
        if not self._stale:
            return self.state
        self._view.believe(self.state, self.adverts.views[self.tunnels.head[tunnel]])
        return self._view

    def _refusal(self, tunnel: int, new: Held) -> int | None:
        """The hop at which the set-up is refused, if it is."""
        state, links, room = self.state, new.route, self.state.room[new.route]
        if len(new.backup):
            shared = self.methods[tunnel].terms(self.requests[tunnel]).shared
            spare = state.room + state.free(new.route, shared == "router") if shared else state.room
            links, room = np.append(links, new.backup), np.append(room, spare[new.backup])
        if room.min() >= new.bandwidth:
            return None
        hop = int((room < new.bandwidth).argmax())
        self.refusals[tunnel] += 1
        self.tunnels.setups[links[:hop]] += 1
        # The others must hear what is really reserved, with this tunnel's old share.
        self._count(tunnel, old := self.held(tunnel), 1)
        self._flood(links[hop], kernels.BY_REFUSAL)
        self._count(tunnel, old, -1)
        return hop

    def _flood(self, link: int, cause: int) -> None:
        self.layout.run(kernels.flood)(self.adverts, self.state.table, int(link), cause)

    def _count(self, tunnel: int, held: Held, sign: int) -> None:
        """Add to the truth and to the head's own view alike, or take from them."""
        if not len(held.route):
            return
        before, protection = self.state.reserved.copy(), self.methods[tunnel].protection
        terms = Terms(0, protection.shared if protection else "")
        self.state.add(held.bandwidth, held.route, held.backup, terms, sign)
        if self._stale:
            self.adverts.views[self.tunnels.head[tunnel]] += self.state.reserved - before

    def _settle(self, tunnel: int, old: Held, new: Held) -> None:
        if (extra := len(new.route) - self.tunnels.routes.shape[1]) > 0:
            self.tunnels = self.tunnels._replace(
                routes=np.pad(self.tunnels.routes, [(0, 0), (0, extra)])
            )
        tunnels, algorithm = self.tunnels, self.methods[tunnel].algorithm
        tunnels.size[tunnel], tunnels.hops[tunnel] = new.bandwidth, len(new.route)
        tunnels.routes[tunnel, : len(new.route)] = new.route
        self.backups.pop(tunnel, None)
        self.backups |= {tunnel: new.backup} if len(new.backup) else {}
        self.cost[tunnel] = self.layout.metric[new.route].sum()
        best = self._best[tunnel]
        if np.isfinite(best):
            best -= algorithm.cost(self.state, self.requests[tunnel])[new.route].sum()
        tunnels.settled[tunnel] = len(new.route) > 0 and best >= 0
        touched = np.concatenate([old.route, old.backup, new.route, new.backup])
        self.layout.run(kernels.flood_crossings)(self.adverts, self.state.table, touched)


def _is_same(old: Held, new: Held) -> bool:
    paths = np.array_equal(old.route, new.route) and np.array_equal(old.backup, new.backup)
    return paths and old.bandwidth == new.bandwidth
