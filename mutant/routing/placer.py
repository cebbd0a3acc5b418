"""Sets tunnels up in a ledger, and pre-empts weaker ones where nothing else makes room."""

from collections import deque
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from mutant.routing.database import TEDatabase
from mutant.routing.links import Request
from mutant.routing.method import Method
from mutant.routing.protection import Pair
from mutant.routing.search import Search

WEAKEST = 7


class Placer:
    """`preempted` has each tunnel that has been put off its path, whether it found another."""

    def __init__(
        self,
        database: TEDatabase,
        method_of: Callable[[Request], Method],
        requests: Mapping[Any, Request],
    ) -> None:
        self.database, self.method_of, self.requests = database, method_of, requests
        self.preempted: list[Hashable] = []

    def set_up(self, key: Hashable) -> bool:
        """Those that it pre-empts then look for other paths, and may pre-empt in their turn."""
        victims = self._take(key)
        waiting = deque(victims or ())
        while waiting:
            self.preempted.append(waiting[0])
            waiting += self._take(waiting.popleft()) or ()
        return victims is not None

    def _take(self, key: Hashable) -> list[Hashable] | None:
        database, request = self.database, self.requests[key]
        method, victims = self.method_of(request), list[Hashable]()
        database.terms[key] = method.terms(request)
        pair = method.find(Search.of(database.state, request, request.bandwidth))
        if pair is None:
            if (forced := make_room(database, method, request, request.bandwidth)) is None:
                return None
            pair, victims = forced
        database.take(key, request.bandwidth, *pair)
        return victims


def make_room(
    database: TEDatabase, method: Method, request: Request, bandwidth: int
) -> tuple[Pair, list[Hashable]] | None:
    """Find a path as if weaker tunnels were gone, and release those that are in its way."""
    state = database.state
    if request.setup == WEAKEST:
        return None
    pair = method.find(Search.of(state, request, bandwidth, state.room_at(request.setup)))
    if pair is None:
        return None
    return pair, clear(database, method, request, bandwidth, pair)


def clear(
    database: TEDatabase, method: Method, request: Request, bandwidth: int, pair: Pair
) -> list[Hashable]:
    """The weakest go first; among equals the smallest that is enough, or else the largest."""
    state, terms, held = database.state, database.terms, database.reservations
    shared, victims = method.terms(request).shared, []

    def lack(place: int) -> float:
        lent = state.free(pair[0], shared == "router")[place] if shared and place in pair[1] else 0
        left = state.capacity[place] - state.reserved[place] + lent
        return float(bandwidth - left) if bandwidth > state.room[place] + lent else 0

    for place in (*pair[0].tolist(), *pair[1].tolist()):
        link = database.layout.links[place]
        while (short := lack(place)) > 0:
            weaker = {
                key: held[key].bandwidth
                for key in database.crossing(link)
                if key in terms and terms[key].hold > request.setup and held[key].bandwidth
                if link in held[key].path or not terms[key].shared
            }
            hold = max(terms[key].hold for key in weaker)
            sizes = {key: size for key, size in weaker.items() if terms[key].hold == hold}
            victim = min(sizes, key=lambda key: (sizes[key] < short, abs(sizes[key] - short)))
            database.release(victim)
            victims.append(victim)
    return sorted(victims, key=lambda key: terms[key].hold)
