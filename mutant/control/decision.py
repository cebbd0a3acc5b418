"""Where a proposed size can go. No I/O: the ledger is all that is consulted."""

import math
from dataclasses import dataclass, replace

from mutant.errors import AdmissionError
from mutant.model.tunnel import Tunnel
from mutant.model.units import format_rate
from mutant.routing.cspf import cspf, widest
from mutant.routing.database import Path, Reservation, TEDatabase, cost
from mutant.routing.placement import find_backup, find_path, is_left_to_router
from mutant.routing.topology import Topology

GRAIN = 1000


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
) -> tuple[Reservation, str]:
    """The size and path to take, and a remark if it is less than was asked.

    Raises `AdmissionError` when the tunnel must stay as it is.
    """
    key = (head, tunnel.name)
    held = ledger.reservations[key]
    if tunnel.routing != "explicit" or is_left_to_router(topology, tunnel):
        return replace(held, bandwidth=size), ""
    backup = find_backup(topology, ledger, head, tunnel, size)
    remark, tail = "", topology.by_loopback[tunnel.destination]
    if tunnel.path:
        path = find_path(topology, ledger, head, tunnel, size)
        room = _room(ledger, key, path + backup)
    elif path := cspf(ledger, head, tail, size, key, tunnel.affinity) or ():
        room = size
    else:
        width = widest(ledger, head, tail, key, tunnel.affinity)
        room = -math.inf if width is None else width
    if room == -math.inf:
        raise AdmissionError("no path is up")
    if size > room:
        remark, size = f"{format_rate(size)} fits on no path", GRAIN * int(room // GRAIN)
        # Off a failed link, a smaller reservation is better than none.
        stranded = ledger.down.intersection(held.path)
        if size < tunnel.min or (size <= held.bandwidth and not stranded):
            raise AdmissionError(remark)
        remark += ", so it takes the largest size that does"
        path = find_path(topology, ledger, head, tunnel, size)
    can_stay = held.path and not tunnel.path and _room(ledger, key, held.path) >= size
    if can_stay and cost(held.path) <= cost(path):
        path = held.path
    if cost_bound and held.path and cost(path) > cost_bound * cost(held.path):
        raise AdmissionError(
            f"the path that fits costs {cost(path)}, over {cost_bound:g} times {cost(held.path)}"
        )
    return Reservation(size, path, backup), remark


def _room(ledger: TEDatabase, key: tuple[str, str], path: Path) -> float:
    return min(ledger.available(link, key) for link in path)
