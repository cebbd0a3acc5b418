"""A topology in figures."""

from typing import Any

import networkx as nx
import numpy as np

from mutant.routing.layout import Layout
from mutant.topologies.graph import Graph


def summarise(graph: Graph) -> dict[str, Any]:
    """A link counts once for both its directions. Bridges and cut nodes split it if they fail."""
    layout = Layout(graph.links, graph.routers)
    spans = layout.path(np.unique(layout.span, return_index=True)[1])
    plain: nx.MultiGraph[str] = nx.MultiGraph([(link.source, link.target) for link in spans])
    plain.add_nodes_from(layout.routers)
    capacities = [int(one) for one in layout.capacity]
    return {
        "nodes": len(layout.routers),
        "links": len(spans),
        "parts": nx.number_connected_components(plain),
        "bridges": sum(1 for _ in nx.bridges(plain)),
        "cut_nodes": sorted(nx.articulation_points(plain)),
        "domains": sorted({link.domain for link in graph.links} - {""}),
        "least_capacity": min(capacities, default=0),
        "most_capacity": max(capacities, default=0),
        "requests": len(graph.requests),
        "warnings": graph.notes,
    }
