"""Which column minimises C_ij − g_j for each row, answered for points without looking at every pair.

Each shortcut is exact up to rounding for any finite g, and is tested against brute force. `known` is an upper bound
that the caller has already: a row with no column under it gets −1.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Floats, Ints
from problems.costs.distances import Distances
from problems.rounding import ROUNDING

GRID_WORK = 4000  # for each point, at most
LEAF = 128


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


def by_boxes(cost: Distances, g: Floats, known: Floats) -> Ints:
    """Halve the columns again and again, and keep for each half only the rows that its bounding box lets through."""
    minima, best = known.copy(), np.full(len(known), -1)
    x, y = np.ascontiguousarray(cost.x.T), np.ascontiguousarray(cost.y.T)
    pending = [(np.arange(len(known)), np.arange(len(g)))]
    while pending:
        rows, columns = pending.pop()
        points = y.take(columns, axis=1)
        rows = rows[~(_box_bounds(cost, x.take(rows, axis=1), points, g[columns]) >= minima[rows])]
        if len(columns) > LEAF and len(rows) * len(columns) > LEAF**2:
            order = columns[np.argpartition(points[np.ptp(points, axis=1).argmax()], len(columns) // 2)]
            pending += [(rows, half) for half in np.split(order, [len(columns) // 2])]
        elif len(rows):
            keys = cost.selected(rows, columns).dense() - g[columns]
            places = keys.argmin(axis=1)
            least = keys[np.arange(len(rows)), places]
            better = least < minima[rows]
            minima[rows[better]] = least[better]
            best[rows[better]] = columns[places[better]]
    return best


def _box_bounds(cost: Distances, x: Floats, y: Floats, g: Floats) -> Floats:
    """For each x, a lower bound on C − g over the points y. Both have one axis a row."""
    corner = y.min(axis=1, keepdims=True)
    x, y = x - corner, y - corner
    sizes = y.max(axis=1, keepdims=True)
    if cost.metric != "sqeuclidean":
        apart = np.abs(x - np.clip(x, 0, sizes))
        distances = apart.sum(axis=0) if cost.metric == "cityblock" else np.sqrt(np.square(apart).sum(axis=0))
        return cost.of_distance(np.maximum(distances * (1 - ROUNDING) - ROUNDING * sizes.sum(), 0.0)) - g.max()
    # Where mass travels far, g is steep. Under a plane with its slope, the bound is far tighter than under max g.
    centred = y - y.mean(axis=1, keepdims=True)
    slope = np.nan_to_num(centred @ (g - g.mean()) / np.square(centred).sum(axis=1), posinf=0.0, neginf=0.0)
    best = np.clip(x + slope[:, None] / 2, 0, sizes)
    squares, rounding = np.square(x - best).sum(axis=0), ROUNDING * ((np.abs(slope) + sizes.T) @ sizes).item()
    return (1 - ROUNDING) * squares - slope @ best - ((g - slope @ y).max() + rounding)
