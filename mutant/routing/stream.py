"""Requests that come and go, placed as they arrive."""

import heapq
import math
from collections.abc import Sequence

from mutant.errors import InputError
from mutant.model.text import located
from mutant.routing.database import TEDatabase
from mutant.routing.layout import Layout
from mutant.routing.links import Request, Reservation
from mutant.routing.method import Methods
from mutant.routing.placer import Placer


class Stream:
    """A request's key is its place among the requests. `ended` has those whose time ran out."""

    def __init__(self, layout: Layout, methods: Methods, requests: Sequence[Request]) -> None:
        self.requests, self.database = requests, TEDatabase(layout)
        self.placer = Placer(self.database, methods.of, dict(enumerate(requests)))
        self.ended: dict[int, Reservation] = {}
        self._ends: list[tuple[float, int]] = []

    def arrivals(self) -> list[int]:
        return sorted(range(len(self.requests)), key=lambda key: self.requests[key].start)

    def advance(self, time: float) -> None:
        while self._ends and self._ends[0][0] <= time:
            key = heapq.heappop(self._ends)[1]
            if held := self.database.reservations.get(key):
                self.ended[key] = held
                self.database.release(key)

    def offer(self, key: int) -> bool:
        request = self.requests[key]
        self.advance(request.start)
        try:
            accepted = self.placer.set_up(key)
        except InputError as error:
            raise InputError(located(request.origin, str(error))) from None
        if accepted:
            self.began(key)
        return accepted

    def began(self, key: int) -> None:
        if (request := self.requests[key]).duration < math.inf:
            heapq.heappush(self._ends, (request.start + request.duration, key))

    def held(self, key: int) -> Reservation | None:
        """What the request has, or had at its end; None if it was rejected or lost."""
        return self.database.reservations.get(key) or self.ended.get(key)
