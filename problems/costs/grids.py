"""The minima of C_ij − g_j for each row, for points on a grid."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Floats
from problems.costs.distances import Distances

GRID_WORK = 4000  # for each point, at most


def on_a_grid(cost: Distances, g: Floats) -> Floats | None:
    """The minima of a sum over the axes, found one axis at a time. None if the points share too few coordinates."""
    ours, theirs = ([np.unique(axis, return_inverse=True) for axis in points.T] for points in (cost.x, cost.y))
    sizes = [[len(ticks) for ticks, _ in side] for side in (ours, theirs)]
    work = sum(math.prod(sizes[0][: axis + 1] + sizes[1][axis:]) for axis in range(len(ours)))
    if work > GRID_WORK * sum(cost.shape) or math.prod(map(max, sizes[0], sizes[1])) > 8 * sum(cost.shape):
        return None
    table = np.full(sizes[1], np.inf)
    np.minimum.at(table, tuple(places for _, places in theirs), -g)
    for (ticks, _), (others, _) in zip(ours, theirs, strict=True):  # the first axis is replaced, and goes last
        steps = cdist(ticks[:, None], others[:, None], cost.metric)
        flat = table.reshape(len(others), -1)
        table = np.stack([(flat + step[:, None]).min(axis=0) for step in steps], axis=1).reshape(*table.shape[1:], -1)
    return table[tuple(places for _, places in ours)]
