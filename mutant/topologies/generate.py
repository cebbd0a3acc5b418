"""Seeded networks of a given size, for studies whose own topologies are not published."""

import math
from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np

from mutant.errors import InputError
from mutant.routing.arcs import Floats
from mutant.routing.links import Link
from mutant.topologies.graph import Graph

MAX_NODES = 2000
METRIC_ACROSS = 100


def generate_graph(
    nodes: int, speeds: Mapping[int, int], seed: int = 0, domain: str = "", prefix: str = "n"
) -> Graph:
    """`speeds` gives the number of links of each capacity.

    Routers lie at random in a square. A ring joins them all, so that no single failure cuts the
    network; the other links favour short distances. The metric is the distance, and the fastest
    links are those that most shortest paths cross.
    """
    count, random = sum(speeds.values()), np.random.default_rng(seed)
    if not 3 <= nodes <= MAX_NODES or not nodes <= count <= nodes * (nodes - 1) // 2:
        raise InputError(
            f"a generated network has 3 to {MAX_NODES:,} nodes, at least as many links, and no "
            "two between the same nodes"
        )
    at = random.random((nodes, 2))
    apart = np.linalg.norm(at[:, None] - at, axis=2)
    ring = _short_ring(apart)
    graph: nx.Graph[int] = nx.Graph(zip(ring, [*ring[1:], ring[0]], strict=True))
    near, far = np.triu_indices(nodes, 1)
    for pair in np.argsort(apart[near, far] * random.exponential(size=len(near)) ** 0.25):
        if graph.number_of_edges() == count:
            break
        graph.add_edge(int(near[pair]), int(far[pair]))
    for a, b, data in graph.edges(data=True):
        data["metric"] = max(1, round(METRIC_ACROSS * apart[a, b]))
    busy = nx.edge_betweenness_centrality(graph, min(nodes, 100), weight="metric", seed=seed)
    capacities = [speed for speed in sorted(speeds, reverse=True) for _ in range(speeds[speed])]
    names, links = [f"{prefix}{number + 1}" for number in range(nodes)], list[Link]()
    for (a, b), capacity in zip(sorted(busy, key=lambda e: -busy[e]), capacities, strict=True):
        links += _both_ways(names[a], names[b], links, graph[a][b]["metric"], capacity, domain)
    return Graph(
        names,
        links,
        positions={name: (x, y) for name, (x, y) in zip(names, at.tolist(), strict=True)},
    )


def join_areas(backbone: Graph, areas: Sequence[Graph], borders: int, seed: int = 0) -> Graph:
    """Each area shares its first routers, as its border routers, with part of the backbone."""
    random, whole = np.random.default_rng(seed), Graph([*backbone.routers], [*backbone.links])
    free = list(backbone.routers)
    if borders * len(areas) > len(free) or any(borders >= len(area.routers) for area in areas):
        raise InputError("there are too few routers for so many border routers")
    for area in areas:
        centre = backbone.positions[free[random.integers(len(free))]]
        free.sort(key=lambda name: math.dist(backbone.positions[name], centre))
        names, free = dict(zip(area.routers, free[:borders], strict=False)), free[borders:]
        whole.routers += area.routers[borders:]
        for link in area.links[::2]:
            a, b = (names.get(end, end) for end in (link.source, link.target))
            whole.links += _both_ways(a, b, whole.links, link.metric, link.reservable, link.domain)
    return whole


def _both_ways(
    a: str, b: str, others: list[Link], metric: float, capacity: float, domain: str
) -> list[Link]:
    port = str(len(others) // 2 + 1)
    return [
        Link(*ends, port, metric, capacity, port, length=metric, domain=domain)
        for ends in ((a, b), (b, a))
    ]


def _short_ring(apart: Floats) -> list[int]:
    """Each router in turn goes where it lengthens the ring least."""
    ring = [0, 1]
    for node in range(2, len(apart)):
        after = np.roll(ring, -1)
        detour = apart[node, ring] + apart[node, after] - apart[ring, after]
        ring.insert(int(detour.argmin()) + 1, node)
    return ring
