"""A pivot makes one violated pair tight, as in the network simplex method.

Within a tree, flow goes round the pair's cycle. Between two trees, it goes from one root to the other: they trade
mass, and a subtree changes sides. If that much mass would shift them noticeably, they are joined instead.
"""

import numpy as np
from numpy.typing import NDArray

from problems.jit import inlined, unsigned
from solvers.forest.basis.rehang import cut, follow, reroot
from solvers.forest.basis.trees import Forest, Records, Sides, height, trickle
from solvers.rounding import CANCELLED, PILED_UP


@inlined
def pivot(
    forest: Forest, sides: Sides, i: int, j: int, cost: float, tolerance: float, trade: float
) -> tuple[int, int, int, bool]:
    """Returns the tree, the row whose edge has left it (or i), the work done, and whether digits were lost."""
    nodes, trees = forest.nodes, forest.trees
    slack = cost - height(forest, i) + height(forest, j)
    sender, receiver = _tree_of(forest, i), _tree_of(forest, j)
    if sender == receiver:
        top, work = _push_round(forest, i, j)
    else:
        top, work = _push_across(forest, sides, i, j, -slack * trade)
    column_moves = top > forest.n if top else trees[sender].size > trees[receiver].size
    end, anchor = (j, i) if column_moves else (i, j)
    tree, left = (sender, receiver) if column_moves else (receiver, sender)
    if top:
        flow = nodes[top].flow
        loosened = min(top, nodes[top].parent)
        cut(forest, top)
    else:  # the smaller tree hangs on the larger, by an empty edge
        flow = trickle(sides, i, j)
        loosened = i
        trees[tree].unsettled += trees[left].unsettled
        trees[tree].slope += trees[left].slope
        trees[tree].traded += trees[left].traded
    reroot(forest, end, anchor, cost, flow)
    moved = follow(forest, end)
    if tree != left:
        trees[tree].size += moved
        trees[left].size -= moved
        trees[left].unsettled += 1
    if 2 * moved > trees[tree].size > forest.cluster_size:  # with the root near the middle, less moves next time
        reroot(forest, end, unsigned(0), 0.0, 0.0)
    trees[tree].unsettled += 1
    typical = tolerance / (10 * PILED_UP)  # a tenth of the potential that the tolerance was made from
    cancelled = abs(slack) > CANCELLED * (abs(cost) + abs(height(forest, anchor)) + typical) and moved > 1
    return tree, loosened, work + min(moved, forest.cluster_size), cancelled


@inlined
def _tree_of(forest: Forest, node: int) -> int:
    return forest.clusters[forest.seats[node].cluster].tree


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
def _push_across(forest: Forest, sides: Sides, i: int, j: int, shift: float) -> tuple[int, int]:
    """Push flow from the root of i's tree to that of j's, if an edge empties before the trees should shift so far.

    Returns as `_push_round` does, with node 0 if nothing was pushed. Joining two heavy trees at a light pair would hide
    their other violations, and settling would then pass only that pair's few nodes from one to the other.
    """
    nodes = forest.nodes
    sender, receiver = forest.trees[_tree_of(forest, i)], forest.trees[_tree_of(forest, j)]
    if not (sender.slope and receiver.slope):
        return unsigned(0), 0
    shift -= sender.traded / sender.slope - receiver.traded / receiver.slope
    row_path = forest.queue
    column_path = forest.queue[len(nodes) :]
    row_steps = _climb(nodes, i, row_path)
    column_steps = _climb(nodes, j, column_path)
    top, flow = _emptiest(nodes, row_path, row_steps, unsigned(0), shift / (1 / sender.slope + 1 / receiver.slope))
    top, flow = _emptiest(nodes, column_path, column_steps, top, flow)
    is_empty = not flow > trickle(sides, top, nodes[top].parent)  # such a subtree could pass to and fro for ever
    if not top or is_empty or _is_below(nodes, _tree_of(forest, top), top):  # a tree must keep the node that names it
        return unsigned(0), row_steps + column_steps
    _push(nodes, row_path, row_steps, row_steps, flow)
    _push(nodes, column_path, column_steps, column_steps, flow)
    nodes[top].flow = flow
    sender.traded += flow
    receiver.traded -= flow
    return top, row_steps + column_steps


@inlined
def _is_below(nodes: Records, node: int, top: int) -> bool:
    while node and node != top:
        node = nodes[node].parent
    return node == top


@inlined
def _climb(nodes: Records, node: int, path: NDArray[np.uint32]) -> int:
    """List the nodes on the way to the root, without it. Returns their number."""
    steps = 0
    while nodes[node].parent:
        path[unsigned(steps)] = node
        node = nodes[node].parent
        steps += 1
    return steps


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
