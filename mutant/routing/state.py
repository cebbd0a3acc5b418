"""What is reserved on each link, shared backups included. It does not know by which tunnel."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from mutant.routing.arcs import Floats, Ints, Route
from mutant.routing.compiler import kernel
from mutant.routing.layout import Layout

# The rows of a state's table. HELD is the first of eight, one for each hold priority.
CEILING, RESERVED, ROOM, TUNNELS, POOL, SPARE, HELD = range(7)


class Terms(NamedTuple):
    """How a tunnel holds its bandwidth. Its backup is `shared` against the failure of a `link`
    or a `router`, or not at all."""

    hold: int = 0
    shared: str = ""


@kernel
def carry(table: Floats, route: Route, bandwidth: float, sign: int, hold: int) -> None:
    for link in route:
        table[RESERVED, link] += sign * bandwidth
        table[HELD + hold, link] += sign * bandwidth
        table[TUNNELS, link] += sign
        if table[CEILING, link] >= 0:
            table[ROOM, link] = max(table[CEILING, link] - table[RESERVED, link], 0.0)


@kernel
def share(table: Floats, loads: Floats, backup: Route, risks: Ints, amount: float) -> None:
    """A link's pool is the largest entry of its row, so a release is exact (Norden, 4.1)."""
    for link in backup:
        for risk in risks:
            loads[link, risk] += amount
        pool = loads[link].max()
        table[RESERVED, link] += pool - table[POOL, link]
        table[POOL, link] = pool
        if table[CEILING, link] >= 0:
            table[ROOM, link] = max(table[CEILING, link] - table[RESERVED, link], 0.0)


class LinkState:
    """Arrays with a value for each link: `capacity`, `reserved`, `residual`, `tunnels`, `metric`
    and `length`. These are what a cost function reads.

    `room` is the residual, or minus infinity on a link that is down. `loads[link, failure]` is
    Norden's backup load distribution matrix: what that failure would switch onto the link.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.capacity, self.metric, self.length = layout.capacity, layout.metric, layout.length
        self.table = np.zeros((HELD + 8, len(layout.links)))
        self.table[[CEILING, ROOM]] = self.capacity
        self.reserved: Floats = self.table[RESERVED]
        self.room: Floats = self.table[ROOM]
        self.tunnels: Floats = self.table[TUNNELS]
        self.pool: Floats = self.table[POOL]
        self._loads: Floats | None = None

    @property
    def residual(self) -> Floats:
        return np.maximum(self.room, 0)

    @property
    def working(self) -> Floats:
        """What is reserved for paths, and not for backups."""
        working: Floats = self.reserved - self.pool - self.table[SPARE]
        return working

    @property
    def loads(self) -> Floats:
        if self._loads is None:
            failures = self.layout.spans + len(self.layout.routers)
            self._loads = np.zeros((len(self.capacity), failures))
        return self._loads

    def copy(self) -> Self:
        twin = type(self)(self.layout)
        twin.table[:] = self.table
        twin._loads = None if self._loads is None else self._loads.copy()
        return twin

    def believe(self, truth: "LinkState", reserved: Floats) -> None:
        """Become that state as seen by a router that takes this much to be reserved."""
        self.table[:HELD], self._loads = truth.table[:HELD], truth._loads
        self.reserved[:] = reserved
        np.maximum(self.capacity - reserved, 0, out=self.room, where=truth.room >= 0)

    def for_reading(self) -> Self:
        twin = copy(self)
        for name in ("capacity", "metric", "length", "reserved", "tunnels"):
            view = getattr(self, name).view()
            view.flags.writeable = False
            setattr(twin, name, view)
        return twin

    def set_down(self, down: Ints) -> None:
        self.table[CEILING] = self.capacity
        self.room[:] = np.maximum(self.capacity - self.reserved, 0)
        self.table[CEILING, down] = self.room[down] = -np.inf

    def add(self, bandwidth: float, route: Route, backup: Route, terms: Terms, sign: int) -> None:
        """Book a tunnel, or with a `sign` of -1 release it."""
        run = self.layout.run
        if len(backup) and terms.shared:
            risks = self.layout.risks(route, terms.shared == "router")
            run(share)(self.table, self.loads, backup, risks, float(sign * bandwidth))
        elif len(backup):
            idle = np.array([link for link in backup.tolist() if link not in route], np.int64)
            self.table[SPARE, idle] += sign * bandwidth
            route = np.concatenate([route, idle])
        run(carry)(self.table, route, float(bandwidth), sign, terms.hold)

    def free(self, route: Route, routers: bool) -> Floats:
        """Of each link's pool, what a backup for this route could use for nothing (eq. 3)."""
        risks = self.layout.risks(route, routers)
        free: Floats = self.pool - self.loads[:, risks].max(axis=1, initial=0)
        return free

    def room_at(self, setup: int) -> Floats:
        """The room that there would be without the tunnels that this priority may pre-empt."""
        left = self.table[CEILING] - self.reserved + self.table[HELD + setup + 1 :].sum(axis=0)
        return np.where(self.room < 0, -np.inf, np.maximum(left, 0))
