"""A list of pairs as a graph: its connected groups, a forest within it, and a plan without its cycles."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Ints
from problems.jit import inlined, kernel
from solvers.kernels.edges import Edges


class Peeling(NamedTuple):
    """A forest taken apart leaf by leaf. Nodes are counted from 1, with the rows first."""

    leaves: Ints
    parents: Ints
    edges: Ints  # between the two


def peeled(edges: Edges, n: int, m: int) -> Peeling:
    """An edge is left out if it is forbidden, or closes a cycle with those before it."""
    steps = np.empty((3, n + m), np.int32)
    count = _peel(edges, n, np.arange(n + m + 1, dtype=np.int32), np.zeros((n + m + 1, 2), np.int32), steps)
    return Peeling(steps[0, :count], steps[1, :count], steps[2, :count])


@kernel
def _peel(edges: Edges, n: int, leaders: Ints, tally: Ints, steps: Ints) -> int:
    """A node's tally is its edges' number, and the XOR of their indices, which at a leaf is its one edge."""
    for e in range(len(edges.rows)):
        row, column = 1 + edges.rows[e], 1 + n + edges.columns[e]
        first, second = leader_of(leaders, row), leader_of(leaders, column)
        if edges.costs[e] < np.inf and first != second:
            leaders[max(first, second)] = min(first, second)
            for node in (row, column):
                tally[node, 0] += 1
                tally[node, 1] ^= e
    count = 0
    for first in range(len(tally)):
        node = first
        while tally[node, 0] == 1:
            e = tally[node, 1]
            parent = 2 + n + edges.rows[e] + edges.columns[e] - node
            steps[0, count], steps[1, count], steps[2, count] = node, parent, e
            count += 1
            tally[node, 0] = 0
            tally[parent, 0] -= 1
            tally[parent, 1] ^= e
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
