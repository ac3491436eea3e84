"""Which column minimises C_ij − g_j for each row, for points with few axes.

The columns are halved again and again, and each row descends only into the halves whose bounding box may hold a better
column than it has. The descent is compiled, so this module is loaded only for a large problem.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from problems.arrays import Floats, Ints
from problems.costs.distances import EARTH_RADIUS, Distances
from problems.hardware import IN_USE, side_by_side
from problems.jit import inlined, kernel, read_only, unsigned
from problems.rounding import ROUNDING

LEAF = 16  # columns
MOST_PAIRS = 1 << 28  # that a descent may look at, between two chances for Ctrl-C
SQUARED, STRAIGHT, CITYBLOCK, ARC = range(4)
CODES = {"sqeuclidean": SQUARED, "euclidean": STRAIGHT, "cityblock": CITYBLOCK, "haversine": ARC}


class Tree(NamedTuple):
    """Box 1 holds all columns, and box k those of 2k and 2k + 1. In each, g_j ≤ height + <slope, y_j − corner>."""

    metric: int
    floor: float
    y: Floats
    g: Floats
    corners: Floats
    sizes: Floats
    slopes: Floats
    heights: Floats


def by_boxes(cost: Distances, g: Floats, known: Floats) -> Ints:
    """`known` is an upper bound that the caller has already: a row with no column under it gets −1."""
    (n, m), threads = cost.shape, IN_USE.get().threads
    leaves = 1 << max(0, math.ceil(math.log2(m / LEAF)))
    order = _in_halves(cost.y, leaves)
    corners, sizes, slopes = np.zeros((3, 2 * leaves, cost.y.shape[1]))
    heights = np.zeros(2 * leaves)
    tree = Tree(CODES[cost.metric], float(cost.floor), cost.y[order], g[order], corners, sizes, slopes, heights)
    _fit_boxes(tree)
    x, best, height = read_only(cost.x), np.empty(n, np.int64), max(64, min(MOST_PAIRS // m, n // (4 * threads)))

    def descend(first: int) -> None:
        rows = slice(first, first + height)
        _descend(tree, x[rows], read_only(known[rows]), best[rows], np.empty(64, np.int64), np.empty(64))

    side_by_side(descend, range(0, n, height), threads)
    return np.where(best >= 0, order[best], -1)


def _in_halves(points: Floats, leaves: int) -> Ints:
    """An order in which each half, quarter and so on lies together. Some points repeat, so that all leaves are full."""
    size = leaves * -(-len(points) // leaves)
    order = np.arange(size) * len(points) // size
    return order[KDTree(points[order], leafsize=size // leaves, compact_nodes=False).indices]


@kernel
def _fit_boxes(tree: Tree) -> None:
    """Where mass travels far, g is steep. Under a plane with its slope, the bound is far tighter than under max g."""
    y, g, axes = tree.y, tree.g, tree.y.shape[1]
    count = 1  # of the boxes of this size
    for box in range(1, len(tree.heights)):
        count *= 2 if box == 2 * count else 1
        width = len(g) // count
        members = range((box - count) * width, (box - count + 1) * width)
        rounding = 0.0
        for axis in range(axes):  # each axis then only corrects the parent's slope, so they hardly disturb each other
            tree.slopes[box, axis] = tree.slopes[box // 2, axis]
        for axis in range(axes):
            low, high, mean = np.inf, -np.inf, 0.0
            for j in members:
                value = y[unsigned(j), axis]
                low, high, mean = min(low, value), max(high, value), mean + value / width
            rise = run = 0.0
            for j in members:
                rest = g[unsigned(j)] - g[members.start]
                for other in range(axes):
                    rest -= tree.slopes[box, other] * (y[unsigned(j), other] - y[members.start, other])
                rise += (y[unsigned(j), axis] - mean) * rest
                run += (y[unsigned(j), axis] - mean) ** 2
            slope = tree.slopes[box, axis] + rise / run
            slope = slope if tree.metric == SQUARED and abs(slope) < np.inf else 0.0
            tree.corners[box, axis], tree.sizes[box, axis], tree.slopes[box, axis] = low, high - low, slope
            rounding += ROUNDING * (abs(slope) + high - low) * (high - low) * (tree.metric == SQUARED)
        height = -np.inf
        for j in members:
            rest = g[unsigned(j)]
            for axis in range(axes):
                rest -= tree.slopes[box, axis] * (y[unsigned(j), axis] - tree.corners[box, axis])
            height = np.maximum(height, rest)
        tree.heights[box] = height + rounding


@kernel
def _descend(tree: Tree, x: Floats, known: Floats, best: Ints, pending: Ints, bounds: Floats) -> None:
    """Depth first, into the more promising half first. A bound of NaN rules nothing out."""
    leaves = len(tree.heights) // 2
    width = len(tree.g) // leaves
    for i in range(len(x)):
        least, best[i] = known[i], -1
        pending[0], bounds[0], count = 1, -np.inf, 1
        while count:
            count -= 1
            box = pending[count]
            if bounds[count] >= least:
                continue
            if box >= leaves:
                for j in range((box - leaves) * width, (box - leaves + 1) * width):
                    key = _cost(tree, x, i, j) - tree.g[unsigned(j)]
                    if key < least:
                        least, best[i] = key, j
                continue
            first, second = _bound(tree, x, i, 2 * box), _bound(tree, x, i, 2 * box + 1)
            is_first_better = first < second
            pending[count], bounds[count] = 2 * box + is_first_better, second if is_first_better else first
            pending[count + 1], bounds[count + 1] = 2 * box + 1 - is_first_better, first if is_first_better else second
            count += 2


@inlined
def _cost(tree: Tree, x: Floats, i: int, j: int) -> float:
    total = 0.0
    for axis in range(x.shape[1]):
        apart = x[i, axis] - tree.y[unsigned(j), axis]
        total += abs(apart) if tree.metric == CITYBLOCK else apart * apart
    return max(_of_total(tree.metric, total), tree.floor)


@inlined
def _bound(tree: Tree, x: Floats, i: int, box: int) -> float:
    """On C − g, from below. It takes the point of the box at which the cost less the plane is least."""
    total = plane = extent = 0.0
    for axis in range(x.shape[1]):
        offset, size = x[i, axis] - tree.corners[unsigned(box), axis], tree.sizes[unsigned(box), axis]
        slope = tree.slopes[unsigned(box), axis]
        place = min(max(offset + slope / 2, 0.0), size)
        total += abs(offset - place) if tree.metric == CITYBLOCK else (offset - place) ** 2
        plane += slope * place
        extent += size
    blur = 0.0 if tree.metric == SQUARED else ROUNDING * extent * (EARTH_RADIUS if tree.metric == ARC else 1.0)
    return _of_total(tree.metric, (1 - ROUNDING) * total) - blur - plane - tree.heights[unsigned(box)]


@inlined
def _of_total(metric: int, total: float) -> float:
    """The cost, from the sum over the axes."""
    if metric == ARC:
        return 2 * EARTH_RADIUS * math.asin(min(math.sqrt(total) / 2, 1.0))
    return math.sqrt(total) if metric == STRAIGHT else total
