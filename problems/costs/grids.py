"""The minima of C_ij − g_j for each row, for points on a grid."""

import math
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Floats
from problems.costs.distances import Distances
from problems.hardware import IN_USE, side_by_side

GRID_WORK = 4000  # for each point, at most
SLAB = 1 << 17  # entries of the table that are worked on together, so that they stay in the cache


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
        slabs = np.array_split(flat, -(-flat.size // SLAB), axis=1)
        parts = side_by_side(partial(_least_sums, steps), slabs, min(len(slabs), IN_USE.get().threads))
        table = np.concatenate(parts).reshape(*table.shape[1:], -1)
    return table[tuple(places for _, places in ours)]


def _least_sums(steps: Floats, slab: Floats) -> Floats:
    """Entry (k, i) is the least of steps[i, j] + slab[j, k]."""
    slab = np.ascontiguousarray(slab)
    sums = np.empty_like(slab)
    with np.errstate(all="ignore"):  # a thread does not inherit it
        return np.stack([np.add(slab, step[:, None], out=sums).min(axis=0) for step in steps], axis=1)
