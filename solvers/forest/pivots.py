"""Bring violated candidate edges into the forest until none is left."""

import numpy as np
from numpy.typing import NDArray

from solvers.forest.piece import Pieces
from solvers.forest.settle import settle
from solvers.forest.trees import NONE, Forest, common_ancestor, rehang, resize_path, root_of
from solvers.kernels.edges import Edges
from solvers.kernels.jit import inlined, kernel, unsigned, wide

RELATIVE_TOLERANCE = 1e-13  # a violation under this share of its potentials is rounding
CANCELS = 1e3  # a shift so many times its result has wiped out digits, and the tree must be settled at once
BLOCK = 48  # candidates that compete for one pivot
NODES_A_PIVOT = 64  # a tree is settled once it has had a pivot for every so many nodes


@kernel
def improve(
    forest: Forest, pieces: Pieces, candidates: Edges, busy: NDArray[np.bool_], tolerance: float, budget: int
) -> bool:
    """Pivot until no candidate is violated, which returns True, or `budget` is spent. All trees end up settled.

    `busy` has a flag for each block of candidates. Blocks that gave no pivot rest until the others are done.
    """
    work = draw = 0
    while work < budget:
        any_pivot, any_busy, busy[:] = False, True, True
        while any_busy and work < budget:
            any_busy = False
            for block in range(len(busy)):
                if not busy[block] or work >= budget:
                    continue
                best = _most_violated(forest, candidates, block, tolerance)
                busy[block] = best != NONE
                work += BLOCK // 8 if any_pivot else 0  # so that a pass that finds nothing is never cut short
                if best == NONE:
                    continue
                i, j = wide(candidates.rows[best]), forest.n + candidates.columns[best]
                root, moved, cancelled = _pivot(forest, i, j, candidates.costs[best])
                # Only a lone pivot on settled trees is sure to lower the objective. So that a run of degenerate ones
                # cannot cycle, the first of a call is settled alone, and after that a random one in sixteen.
                alone = forest.unsettled[root] == 1 and draw >> 27 == 0
                if cancelled or alone or wide(forest.unsettled[root]) * NODES_A_PIVOT >= forest.size[root]:
                    work += settle(forest, pieces, root)
                any_pivot = any_busy = True
                work, draw = work + moved + BLOCK, (draw * 1103515245 + 12345) & 0x7FFFFFFF
        if not any_pivot:
            return True
        work += settle_all(forest, pieces)
    return False


@kernel
def settle_all(forest: Forest, pieces: Pieces) -> int:
    work = 0
    for node in range(len(forest.parent)):
        if forest.unsettled[node] and forest.parent[node] == NONE:
            work += settle(forest, pieces, node)
    return work


@inlined
def _most_violated(forest: Forest, candidates: Edges, block: int, tolerance: float) -> int:
    part, best, least = slice(block * BLOCK, (block + 1) * BLOCK), NONE, -tolerance
    rows, columns, costs = candidates.rows[part], candidates.columns[part], candidates.costs[part]
    column_level = forest.level[forest.n :]
    for k in range(len(rows)):
        row, column = forest.level[unsigned(rows[k])], column_level[unsigned(columns[k])]
        slack = costs[k] - row + column + RELATIVE_TOLERANCE * (abs(row) + abs(column))
        best, least = block * BLOCK + k if slack < least else best, slack if slack < least else least
    return best


@inlined
def _pivot(forest: Forest, i: int, j: int, cost: float) -> tuple[int, int, bool]:
    """Make (i, j) tight, keeping all marginals. Returns the root, the nodes shifted, and whether digits were lost."""
    slack = cost - forest.level[i] + forest.level[j]
    apex = common_ancestor(forest, i, j)
    if apex == NONE:  # hang the smaller tree on the larger, by an empty edge
        top, root, flow = root_of(forest, i), root_of(forest, j), 0.0
        end, anchor = i, j
        if forest.size[top] > forest.size[root]:
            top, root, end, anchor = root, top, j, i
        forest.unsettled[root] += forest.unsettled[top]
        forest.unsettled[top] = 0
    else:  # push flow round the cycle until an edge empties
        row_top, row_flow = _first_to_empty(forest, i, apex)
        column_top, column_flow = _first_to_empty(forest, j, apex)
        top, flow, end, anchor = row_top, row_flow, i, j
        if column_flow < row_flow or (column_flow == row_flow and forest.size[column_top] < forest.size[row_top]):
            top, flow, end, anchor = column_top, column_flow, j, i
        if flow > 0:
            _push(forest, i, apex, flow)
            _push(forest, j, apex, flow)
        root = root_of(forest, apex)
        resize_path(forest, forest.parent[top], apex, -forest.size[top])
    moved = forest.size[top]
    resize_path(forest, anchor, apex, moved)
    rehang(forest, top, end, anchor, cost, flow, slack if end == i else -slack)
    forest.level[end] = forest.level[anchor] + (cost if end == i else -cost)
    forest.unsettled[root] += 1
    return root, moved, abs(slack) > CANCELS * (abs(cost) + abs(forest.level[anchor])) and moved > 1


@inlined
def _first_to_empty(forest: Forest, end: int, apex: int) -> tuple[int, float]:
    """On the way up from `end`, every other edge loses flow. Returns the lower node of the emptiest, and its flow."""
    node, emptiest, least = end, end, np.inf
    while node != apex:
        if forest.flow[node] < least:
            emptiest, least = node, forest.flow[node]
        node = forest.parent[node]
        if node != apex:
            node = forest.parent[node]
    return emptiest, least


@inlined
def _push(forest: Forest, node: int, apex: int, flow: float) -> None:
    while node != apex:
        forest.flow[node] -= flow
        node, flow = forest.parent[node], -flow
