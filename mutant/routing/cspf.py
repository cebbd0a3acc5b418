"""Constrained shortest path first."""

import heapq
from collections.abc import Hashable
from itertools import count

from mutant.routing.database import Path, TEDatabase


def cspf(
    database: TEDatabase,
    source: str,
    target: str,
    bandwidth: float,
    tunnel: Hashable = None,
    affinity: tuple[int, int] = (0, 0),
) -> Path | None:
    """The path of least metric over links with `bandwidth` left (Dasgupta, section 2.1.2).

    Ties go to fewer hops, then to the order of the links. `tunnel` shares its own reservation.

    >>> from mutant.routing.database import Link
    >>> links = [Link("a", "b", "thin", 1, reservable=5), Link("a", "b", "wide", 9, reservable=50)]
    >>> [link.port for link in cspf(TEDatabase(links), "a", "b", 10)]
    ['wide']
    """
    order = count()
    queue: list[tuple[int, int, int, str, Path]] = [(0, 0, next(order), source, ())]
    settled = set()
    while queue:
        metric, hops, _, router, path = heapq.heappop(queue)
        if router == target:
            return path
        if router in settled:
            continue
        settled.add(router)
        for link in database.links_from(router):
            usable = link.suits(affinity) and database.available(link, tunnel) >= bandwidth
            if usable and link.target not in settled:
                step = (metric + link.metric, hops + 1, next(order), link.target, (*path, link))
                heapq.heappush(queue, step)
    return None


def widest(
    database: TEDatabase,
    source: str,
    target: str,
    tunnel: Hashable = None,
    affinity: tuple[int, int] = (0, 0),
) -> float | None:
    """The largest reservation that any path could take; None when there is no path at all."""
    queue = [(-float("inf"), source)]
    settled = set()
    while queue:
        negated, router = heapq.heappop(queue)
        if router == target:
            return -negated
        if router not in settled:
            settled.add(router)
            for link in database.links_from(router):
                if link.suits(affinity) and link not in database.down:
                    width = min(-negated, database.available(link, tunnel))
                    heapq.heappush(queue, (-width, link.target))
    return None
