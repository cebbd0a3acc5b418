"""Two paths that no single failure breaks together, wherever such a pair exists."""

import numpy as np

from mutant.routing import flows
from mutant.routing.arcs import Arcs, Flags
from mutant.routing.layout import Layout
from mutant.routing.search import Search


class Disjoint:
    """A flow of two, where each router is split into an entrance and an exit."""

    def __init__(self, layout: Layout) -> None:
        self._layout, count = layout, len(layout.routers)
        routers = np.arange(count)
        tails = np.concatenate([layout.arcs.tail + count, routers])
        heads = np.concatenate([layout.arcs.head, routers + count])
        self._arcs = Arcs.of(2 * count, tails, heads)

    def links(self, search: Search, routers: bool) -> Flags | None:
        """The links of one such pair. Any path over them leaves another."""
        layout, count = self._layout, len(self._layout.routers)
        through = np.full(count, 1.0 if routers else 2.0)
        capacity = np.concatenate([search.room >= search.bandwidth, through])
        flow, work = np.zeros(len(capacity)), np.empty(4 * count, np.int64)
        ends = search.source + count, search.target
        if layout.run(flows.push)(self._arcs, capacity, flow, *ends, 2.0, work) < 2:
            return None
        used = flow[: len(layout.links)] > 0
        # The two directions of a link cancel out.
        once: Flags = used & (np.bincount(layout.span, used)[layout.span] == 1)
        return once
