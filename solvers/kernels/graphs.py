"""A list of pairs as a graph: its connected groups, a forest within it, and a plan without its cycles."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.jit import inlined, kernel
from solvers.kernels.edges import Edges, Indices


class Graph(NamedTuple):
    """Each node's pairs lie together. Nodes are the rows, and then the columns."""

    starts: Ints
    others: Indices
    costs: Floats


def both_ways(pairs: sparse.csr_array) -> Graph:
    by_column = pairs.tocsc()
    return Graph(
        np.concatenate([pairs.indptr, pairs.nnz + by_column.indptr[1:]], dtype=np.int64),
        np.concatenate([pairs.indices + pairs.shape[0], by_column.indices], dtype=np.int32),
        np.concatenate([pairs.data, by_column.data]),
    )


class Peeling(NamedTuple):
    """A forest taken apart leaf by leaf. Nodes are counted from 1, with the rows first."""

    leaves: Ints
    parents: Ints
    edges: Ints  # between the two


def peeled(edges: Edges, n: int, m: int) -> Peeling:
    """An edge is left out if it is forbidden, or closes a cycle with those before it."""
    work = np.empty((6, n + m + 1), np.int32)
    count = peel(edges, n, m, work)
    return Peeling(*work[:3, :count].copy())


@kernel
def peel(edges: Edges, n: int, m: int, work: Ints) -> int:
    """Leaves the peeling in the first three of the six rows of `work`, and returns its length.

    Each node counts its edges, and keeps the XOR of their indices, which at a leaf is its one edge.
    """
    leaders, degrees, links = work[3], work[4], work[5]
    for node in range(n + m + 1):
        leaders[node] = node
        degrees[node] = links[node] = 0
    for e in range(len(edges.rows)):
        row, column = 1 + edges.rows[e], 1 + n + edges.columns[e]
        first, second = leader_of(leaders, row), leader_of(leaders, column)
        if edges.costs[e] < np.inf and first != second:
            leaders[max(first, second)] = min(first, second)
            for node in (row, column):
                degrees[node] += 1
                links[node] ^= e
    count = 0
    for first in range(n + m + 1):
        node = first
        while degrees[node] == 1:
            e = links[node]
            parent = 2 + n + edges.rows[e] + edges.columns[e] - node
            work[0, count], work[1, count], work[2, count] = node, parent, e
            count += 1
            degrees[node] = 0
            degrees[parent] -= 1
            links[parent] ^= e
            node = parent
    return count


@inlined
def leader_of(leaders: Ints, node: int) -> int:
    """The one node that stands for all that are joined to this one so far (union-find)."""
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node


def without_cycles(edges: Edges, n: int, m: int) -> Edges:
    """A forest with the same marginals. It changes the flows in place."""
    peeling = peeled(edges, n, m)
    upward = np.full(n + m, -1, np.int32)
    upward[peeling.leaves - 1] = peeling.edges
    is_extra = edges.flows > 0
    is_extra[peeling.edges] = False
    _cancel(edges, n, np.flatnonzero(is_extra), upward, np.full(n + m, -1, np.int64))
    return edges.select(upward[upward >= 0])


@kernel
def _cancel(edges: Edges, n: int, extras: Ints, upward: Ints, marks: Ints) -> None:
    """Push each extra edge's flow round its cycle, until some edge empties. `upward` has each node's to its parent."""
    for extra in extras:
        ends = edges.rows[extra] + 0, edges.columns[extra] + n
        node = ends[0]
        marks[node] = extra
        while upward[node] >= 0:
            node = _across(edges, n, upward[node], node)
            marks[node] = extra
        top = ends[1]
        while marks[top] != extra:
            top = _across(edges, n, upward[top], top)

        flow = edges.flows[extra]
        emptied = entry = -1
        for end in ends:
            node = end
            while node != top:
                if _loses(node, end, n) and edges.flows[upward[node]] < flow:
                    flow = edges.flows[upward[node]]
                    emptied, entry = node, end
                node = _across(edges, n, upward[node], node)
        edges.flows[extra] -= flow
        for end in ends:
            node = end
            while node != top:
                edges.flows[upward[node]] += -flow if _loses(node, end, n) else flow
                node = _across(edges, n, upward[node], node)

        edge = extra  # it takes the emptied one's place, and the path between the two is turned over
        while entry >= 0:
            edge, upward[entry] = upward[entry], edge
            entry = -1 if entry == emptied else _across(edges, n, edge, entry)


@inlined
def _across(edges: Edges, n: int, edge: int, node: int) -> int:
    return edges.rows[edge] + edges.columns[edge] + n - node


@inlined
def _loses(node: int, end: int, n: int) -> bool:
    """On the way up from an end of the extra edge, every other edge does."""
    return (node < n) != (end < n)
