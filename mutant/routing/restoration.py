"""Rerouting the tunnels that a failure breaks (Botha, section 5.1)."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from mutant.routing.arcs import NO_ROUTE, Flags, Floats, Route
from mutant.routing.links import Path
from mutant.routing.method import Method
from mutant.routing.placer import Placer
from mutant.routing.search import Search

MODES = ("path", "segment", "link")


@dataclass
class Restored:
    """`load` is what each link then carries: the tunnels on their paths, without idle backups."""

    load: Floats
    switched: list[Hashable] = field(default_factory=list)
    moved: dict[Hashable, Path] = field(default_factory=dict)
    lost: list[Hashable] = field(default_factory=list)


def restore(placer: Placer, failed: Flags, mode: str) -> Restored:
    """What would happen if these links failed. The placer's own ledger is left as it is.

    A backup that survives takes over. Other tunnels are rerouted by priority, unprotected:
    from the head (`path`), from the failure to the tail (`segment`), or round it (`link`).
    """
    before, requests = placer.database, placer.requests
    layout, links = before.layout, before.layout.path(np.flatnonzero(failed))
    held = before.reservations
    hit = dict.fromkeys(key for link in links for key in before.crossing(link))
    database = before.copy()
    database.terms = dict(before.terms)
    database.set_down({*before.down, *links})
    trial = Placer(database, lambda request: Method(placer.method_of(request).algorithm), requests)
    result, broken = Restored(np.zeros(len(failed))), {}
    for key in hit:
        route, backup = layout.route(held[key].path), layout.route(held[key].backup)
        if not failed[route].any():
            continue
        database.release(key)
        if len(backup) and not failed[backup].any():
            result.switched.append(key)
            continue
        broken[key] = parts = _kept_parts(route, failed, mode)
        database.terms[key] = before.terms[key]._replace(shared="")
        database.take(key, held[key].bandwidth, np.concatenate(parts), NO_ROUTE)
    for key in result.switched:
        # It keeps its place against all comers, for its backup was promised.
        del database.terms[key]
        database.book(key, held[key].bandwidth, held[key].backup)
    for key in sorted(broken, key=lambda key: requests[key].setup):
        database.release(key)
        if mode == "path":
            trial.set_up(key)
        elif not requests[key].pinned:
            _bypass(trial, key, *broken[key])
    for key in dict.fromkeys([*broken, *trial.preempted]):
        if key in database.reservations:
            result.moved[key] = database.reservations[key].path
        else:
            result.lost.append(key)
    result.load = database.state.working
    return result


def _kept_parts(route: Route, failed: Flags, mode: str) -> tuple[Route, Route]:
    places = np.flatnonzero(failed[route])
    head = NO_ROUTE if mode == "path" else route[: places[0]]
    return head, route[places[-1] + 1 :] if mode == "link" else NO_ROUTE


def _bypass(placer: Placer, key: Hashable, first: Route, last: Route) -> None:
    """The bypass keeps clear of the routers that the tunnel still passes, so there is no loop."""
    database, request = placer.database, placer.requests[key]
    arcs, whole = database.layout.arcs, Search.of(database.state, request, request.bandwidth)
    start = arcs.head[first[-1]] if len(first) else whole.source
    end = arcs.tail[last[0]] if len(last) else whole.target
    search = whole.between(start, end, len(first) + len(last))
    search = search.avoiding([*arcs.tail[first].tolist(), *arcs.head[last].tolist()])
    if (bypass := placer.method_of(request).algorithm.path(search)) is not None:
        database.take(key, request.bandwidth, np.concatenate([first, bypass, last]), NO_ROUTE)
