"""The ledger of what each tunnel has reserved."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Self

from mutant.errors import AdmissionError
from mutant.model.units import format_rate
from mutant.routing.arcs import NO_ROUTE, Route
from mutant.routing.layout import Layout
from mutant.routing.links import Link, Path, Reservation
from mutant.routing.state import LinkState, Terms

_FIXED = Terms()


class TEDatabase:
    """A tunnel's `terms` are set before it is booked. One without any is never pre-empted."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.state = layout, LinkState(layout)
        self.reservations: dict[Hashable, Reservation] = {}
        self.terms: dict[Hashable, Terms] = {}
        self._down: frozenset[Link] = frozenset()
        self._crossing: dict[Link, dict[Hashable, None]] | None = None

    def copy(self) -> Self:
        twin = type(self)(self.layout)
        twin.state, twin.reservations = self.state.copy(), dict(self.reservations)
        twin.terms, twin._down = self.terms, self._down
        return twin

    @property
    def down(self) -> frozenset[Link]:
        return self._down

    def set_down(self, links: Iterable[Link]) -> None:
        self._down = frozenset(links)
        self.state.set_down(self.layout.route(self._down))

    def reserved(self, link: Link) -> int:
        return int(self.state.reserved[self.layout.place[link]])

    def available(self, link: Link, tunnel: Hashable = None) -> float:
        """What `tunnel` could hold on the link. It shares its own old reservation."""
        with self.without(tunnel) as state:
            return float(state.room[self.layout.place[link]])

    def crossing(self, link: Link) -> list[Hashable]:
        """The tunnels whose path or backup is on a link."""
        if self._crossing is None:
            self._crossing = defaultdict(dict)
            for tunnel, held in self.reservations.items():
                for one in held.links:
                    self._crossing[one][tunnel] = None
        return list(self._crossing[link])

    @contextmanager
    def without(self, tunnel: Hashable) -> Iterator[LinkState]:
        """The links as they would be without this tunnel: the view of make-before-break."""
        held = self.reservations.get(tunnel)
        if held:
            self._add(tunnel, held, -1)
        try:
            yield self.state
        finally:
            if held:
                self._add(tunnel, held, 1)

    def check(self, tunnel: Hashable, bandwidth: int, path: Path, backup: Path = ()) -> None:
        """Raise unless this would fit in place of the tunnel's old reservation."""
        route, shared = self.layout.route(path), self.terms.get(tunnel, _FIXED).shared
        with self.without(tunnel) as state:
            spare = state.room + state.free(route, shared == "router") if shared else state.room
            lefts = [*state.room[route], *spare[self.layout.route(backup)]]
        for link, left in zip(path + backup, lefts, strict=True):
            if left < 0:
                raise AdmissionError(f"the link {link} is down")
            if left < bandwidth:
                raise AdmissionError(
                    f"{format_rate(bandwidth)} does not fit on {link}, "
                    f"which has {format_rate(left)} of {format_rate(link.reservable)} left"
                )

    def admit(self, tunnel: Hashable, bandwidth: int, path: Path, backup: Path = ()) -> None:
        self.check(tunnel, bandwidth, path, backup)
        self.book(tunnel, bandwidth, path, backup)

    def book(self, tunnel: Hashable, bandwidth: int, path: Path, backup: Path = ()) -> None:
        """Note a reservation that a router holds, whether it fits or not."""
        self.take(tunnel, bandwidth, self.layout.route(path), self.layout.route(backup))

    def take(self, tunnel: Hashable, bandwidth: int, route: Route, backup: Route) -> None:
        """`book`, by the links' numbers."""
        if tunnel in self.reservations:
            self.release(tunnel)
        path = self.layout.path
        held = Reservation(bandwidth, path(route), path(backup) if len(backup) else ())
        self.reservations[tunnel] = held
        self.state.add(bandwidth, route, backup, self.terms.get(tunnel, _FIXED), 1)
        if self._crossing is not None:
            for link in held.links:
                self._crossing[link][tunnel] = None

    def release(self, tunnel: Hashable) -> None:
        if old := self.reservations.pop(tunnel, None):
            self._add(tunnel, old, -1)
            if self._crossing is not None:
                for link in old.links:
                    self._crossing[link].pop(tunnel, None)

    def _add(self, tunnel: Hashable, held: Reservation, sign: int) -> None:
        route = self.layout.route
        backup = route(held.backup) if held.backup else NO_ROUTE
        terms = self.terms.get(tunnel, _FIXED)
        self.state.add(held.bandwidth, route(held.path), backup, terms, sign)
