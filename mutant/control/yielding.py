"""Soft pre-emption: weaker tunnels move or shrink first, and only then does the stronger grow."""

from collections.abc import Callable, Mapping
from typing import cast

from mutant.control.decision import fit
from mutant.errors import AdmissionError
from mutant.model.tunnel import Tunnel
from mutant.routing.database import TEDatabase
from mutant.routing.links import Reservation
from mutant.routing.placement import TunnelId, pinned_request
from mutant.routing.placer import WEAKEST, make_room
from mutant.routing.topology import Topology


def make_way(
    topology: Topology,
    ledger: TEDatabase,
    tunnels: Mapping[TunnelId, Tunnel],
    key: TunnelId,
    size: int,
    is_free: Callable[[TunnelId], bool],
) -> dict[TunnelId, Reservation]:
    """The changes to weaker tunnels after which this size fits; none if there are no such."""
    if tunnels[key].setup == WEAKEST or key not in topology.requests:
        return {}
    request = pinned_request(topology, ledger, key[0], tunnels[key], size)
    trial = ledger.copy()
    trial.release(key)
    if (found := make_room(trial, topology.method(request), request, size)) is None:
        return {}
    trial.take(key, size, *found[0])
    changes = {}
    for victim in cast(list[TunnelId], found[1]):
        if victim not in tunnels or tunnels[victim].routing != "explicit" or not is_free(victim):
            return {}
        old = ledger.reservations[victim]
        trial.book(victim, 0, old.path, old.backup)
        try:
            new, _ = fit(
                topology, trial, victim[0], tunnels[victim], old.bandwidth, None, forced=True
            )
        except AdmissionError:
            return {}
        trial.book(victim, new.bandwidth, new.path, new.backup)
        changes[victim] = new
    return changes
