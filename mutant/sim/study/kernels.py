"""The kernels of a network over time."""

from typing import NamedTuple

import numpy as np

from mutant.routing.arcs import Arcs, Flags, Floats, Ints, Route
from mutant.routing.compiler import kernel
from mutant.routing.state import CEILING, RESERVED, carry


class Adverts(NamedTuple):
    """`views[head, link]` is what a head-end takes to be reserved: what was last `flooded`, and
    its own changes since. `counts` has the floods by each cause. With no views, all is known."""

    views: Floats
    flooded: Floats
    thresholds: Floats
    counts: Ints


class Tunnels(NamedTuple):
    """A tunnel that is down has no `hops`. A `settled` one has a path that no other could beat.

    `setups` counts the set-up requests that each link has carried.
    """

    head: Ints
    size: Floats
    hops: Ints
    routes: Ints
    settled: Flags
    setups: Ints


BY_THRESHOLD, BY_PERIOD, BY_FAILURE, BY_REFUSAL = range(4)


@kernel
def flood(adverts: Adverts, table: Floats, link: int, cause: int) -> None:
    adverts.flooded[link] = table[RESERVED, link]
    adverts.views[:, link] = table[RESERVED, link]
    adverts.counts[cause] += 1


@kernel
def flood_crossings(adverts: Adverts, table: Floats, links: Route) -> None:
    flooded, thresholds = adverts.flooded, adverts.thresholds
    for link in links:
        low, high = flooded[link], table[RESERVED, link]
        low, high = min(low, high), max(low, high)
        for threshold in thresholds:
            if low < threshold * table[CEILING, link] <= high:
                flood(adverts, table, link, BY_THRESHOLD)
                break


@kernel
def resize_in_place(
    tunnels: Tunnels, adverts: Adverts, table: Floats, order: Ints, sizes: Floats, start: int
) -> int:
    """Resize the tunnels of `order` from `start` on, up to the first that needs a search.

    A settled tunnel whose new size fits would be given the very path that it has.
    """
    views, stale = adverts.views, len(adverts.views) > 0
    for place in range(start, len(order)):
        tunnel = order[place]
        if not tunnels.settled[tunnel]:
            return place
        route, head = tunnels.routes[tunnel, : tunnels.hops[tunnel]], tunnels.head[tunnel]
        change = sizes[tunnel] - tunnels.size[tunnel]
        for link in route:
            believed = views[head, link] if stale else 0.0
            if max(believed, table[RESERVED, link]) + change > table[CEILING, link]:
                return place
        carry(table, route, tunnels.size[tunnel], -1, 0)
        carry(table, route, sizes[tunnel], 1, 0)
        tunnels.size[tunnel] = sizes[tunnel]
        for link in route:
            tunnels.setups[link] += 1
            if stale:
                views[head, link] += change
        flood_crossings(adverts, table, route)
    return len(order)


@kernel
def link_loads(routes: Ints, hops: Ints, rates: Floats, links: int) -> Floats:
    loads = np.zeros(links)
    for tunnel in range(len(rates)):
        for hop in range(hops[tunnel]):
            loads[routes[tunnel, hop]] += rates[tunnel]
    return loads


@kernel
def spread_evenly(
    arcs: Arcs, metric: Floats, distances: Floats, farthest: Ints, demands: Floats
) -> Floats:
    """ECMP: each router parts the traffic for a target evenly over its links on shortest paths.

    Each row of the last three is for one target; `farthest` orders the routers by distance.
    """
    head, first, out = arcs.head, arcs.first_out, arcs.out
    loads, ways = np.zeros(len(metric)), np.empty(len(metric), np.int64)
    for target in range(len(demands)):
        distance, waiting = distances[target], demands[target].copy()
        for node in farthest[target]:
            if waiting[node] == 0 or distance[node] == np.inf:
                continue
            count = 0
            for place in range(first[node], first[node + 1]):
                link = out[place]
                onward = distance[head[link]]
                if onward < distance[node] and onward + metric[link] <= distance[node] * (
                    1 + 1e-12
                ):
                    ways[count], count = link, count + 1
            for way in range(count):
                loads[ways[way]] += waiting[node] / count
                waiting[head[ways[way]]] += waiting[node] / count
    return loads
