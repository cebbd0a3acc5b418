"""Places a list of requests on a topology."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from mutant.errors import InputError
from mutant.model.text import located
from mutant.model.tunnel import Choice
from mutant.routing.layout import Layout
from mutant.routing.links import Request, routers_of
from mutant.routing.method import Methods, name_of
from mutant.routing.stream import Stream
from mutant.topologies.graph import Graph
from mutant.topologies.reader import read_topology
from mutant.topologies.requests import read_requests
from mutant.traces.table import write_table

Source = Graph | str | Path
Requests = Iterable[Request] | str | Path | None


class Routing:
    """Where each of `requests` went. A path has its routers from head to tail, or none."""

    def __init__(self, algorithm: str, stream: Stream, rejected: int) -> None:
        self.algorithm, self.requests = algorithm, stream.requests
        self._stream, self._rejected = stream, rejected
        self._held = [stream.held(key) for key in range(len(stream.requests))]

    @cached_property
    def paths(self) -> list[list[str]]:
        return [routers_of(held.path) if held else [] for held in self._held]

    @cached_property
    def backups(self) -> list[list[str]]:
        return [routers_of(held.backup) if held else [] for held in self._held]

    @cached_property
    def summary(self) -> dict[str, float]:
        """`preempted` counts those that found no other path. Loads are after the last arrival."""
        state, held = self._stream.database.state, [one for one in self._held if one]
        shares = state.reserved / np.maximum(state.capacity, 1)
        return {
            "requests": len(self.requests),
            "accepted": len(held),
            "rejected": self._rejected,
            "preempted": len(self.requests) - len(held) - self._rejected,
            "requested_bandwidth": sum(one.bandwidth for one in self.requests),
            "accepted_bandwidth": sum(one.bandwidth for one in held),
            "mean_hops": sum(len(one.path) for one in held) / max(len(held), 1),
            "mean_load": float(shares.sum() / max(len(shares), 1)),
            "worst_load": float(shares.max(initial=0)),
            "backup_bandwidth": int((state.reserved - state.working).sum()),
        }

    def save(self, path: str | Path) -> None:
        """Write the requests as CSV with their paths, and the links' ports if some are parallel."""
        columns, links = _request_columns(self.requests), self._stream.database.layout.links
        parallel = len({(link.source, link.target) for link in links}) < len(links)
        for name, paths in (("path", self.paths), ("backup", self.backups)):
            if name == "path" or any(paths) or self._is_protected():
                columns[name] = [">".join(one) for one in paths]
                ports = ([k.port for k in getattr(one, name, ())] for one in self._held)
                columns |= {f"{name}_links": [">".join(one) for one in ports]} if parallel else {}
        write_table(Path(path), list(columns), zip(*columns.values(), strict=True))

    def _is_protected(self) -> bool:
        return any(self._stream.placer.method_of(one).protection for one in self.requests)


def route(
    topology: Source,
    requests: Requests = None,
    algorithm: Choice = "cspf",
    protection: Choice | None = None,
) -> Routing:
    """Place requests by their starts, and in order. Without any, those of the topology's file.

    `algorithm` and `protection` are a name, or a mapping of `name` and settings; `algorithm`
    may also be a cost function.
    """
    graph, layout, listed = prepare(topology, requests)
    stream = Stream(layout, Methods(layout, listed, algorithm, protection, graph.folder), listed)
    rejected = sum(not stream.offer(key) for key in stream.arrivals())
    return Routing(name_of(algorithm), stream, rejected)


def bound(topology: Source, requests: Requests = None) -> float:
    """No algorithm could have accepted more bit/s of these requests than this."""
    from mutant.routing.bound import upper_bound

    return upper_bound(*prepare(topology, requests)[1:])


def prepare(
    topology: Source, requests: Requests, placed: bool = False
) -> tuple[Graph, Layout, list[Request]]:
    graph = topology if isinstance(topology, Graph) else read_topology(topology)
    if requests is None and not graph.requests:
        raise InputError("the topology has no tunnels or demands of its own; give requests")
    if isinstance(requests, str | Path):
        requests = read_requests(requests, graph, placed=placed)
    layout, listed = (
        Layout(graph.links, graph.routers),
        graph.requests if requests is None else [*requests],
    )
    for request in listed:
        try:
            layout.check(request)
        except InputError as error:
            raise InputError(located(request.origin, str(error))) from None
    return graph, layout, listed


def _request_columns(requests: Sequence[Request]) -> dict[str, list[object]]:
    """Those that are needed, and those in which any request is not as usual."""

    def cells(one: Request) -> dict[str, object]:
        value, mask = one.affinity
        return {
            "from": one.source,
            "to": one.target,
            "bandwidth": one.bandwidth,
            "start": f"{one.start:.15g}",
            "duration": "" if one.duration == math.inf else f"{one.duration:.15g}",
            "name": one.name,
            "priority": one.setup,
            "hold": one.hold,
            "max_hops": one.max_hops or "",
            "affinity": value,
            "mask": mask,
            "exclude": "|".join(one.exclude),
        }

    usual, rows = cells(Request("", "?", 0)), [cells(one) for one in requests]
    used = {name for name in usual if any(row[name] != usual[name] for row in rows)}
    for together in (["from", "to", "bandwidth"], ["start", "duration"], ["affinity", "mask"]):
        used.update(together if "from" in together or used.intersection(together) else ())
    return {name: [row[name] for row in rows] for name in usual if name in used}
