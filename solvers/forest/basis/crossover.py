"""From a plan with a few cycles to a forest with the same marginals."""

import numpy as np

from problems.arrays import Ints
from problems.jit import inlined, kernel
from solvers.forest.basis.planting import peeled
from solvers.kernels.edges import Edges


def without_cycles(edges: Edges, n: int, m: int) -> Edges:
    """It changes the flows in place."""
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
