"""Fails each link or router in turn, and tells what becomes of the tunnels."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from mutant.model.text import check_choice
from mutant.model.tunnel import Choice
from mutant.routing.arcs import Flags
from mutant.routing.layout import Layout
from mutant.routing.links import routers_of
from mutant.routing.method import Methods
from mutant.routing.restoration import MODES, restore
from mutant.routing.stream import Stream
from mutant.sim.routing import Requests, Source, prepare


@dataclass(frozen=True)
class Failure:
    """Tunnels are `switched` to their backups, `moved` to these paths, or `lost`. `ended` are
    those that begin or end at a failed router. A load is a share of what a link can reserve."""

    failed: str
    kind: str
    switched: list[str]
    moved: dict[str, list[str]]
    lost: list[str]
    ended: list[str]
    lost_bandwidth: int
    worst_link: str
    worst_load: float


@dataclass(frozen=True)
class WhatIf:
    """`rejected` are the requests that had no path to begin with."""

    failures: list[Failure]
    rejected: list[str]


def whatif(
    topology: Source,
    requests: Requests = None,
    algorithm: Choice = "cspf",
    protection: Choice | None = None,
    *,
    fail: str = "all",
    restoration: str = "path",
) -> WhatIf:
    """`fail` is `links`, `routers` or `all`; `restoration` is `path`, `segment` or `link`.

    A file of requests with a `path` column, as `Routing.save` writes it, begins on those paths.
    """
    check_choice(fail, "what fails", ["links", "routers", "all"])
    check_choice(restoration, "the restoration", MODES)
    graph, layout, listed = prepare(topology, requests, placed=True)
    layout.expect(10 * len(listed))
    stream = Stream(layout, Methods(layout, listed, algorithm, protection, graph.folder), listed)
    for key in stream.arrivals():
        stream.offer(key)
    for request in listed if isinstance(requests, str | Path) else ():
        request.pinned = request.pinned_backup = ()
    names = [one.name or f"{one.source}>{one.target}#{key + 1}" for key, one in enumerate(listed)]

    def name(key: Hashable) -> str:
        return names[cast(int, key)]

    failures = []
    for kind, failed, flags in _failures(layout, fail):
        result = restore(stream.placer, flags, restoration)
        gone = {cast(int, key): listed[cast(int, key)] for key in result.lost}
        ended = [
            k for k, one in gone.items() if kind == "router" and failed in (one.source, one.target)
        ]
        lost = sorted(gone.keys() - ended)
        loads = result.load / np.maximum(layout.capacity, 1)
        failures.append(
            Failure(
                failed,
                kind,
                [*map(name, result.switched)],
                {name(key): routers_of(path) for key, path in result.moved.items()},
                [*map(name, lost)],
                [*map(name, ended)],
                sum(listed[key].bandwidth for key in lost),
                str(layout.links[loads.argmax()]) if loads.any() else "",
                float(loads.max(initial=0)),
            )
        )
    return WhatIf(failures, [one for key, one in enumerate(names) if not stream.held(key)])


def _failures(layout: Layout, which: str) -> Iterator[tuple[str, str, Flags]]:
    for span, place in enumerate(np.unique(layout.span, return_index=True)[1]):
        link = layout.links[place]
        if which != "routers":
            yield "link", f"{link.source}:{link.port} - {link.target}", layout.span == span
    for number, router in enumerate(layout.routers if which != "links" else ()):
        yield "router", router, (layout.arcs.tail == number) | (layout.arcs.head == number)
