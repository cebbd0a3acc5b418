"""Where a proposed size can go. No I/O: the ledger is all that is consulted."""

import math
from dataclasses import dataclass, replace

from mutant.model.tunnel import Tunnel
from mutant.model.units import format_rate
from mutant.routing.database import TEDatabase
from mutant.routing.links import Reservation
from mutant.routing.placement import is_left_to_router, pinned_request
from mutant.routing.resizing import GRAIN, Held, refit
from mutant.routing.search import Search
from mutant.routing.topology import Topology


@dataclass(frozen=True)
class Decision:
    """`outcome` is `done`, `dry-run`, `refused`, `failed` or `pending`; `detail` says more.

    `tunnel` is empty when a router was given back configuration that it had lost.
    """

    time: float
    router: str
    tunnel: str
    old_bandwidth: int
    new_bandwidth: int
    old_path: list[str]
    new_path: list[str]
    reason: str
    outcome: str
    detail: str = ""

    def __str__(self) -> str:
        sizes = f"{format_rate(self.old_bandwidth)} -> {format_rate(self.new_bandwidth)}"
        moved = self.new_path != self.old_path
        move = f", moves to {' > '.join(self.new_path)}" if moved else ""
        outcome = "" if self.outcome == "done" else f" [{self.outcome}]"
        notes = "; ".join(filter(None, (self.reason, self.detail)))
        what = f":{self.tunnel} {sizes}{move}" if self.tunnel else " is restored"
        return f"{self.router}{what}{outcome} ({notes})"


def whole_size(tunnel: Tunnel, proposal: float) -> int:
    """Routers signal kbit/s, so a proposal is rounded up to that, within the tunnel's limits."""
    size = GRAIN * math.ceil(round(proposal) / GRAIN)
    return size if tunnel.max is None else min(size, tunnel.max)


def fit(
    topology: Topology,
    ledger: TEDatabase,
    head: str,
    tunnel: Tunnel,
    size: int,
    cost_bound: float | None,
    *,
    forced: bool = False,
    afresh: bool = False,
) -> tuple[Reservation, str]:
    """The size and path to take, and a remark if it is less than was asked.

    Raises `AdmissionError` when the tunnel must stay as it is.
    """
    key = (head, tunnel.name)
    held = ledger.reservations[key]
    if tunnel.routing != "explicit" or is_left_to_router(topology, tunnel):
        return replace(held, bandwidth=size), ""
    layout, request = topology.layout, pinned_request(topology, ledger, head, tunnel, size)
    old = Held(held.bandwidth, layout.route(held.path), layout.route(held.backup))
    forced = forced or not ledger.down.isdisjoint(held.path)
    with ledger.without(key) as state:
        search, method = Search.of(state, request, size), topology.method(request)
        new, remark = refit(method, search, old, tunnel.min, cost_bound, forced, afresh)
    return Reservation(new.bandwidth, layout.path(new.route), layout.path(new.backup)), remark
