"""The plain network simplex method, for a small balanced matrix. It prices whole rows with vector instructions.

So few nodes need no clusters: each keeps the set of those below it as bits. The columns are the first nodes, and the
rows follow them. As in `forest`, a height is f for a row and −g for a column.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.arrays import Floats, Ints
from problems.jit import inlined, kernel, unsigned, wide
from solvers.kernels.lanes import LANES, below, every, first_lane, least, lesser, load
from solvers.kernels.roots import added
from solvers.rounding import MANY_STEPS, ONE_STEP, REAL, SHARP
from solvers.small.workspace import EDGES, IS_SHARP, PIVOTS, Workspace

MOST_NODES = 640  # up to which pricing whole rows beats a list of candidates, and sets of bits beat clusters
BLOCK = 3  # rows that compete for a pivot; more find better ones, and take longer to price
MOST_PIVOTS = 50  # for each node, after which rounding is to blame and it gives up


class Tree(NamedTuple):
    costs: Floats  # with rows of whole lanes
    parents: Ints  # the root is its own
    flows: Floats  # on the edge to the parent
    heights: Floats
    members: NDArray[np.int64]  # each node's subtree as a set; then a spare set, and the empty one


def words_for(nodes: int) -> int:
    """Enough for the parents and the sets."""
    return (nodes + LANES + 2) * (2 + (nodes + LANES) // 64)


@kernel
def solve(costs: Floats, a: Floats, b: Floats, work: Workspace) -> None:
    """The rows of `costs` are filled up to whole lanes with ∞."""
    (n, width), m = costs.shape, len(b)
    size = width + n
    words = 1 + size // 64
    members = work.words[size : size + (size + 2) * words].reshape(size + 2, words)
    tree = Tree(costs, work.words[:size], work.reals[0], work.reals[1], members)
    mass = work.reals[2]
    for node in range(size):
        mass[node] = b[node] if node < m else 0.0 if node < width else a[node - width]
    work.tally[EDGES], work.tally[PIVOTS] = -1, 0
    if not _plant(tree, mass, m, work.reals[3]):
        return
    row = wide(0)
    for _ in range(MOST_PIVOTS):
        tolerance = 3 * MANY_STEPS * _measure_heights(tree)
        pivots = 0
        while pivots < n + m:
            i, j, row = _entering(tree, row, tolerance)
            if j < 0:
                break
            _pivot(tree, width + i, j)
            pivots += 1
        work.tally[PIVOTS] += pivots
        if not pivots:
            _measure_flows(tree, mass, work.reals[3], work.reals[4])
            _hand_over(tree, mass, m, tolerance, work)
            return


@inlined
def _plant(tree: Tree, mass: Floats, m: int, closed: Floats) -> bool:
    """The first tree: each row fills its cheapest open columns, and a node that is used up hangs on its partner.

    False if a row finds all those forbidden.
    """
    n, width = tree.costs.shape
    for node in range(len(tree.members)):
        for word in range(tree.members.shape[1]):
            tree.members[node, word] = 0
    open_columns = m
    for node in range(len(tree.parents)):
        closed[node] = 0.0
        tree.parents[node] = node
        tree.flows[node] = mass[node]  # what it has left, until it hangs
        tree.members[node, node >> 6] = 1 << (node & 63)
    for i in range(n):
        row = width + i
        while open_columns and tree.parents[row] == row:
            cheapest = _least_sum(tree.costs, i, closed)
            if cheapest == np.inf:
                return False
            j = _column_at(tree.costs, i, closed, cheapest)
            is_filled = i == n - 1 or (open_columns > 1 and tree.flows[j] < tree.flows[row])
            leaf, parent = (j, row) if is_filled else (row, j)
            tree.parents[leaf] = parent
            tree.flows[parent] = max(0.0, tree.flows[parent] - tree.flows[leaf])
            _combine(tree, parent, parent, leaf)
            closed[j] = np.inf if is_filled else 0.0
            open_columns -= is_filled
    return True


@inlined
def _measure_heights(tree: Tree) -> float:
    """Afresh, as shifts pile up rounding. Returns the largest."""
    largest = 0.0
    for first in range(len(tree.parents)):
        node = first
        height = 0.0
        while tree.parents[node] != node and node >= first:
            height += _step(tree, node, tree.parents[node])
            node = tree.parents[node]
        tree.heights[first] = height + (tree.heights[node] if node < first else 0.0)
        largest = max(largest, abs(tree.heights[first]))
    return largest


@inlined
def _measure_flows(tree: Tree, mass: Floats, lost: Floats, children: Floats) -> None:
    """Afresh, as the surplus below each edge. What the totals differ by is shared out in proportion to the masses."""
    parents, flows, width = tree.parents, tree.flows, tree.costs.shape[1]
    surplus = dropped = total = 0.0
    for node in range(len(parents)):
        flows[node] = mass[node] if node >= width else -mass[node]
        surplus, dropped = added(surplus, dropped, flows[node])
        total += mass[node]
        children[node] = 0
    for node in range(len(parents)):
        lost[node] = -(surplus + dropped) * (mass[node] / total)
        children[parents[node]] += 1  # a root is its own child, so it is never done
    for first in range(len(parents)):
        node = first
        while not children[node]:  # all below it are done, so it hands its surplus up
            parent = parents[node]
            flows[parent], lost[parent] = added(flows[parent], lost[parent] + lost[node], flows[node])
            flows[node] = (flows[node] + lost[node]) * (1.0 if node >= width else -1.0)
            children[node] = -1
            children[parent] -= 1
            node = parent


@inlined
def _entering(tree: Tree, row: int, tolerance: float) -> tuple[int, int, int]:
    """The most violated pair of the next block of rows that has one, or column −1. And the row after that block."""
    n, width = tree.costs.shape
    best = wide(-1)
    key = 0.0
    worst = tolerance
    for scanned in range(n):
        if best >= 0 and scanned >= BLOCK:
            break
        own = _least_sum(tree.costs, row, tree.heights)
        violation = tree.heights[unsigned(width + row)] - own
        best, key = (row, own) if violation > worst else (best, key)
        worst = max(worst, violation)
        row = row + 1 if row + 1 < n else 0
    return best, _column_at(tree.costs, best, tree.heights, key) if best >= 0 else -1, row


@inlined
def _pivot(tree: Tree, row: int, column: int) -> None:
    parents, flows = tree.parents, tree.flows
    # Among equally empty edges, the last one on the way round the cycle leaves. That is Cunningham's rule (1976), which
    # keeps degenerate pivots from cycling.
    apex, row_top, row_flow = _emptiest(tree, row, column)
    apex, column_top, column_flow = _emptiest(tree, column, row)
    flow = min(row_flow, column_flow)
    end, anchor, top = (row, column, row_top) if row_flow <= column_flow else (column, row, column_top)
    _shift(tree, top, tree.heights[anchor] + _step(tree, end, anchor) - tree.heights[end])

    # The subtree under `top` leaves the nodes above it, and joins those from the anchor up.
    for node, change in ((anchor, -flow), (parents[top], flow)):
        while node != apex:
            flows[unsigned(node)] += change
            change = -change
            _combine(tree, node, node, top)
            node = parents[unsigned(node)]

    # The path from the end up to `top` is turned over.
    node, parent = end, anchor
    change = -flow
    while parent != top:
        above = parents[unsigned(node)]
        parents[unsigned(node)] = parent
        flows[unsigned(node)], flow = flow, flows[unsigned(node)] + change
        change = -change
        node, parent = above, node
    moved, nobody = len(parents), len(parents) + 1
    _combine(tree, moved, top, nobody)
    while top != end:
        _combine(tree, top, moved, parents[unsigned(top)])
        top = parents[unsigned(top)]
    _combine(tree, end, moved, nobody)


@inlined
def _emptiest(tree: Tree, node: int, other: int) -> tuple[int, int, float]:
    """Go up until `other` lies below. Returns that node, and of every other edge the emptiest: its node and flow."""
    takes_the_last = node > other  # on the way up from the row
    top = node
    flow = np.inf
    loses = True
    while not tree.members[unsigned(node), unsigned(other >> 6)] >> (other & 63) & 1:
        own = tree.flows[unsigned(node)]
        is_emptier = loses & ((own <= flow) if takes_the_last else (own < flow))
        top, flow = (node, own) if is_emptier else (top, flow)
        loses = not loses
        node = tree.parents[unsigned(node)]
    return node, top, flow


@inlined
def _shift(tree: Tree, top: int, change: float) -> None:
    for word in range(tree.members.shape[1]):
        bits = tree.members[unsigned(top), word]
        while bits:
            tree.heights[unsigned(64 * word + first_lane(bits))] += change
            bits &= bits - 1


@inlined
def _combine(tree: Tree, target: int, first: int, second: int) -> None:
    """Make a set of those that are in just one of two."""
    members = tree.members
    for word in range(members.shape[1]):
        members[unsigned(target), word] = members[unsigned(first), word] ^ members[unsigned(second), word]


@inlined
def _step(tree: Tree, node: int, parent: int) -> float:
    """Its height less its parent's."""
    cost = tree.costs[unsigned(max(node, parent) - tree.costs.shape[1]), unsigned(min(node, parent))]
    return cost if node > parent else -cost


@inlined
def _least_sum(costs: Floats, i: int, heights: Floats) -> float:
    """Of a cost in row i and its column's height."""
    width = costs.shape[1]
    lowest = every(np.inf)
    for start in range(0, width, LANES):
        lowest = lesser(load(costs, i * width + start) + load(heights, start), lowest)
    return least(lowest)


@inlined
def _column_at(costs: Floats, i: int, heights: Floats, lowest: float) -> int:
    """The first that has this least sum."""
    width = costs.shape[1]
    for start in range(0, width, LANES):
        tied = ~below(lowest, load(costs, i * width + start) + load(heights, start)) & ((1 << LANES) - 1)
        if tied:
            return start + first_lane(tied)
    return -1


@inlined
def _hand_over(tree: Tree, mass: Floats, m: int, tolerance: float, work: Workspace) -> None:
    """The answer is sharp if violations up to `tolerance` are worth next to nothing."""
    (n, width), edges = tree.costs.shape, work.edges
    total = paid = 0.0
    for i in range(n):
        work.f[i] = tree.heights[width + i]
        total += mass[width + i]
    for j in range(m):
        work.g[j] = -tree.heights[j]
    count = 0
    for node in range(len(tree.parents)):
        parent = tree.parents[node]
        if parent != node:
            i, j = max(node, parent) - width, min(node, parent)
            is_empty = tree.flows[node] <= min(2 * ONE_STEP * total, REAL * min(mass[node], mass[parent]))
            edges.rows[count], edges.columns[count], edges.costs[count] = i, j, tree.costs[i, j]
            edges.flows[count] = 0.0 if is_empty else tree.flows[node]
            paid += abs(edges.costs[count]) * edges.flows[count]
            count += 1
    work.tally[EDGES], work.tally[IS_SHARP] = count, tolerance * total <= SHARP * paid
