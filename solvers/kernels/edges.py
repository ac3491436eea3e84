"""Short lists of (row, column) pairs, which is all of a problem that our algorithms hold at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.jit import kernel

Indices = NDArray[np.int32]


class Edges(NamedTuple):
    rows: Indices
    columns: Indices
    costs: Floats
    flows: Floats

    def plan(self, shape: tuple[int, int]) -> sparse.coo_array:
        used = self.flows > 0
        return sparse.coo_array((self.flows[used], (self.rows[used], self.columns[used])), shape=shape)

    def marginals(self, shape: tuple[int, int]) -> list[Floats]:
        ends = (self.rows, self.columns)
        return [np.bincount(end, self.flows, size).astype(np.float64) for end, size in zip(ends, shape, strict=True)]

    @property
    def ends(self) -> tuple[Indices, Indices]:
        return self.rows, self.columns

    def transposed(self) -> "Edges":
        return Edges(self.columns, self.rows, self.costs, self.flows)

    def without_flows(self) -> "Edges":
        return Edges(self.rows, self.columns, self.costs, np.empty(0))

    def select(self, which: slice | NDArray[np.bool_] | Ints) -> "Edges":
        return Edges(self.rows[which], self.columns[which], self.costs[which], self.flows[which])


def blank_edges(count: int) -> Edges:
    return Edges(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count), np.zeros(count))


def bare_pairs(rows: Indices, columns: Indices, costs: Floats) -> Edges:
    """Their zero flows take no memory, and no kernel takes them as they are."""
    return Edges(rows, columns, costs, np.ndarray(len(rows), buffer=bytes(8), strides=(0,)))


def places_among(kept: Ints, size: int) -> Indices:
    """The new number of each of `size` nodes, or −1 if it is not kept."""
    places = np.full(size, -1, np.int32)
    places[kept] = np.arange(len(kept))
    return places


def joined(*lists: Edges) -> Edges:
    return Edges(*(np.concatenate(parts) for parts in zip(*lists, strict=True)))


def merged(shape: tuple[int, int], *lists: Edges) -> Edges:
    """The union, in row order. Of a repeated pair the first stays. Entries with a negative index are padding."""
    edges = joined(*lists)
    union = blank_edges(len(edges.rows))
    starts = np.zeros(shape[0] + 1, np.int64)
    last_row = np.full(shape[1], -1, np.int32)
    return union.select(slice(_merge(edges, starts, np.empty(len(edges.rows), np.int64), last_row, union)))


@kernel
def _merge(edges: Edges, starts: Ints, order: Ints, last_row: Indices, union: Edges) -> int:
    for e in range(len(order)):
        if min(edges.rows[e], edges.columns[e]) >= 0:
            starts[edges.rows[e] + 1] += 1
    for i in range(1, len(starts)):
        starts[i] += starts[i - 1]
    for e in range(len(order)):
        if min(edges.rows[e], edges.columns[e]) >= 0:
            order[starts[edges.rows[e]]] = e
            starts[edges.rows[e]] += 1
    count = 0
    for e in order[: starts[-1]]:
        i, j = edges.rows[e], edges.columns[e]
        if last_row[j] != i:
            last_row[j] = i
            union.rows[count], union.columns[count] = i, j
            union.costs[count], union.flows[count] = edges.costs[e], edges.flows[e]
            count += 1
    return count
