"""Settle a tree: find the exact optimum among plans that use only its edges.

Balance the tree. If no edge's flow is negative, that is the optimum. Otherwise one pass up and one down find the nodes
whose optimal level is above the present one (a minimum cut), and the pieces on either side are settled separately.
"""

from solvers.forest.balance import BOUNDLESS, balance
from solvers.forest.piece import Pieces, regroup
from solvers.forest.trees import NONE, Forest, link
from solvers.kernels.jit import inlined, inner, unsigned, wide
from solvers.kernels.scalars import potential_at

ROUNDING = 4e-16


@inner
def settle(forest: Forest, pieces: Pieces, root: int) -> int:
    """Returns the work done, in nodes visited."""
    count, node = forest.size[root], root
    for k in range(count):
        forest.slot[node], pieces.node[k] = k, node
        pieces.up[k] = forest.slot[forest.parent[node]] if k else 0
        pieces.step[k] = forest.cost[node] if node < forest.n else -forest.cost[node]
        node = forest.following[node]
    pieces.pending[0] = count
    start = work = wide(0)
    while start < count:
        stop = wide(pieces.pending[start])
        work += stop - start
        for k in range(start, stop):
            pieces.sign[k] = 1.0 if pieces.node[k] < forest.n else -1.0
            pieces.mass[k] = forest.mass[unsigned(pieces.node[k])]
        if stop - start == 1:
            kind = forest.row_kind if pieces.sign[start] > 0 else forest.column_kind
            pieces.level[start] = pieces.sign[start] * potential_at(kind, forest.gamma * pieces.mass[start])
        else:
            balance(forest, pieces, start, stop)
            if _mark_cut(pieces, start, stop):
                regroup(pieces, start, stop)
                continue
        _plant(forest, pieces, start, stop)
        start = stop
    return work


@inlined
def _mark_cut(pieces: Pieces, start: int, stop: int) -> bool:
    """Turn marginals into flows. If some are negative, fill `group` with the pieces to cut into."""
    flow, up, group, rises = pieces.flow, pieces.up, pieces.group, pieces.moved
    total = 0.0
    for k in range(start, stop):
        total += pieces.mass[k] + (flow[k] if 0 < flow[k] < BOUNDLESS * 1e-50 else 0.0)
    # An edge whose flow is zero up to rounding stays. Dropped, it could look violated and come back for ever.
    negative, any_negative = -ROUNDING * total, False
    for k in range(stop - 1, start, -1):
        if flow[k] < negative:
            any_negative = True
        else:
            flow[unsigned(up[k])] -= flow[k]
    if not any_negative:
        return False

    # A row with flow to spare wants to rise, and a column to fall. With a flow that is not negative, a node is held
    # to its parent; with a negative one it goes its own way.
    group[start], rises[start], any_cut = start, pieces.sign[start] * flow[start] > 0, False
    for k in range(start + 1, stop):
        parent = unsigned(up[k])
        rises[k] = pieces.sign[k] < 0 if flow[k] < negative else rises[parent]
        group[k] = group[parent] if rises[k] == rises[parent] else k
        any_cut |= group[k] == k
    if not any_cut:  # only rounding can bring this about
        for k in range(start + 1, stop):
            group[k] = k if flow[k] < negative else group[up[k]]
    return True


@inlined
def _plant(forest: Forest, pieces: Pieces, start: int, stop: int) -> None:
    """Write a settled piece back as a tree."""
    last = pieces.node[stop - 1]
    for k in range(start, stop):
        node = pieces.node[k]
        forest.level[node], forest.flow[node], forest.size[node] = pieces.level[k], max(pieces.flow[k], 0.0), 1
        link(forest, last, node)
        last = node
    for k in range(stop - 1, start, -1):
        forest.size[pieces.node[pieces.up[k]]] += forest.size[pieces.node[k]]
    forest.parent[pieces.node[start]], forest.unsettled[pieces.node[start]] = NONE, 0
