"""A pivot makes one violated pair tight and keeps all marginals, as in the network simplex method."""

import numpy as np
from numpy.typing import NDArray

from problems.jit import inlined, unsigned
from solvers.forest.basis.rehang import cut, follow, reroot
from solvers.forest.basis.trees import Forest, Records, Sides, height, trickle
from solvers.rounding import CANCELLED, PILED_UP


@inlined
def pivot(forest: Forest, sides: Sides, i: int, j: int, cost: float, tolerance: float) -> tuple[int, int, int, bool]:
    """Returns the tree, the row whose edge has left it (or i), the work done, and whether digits were lost."""
    nodes, seats, trees = forest.nodes, forest.seats, forest.trees
    slack = cost - height(forest, i) + height(forest, j)
    tree, other = forest.clusters[seats[j].cluster].tree, forest.clusters[seats[i].cluster].tree
    end = i
    anchor = j
    loosened = i
    work = 0
    if tree != other:  # hang the smaller tree on the larger, by an empty edge
        if trees[other].size > trees[tree].size:
            tree, other, end, anchor = other, tree, j, i
        trees[tree].size += trees[other].size
        trees[tree].unsettled += trees[other].unsettled
        flow = trickle(sides, i, j)
    else:
        top, work = _push_round(forest, i, j)
        end, anchor = (j, i) if top > forest.n else (i, j)
        flow = nodes[top].flow
        loosened = min(top, nodes[top].parent)
        cut(forest, top)
    reroot(forest, end, anchor, cost, flow)
    moved = follow(forest, end)
    if 2 * moved > trees[tree].size > forest.cluster_size:  # with the root near the middle, less moves next time
        reroot(forest, end, unsigned(0), 0.0, 0.0)
    trees[tree].unsettled += 1
    typical = tolerance / (10 * PILED_UP)  # a tenth of the potential that the tolerance was made from
    cancelled = abs(slack) > CANCELLED * (abs(cost) + abs(height(forest, anchor)) + typical) and moved > 1
    return tree, loosened, work + min(moved, forest.cluster_size), cancelled


@inlined
def _push_round(forest: Forest, i: int, j: int) -> tuple[int, int]:
    """Push flow round the cycle that (i, j) closes, until an edge empties.

    Returns that edge's lower node, whose flow is now the amount pushed, and the cycle's length.
    """
    nodes = forest.nodes
    steps = 0
    row_path = forest.queue
    column_path = forest.queue[len(nodes) :]
    while True:  # from both ends at once, so that the two wait for memory together
        row_path[unsigned(steps)] = i
        column_path[unsigned(steps)] = j
        steps += 1
        if nodes[i].mark and i:
            row_steps = steps - 1
            column_steps = nodes[i].mark - 1
            break
        nodes[i].mark = steps
        if nodes[j].mark and j:
            row_steps = nodes[j].mark - 1
            column_steps = steps - 1
            break
        nodes[j].mark = steps
        i = nodes[i].parent
        j = nodes[j].parent

    top, flow = _emptiest(nodes, row_path, row_steps, unsigned(0), np.inf)
    top, flow = _emptiest(nodes, column_path, column_steps, top, flow)
    _push(nodes, row_path, row_steps, steps, flow)
    _push(nodes, column_path, column_steps, steps, flow)
    nodes[top].flow = flow
    return top, row_steps + column_steps


@inlined
def _emptiest(nodes: Records, path: NDArray[np.uint32], count: int, top: int, least: float) -> tuple[int, float]:
    """On the way up from either end, every other edge loses flow."""
    for k in range(0, count, 2):
        node = path[unsigned(k)]
        top = node if nodes[node].flow < least else top
        least = min(least, nodes[node].flow)
    return top, least


@inlined
def _push(nodes: Records, path: NDArray[np.uint32], count: int, marked: int, flow: float) -> None:
    for k in range(count):
        node = nodes[path[k]]
        node.flow -= flow
        node.mark = 0
        flow = -flow
    for k in range(count, marked):
        nodes[path[unsigned(k)]].mark = 0
