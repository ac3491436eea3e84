"""Make a basis of a start's edges."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Ints
from problems.jit import inlined, kernel, unsigned
from solvers.forest.basis.trees import Forest, empty_forest, move_node
from solvers.forest.stage import Answer
from solvers.kernels.edges import Edges


class Peeling(NamedTuple):
    """A forest taken apart leaf by leaf. Nodes are counted from 1, with the rows first."""

    leaves: Ints
    parents: Ints
    edges: Ints  # between the two


def planted(answer: Answer) -> Forest:
    """Its trees are not settled yet. Flows play no part, as the masses determine them."""
    n, m = len(answer.f), len(answer.g)
    forest = empty_forest(n, m)
    if len(answer.edges.rows):
        levels = forest.heights["rise"]
        levels[1 : 1 + n], levels[1 + n : -1] = answer.f, -answer.g
        _hang(forest, answer.edges, peeled(answer.edges, n, m))
    return forest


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
        first, second = _leader(leaders, row), _leader(leaders, column)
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
def _leader(leaders: Ints, node: int) -> int:
    """Of the nodes that are joined to this one so far."""
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node


@kernel
def _hang(forest: Forest, edges: Edges, peeling: Peeling) -> None:
    for k in range(len(peeling.leaves)):
        move_node(forest, unsigned(peeling.leaves[k]), unsigned(peeling.parents[k]))
        forest.families[peeling.leaves[k]].cost = edges.costs[peeling.edges[k]]
