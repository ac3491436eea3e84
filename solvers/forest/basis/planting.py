"""Make a basis of a start's edges."""

import numpy as np

from problems.arrays import Ints
from problems.jit import inlined, kernel, unsigned
from solvers.forest.basis.trees import Forest, empty_forest, move_node
from solvers.forest.stage import Answer
from solvers.kernels.edges import Edges


def planted(answer: Answer) -> Forest:
    """Its trees are not settled yet. Flows play no part, as the masses determine them."""
    n = len(answer.f)
    forest = empty_forest(n, len(answer.g))
    if len(answer.edges.rows):
        levels = forest.heights["rise"]
        levels[1 : 1 + n] = answer.f
        levels[1 + n : -1] = -answer.g
        count = len(forest.nodes)
        _hang_leaves(forest, answer.edges, np.arange(count, dtype=np.int32), np.zeros((count, 2), np.int32))
    return forest


@kernel
def _hang_leaves(forest: Forest, edges: Edges, leaders: Ints, tally: Ints) -> None:
    """Peel off leaves, each below its one neighbour. A node's tally is its edges' number, and their indices' XOR."""
    for e in range(len(edges.rows)):
        row = 1 + edges.rows[e]
        column = 1 + forest.n + edges.columns[e]
        first, second = _leader(leaders, row), _leader(leaders, column)
        if edges.costs[e] < np.inf and first != second:
            leaders[max(first, second)] = min(first, second)
            for node in (row, column):
                tally[node, 0] += 1
                tally[node, 1] ^= e
    for first in range(len(tally)):
        node = first
        while tally[node, 0] == 1:
            e = tally[node, 1]
            parent = 2 + forest.n + edges.rows[e] + edges.columns[e] - node
            move_node(forest, unsigned(node), unsigned(parent))
            forest.families[node].cost = edges.costs[e]
            tally[node, 0] = 0
            tally[parent, 0] -= 1
            tally[parent, 1] ^= e
            node = parent


@inlined
def _leader(leaders: Ints, node: int) -> int:
    """Of the nodes that are joined to this one so far."""
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node
