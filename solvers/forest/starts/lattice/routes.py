"""Join a tree's steps into routes. From the leaves up, the rows or the columns that still have mass wait in a queue."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import inlined, kernel
from solvers.forest.stage import Answer
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.graphs import peeled

NOBODY = -1


class Queues(NamedTuple):
    """One for each node of the tree. Their members are points: the rows, and then the columns."""

    first: Ints
    last: Ints
    following: Ints  # each point
    left: Floats  # of each point's mass


def routes_along(steps: Answer, sites: Ints, mass: Floats, n: int) -> Edges:
    """`sites` and `mass` are those of the n rows, and then of the columns. The routes' costs are not set."""
    size, points = len(steps.f), len(sites)
    peeling = peeled(steps.edges, size, size)
    # The points hang on their sites as further leaves, and are numbered before the tree's own nodes.
    leaves = np.concatenate([np.arange(points), points + peeling.leaves])
    parents = points + np.concatenate([1 + sites, peeling.parents])
    first = np.append(np.arange(points), np.full(1 + 2 * size, NOBODY))
    queues = Queues(first, first.copy(), np.full(points, NOBODY), mass.copy())
    routes = blank_edges(points)
    return routes.select(slice(_match(leaves, parents, queues, n, routes)))


@kernel
def _match(leaves: Ints, parents: Ints, queues: Queues, n: int, routes: Edges) -> int:
    """Where a queue of rows meets one of columns, they trade until one is empty."""
    first, left = queues.first, queues.left
    count = 0
    for k in range(len(leaves)):
        leaf, parent = leaves[k], parents[k]
        while True:
            row, column = min(first[leaf], first[parent]), max(first[leaf], first[parent])
            if not NOBODY < row < n <= column:
                break
            flow = min(left[row], left[column])
            routes.rows[count], routes.columns[count], routes.flows[count] = row, column - n, flow
            count += 1
            _serve(queues, leaf, flow)
            _serve(queues, parent, flow)
        _hand_up(queues, leaf, parent)
    return count


@inlined
def _serve(queues: Queues, node: int, flow: float) -> None:
    point = queues.first[node]
    queues.left[point] -= flow
    if not queues.left[point] > 0:
        queues.first[node] = queues.following[point]


@inlined
def _hand_up(queues: Queues, leaf: int, parent: int) -> None:
    if queues.first[leaf] != NOBODY:
        if queues.first[parent] == NOBODY:
            queues.last[parent] = queues.last[leaf]
        queues.following[queues.last[leaf]] = queues.first[parent]
        queues.first[parent] = queues.first[leaf]
