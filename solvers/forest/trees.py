"""The forest's data structure. Nodes 0..n−1 are the rows, and the rest are the columns."""

from typing import NamedTuple

import numpy as np

from problems import Problem
from problems.arrays import Floats
from solvers.kernels.edges import Edges, Indices
from solvers.kernels.jit import inlined, unsigned
from solvers.kernels.scalars import fill_potentials, kinds

NONE = -1


class Forest(NamedTuple):
    n: int
    gamma: float
    row_kind: int
    column_kind: int
    mass: Floats
    level: Floats  # f_i for a row and −g_j for a column, so that a tree's levels all shift alike
    parent: Indices
    cost: Floats  # of the edge to the parent
    flow: Floats  # on the edge to the parent
    size: Indices  # of the subtree
    following: Indices  # each tree is a ring in preorder, so a subtree is a stretch of it
    preceding: Indices
    unsettled: Indices  # at a root: the pivots since the tree was last settled
    walk: Indices  # scratch: the nodes of the subtree in hand
    slot: Indices  # scratch: a node's place in `walk`


def empty_forest(problem: Problem) -> Forest:
    """The empty plan: every node is a tree."""
    n, nodes = len(problem.a), sum(problem.shape)
    row_kind, column_kind = kinds(problem)
    mass, level = np.concatenate([problem.a, problem.b]), np.empty(nodes)
    fill_potentials(row_kind, problem.gamma * problem.a, level[:n])
    fill_potentials(column_kind, problem.gamma * problem.b, level[n:])
    level[n:] *= -1
    return Forest(
        *(n, problem.gamma, row_kind, column_kind, mass, level),
        parent=np.full(nodes, NONE, np.int32),
        cost=np.zeros(nodes),
        flow=np.zeros(nodes),
        size=np.ones(nodes, np.int32),
        following=np.arange(nodes, dtype=np.int32),
        preceding=np.arange(nodes, dtype=np.int32),
        unsettled=np.zeros(nodes, np.int32),
        walk=np.empty(nodes, np.int32),
        slot=np.empty(nodes, np.int32),
    )


def potentials(forest: Forest) -> tuple[Floats, Floats]:
    return forest.level[: forest.n].copy(), -forest.level[forest.n :]


def edges(forest: Forest) -> Edges:
    lower = np.flatnonzero(forest.parent != NONE)
    upper = forest.parent[lower]
    rows, columns = np.minimum(lower, upper), np.maximum(lower, upper) - forest.n
    return Edges(rows.astype(np.int32), columns.astype(np.int32), forest.cost[lower], forest.flow[lower])


@inlined
def link(forest: Forest, first: int, second: int) -> None:
    forest.following[first] = second
    forest.preceding[second] = first


@inlined
def root_of(forest: Forest, node: int) -> int:
    while forest.parent[node] != NONE:
        node = forest.parent[node]
    return node


@inlined
def common_ancestor(forest: Forest, first: int, second: int) -> int:
    """NONE if the two are in different trees."""
    while first != second:
        if forest.size[first] > forest.size[second]:
            first, second = second, first
        first = forest.parent[first]
        if first == NONE:
            break
    return first


@inlined
def resize_path(forest: Forest, node: int, stop: int, change: int) -> None:
    while node != stop:
        forest.size[node] += change
        node = forest.parent[node]


@inlined
def rehang(forest: Forest, top: int, end: int, anchor: int, cost: float, flow: float, shift: float) -> None:
    """Take off the subtree at `top`, shift its levels, make `end` its root, and hang that below `anchor`.

    The sizes of the old and new ancestors are the caller's to correct.
    """
    walk, slot, size, level, following = forest.walk, forest.slot, forest.size, forest.level, forest.following
    count, node = size[top], unsigned(top)
    for k in range(count):
        walk[k], slot[node] = node, k
        level[node] += shift
        node = unsigned(following[node])
    link(forest, forest.preceding[top], following[walk[count - 1]])

    # Up the path from `end`, each node's stretch, less that of the child before it, is appended to the new order.
    node, parent, new_size = end, anchor, count
    tail = walk[slot[end] + size[end] - 1]
    while True:
        above, old_size, old_cost, old_flow = forest.parent[node], size[node], forest.cost[node], forest.flow[node]
        forest.parent[node], size[node], forest.cost[node], forest.flow[node] = parent, new_size, cost, flow
        if node == top:
            break
        link(forest, tail, above)
        tail = walk[slot[node] - 1]
        rest, stop = slot[node] + old_size, slot[above] + size[above]
        if rest < stop:
            link(forest, tail, walk[rest])
            tail = walk[stop - 1]
        node, parent, new_size, cost, flow = above, node, count - old_size, old_cost, old_flow
    link(forest, tail, following[anchor])
    link(forest, anchor, end)
