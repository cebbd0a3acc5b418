"""A directed multigraph as arrays, the form that kernels take."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
# A path as the numbers of its links.
Route = Ints
NO_ROUTE: Route = np.zeros(0, np.int64)


class Arcs(NamedTuple):
    """Link l runs from `tail[l]` to `head[l]`. Node n has `out[first_out[n]:first_out[n + 1]]`."""

    tail: Ints
    head: Ints
    first_out: Ints
    out: Ints
    first_in: Ints
    into: Ints

    @classmethod
    def of(cls, nodes: int, tails: ArrayLike, heads: ArrayLike) -> Self:
        def grouped(ends: Ints) -> tuple[Ints, Ints]:
            order = np.argsort(ends, kind="stable")
            return np.searchsorted(ends[order], np.arange(nodes + 1)), order

        tail, head = np.array(tails, np.int64), np.array(heads, np.int64)
        return cls(tail, head, *grouped(tail), *grouped(head))
