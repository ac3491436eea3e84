"""The judge's question, min_j (C_ij − g_j) for each row, answered for points without looking at every pair.

Each shortcut is exact up to rounding for any g, and is tested against brute force. All is plain NumPy and SciPy.
`known` is an upper bound that the caller has already, and no result is above it.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Floats

if TYPE_CHECKING:
    from problems.costs import PointCost

WORTH_IT = 1 << 18  # pairs
NARROW = 64  # with a side so small, there is nothing to skip
MANY_AXES = 8
GRID_WORK = 4000  # for each point, at most
LEAF = 128
PRODUCT_ENTRIES = 1 << 21
EPSILON = 2.0**-52


def least_keys(cost: "PointCost", g: Floats, known: Floats) -> Floats:
    usable = np.flatnonzero(g > -np.inf)
    if len(usable) < len(g):
        if not len(usable):
            return known.copy()
        cost, g = cost.selected(np.arange(len(known)), usable), g[usable]
    (n, m), axes = cost.shape, cost.x.shape[1]
    if axes == 1:
        return np.minimum(on_a_line(cost, g), known)
    if n * m < WORTH_IT or min(n, m) < NARROW:
        return cost.every_pair(g, known)
    if axes >= MANY_AXES:
        return cost.every_pair(g, known) if cost.metric == "cityblock" else by_products(cost, g, known)
    if not cost.floor and cost.metric in ("sqeuclidean", "cityblock") and (minima := on_a_grid(cost, g)) is not None:
        return np.minimum(minima, known)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):  # a bound of NaN rules nothing out
        return by_boxes(cost, g, known)


def on_a_line(cost: "PointCost", g: Floats) -> Floats:
    """With both sides sorted, a row's best column never decreases with the row, as the cost is convex in x − y.

    So halve the rows again and again, searching only between the neighbours' best columns: O((n + m) log n).
    """
    n = cost.shape[0]
    minima, row_order, column_order = np.empty(n), *(np.argsort(z[:, 0], kind="stable") for z in (cost.x, cost.y))
    # best[r] belongs to the r-th row counted from 1; the two ends are sentinels.
    best = np.zeros(n + 2, dtype=np.int64)
    best[-1] = len(column_order) - 1
    for step in 2 ** np.arange(n.bit_length())[::-1]:
        ranks = np.arange(step, n + 1, 2 * step)
        first = best[ranks - step]
        lengths = best[np.minimum(ranks + step, n + 1)] - first + 1
        starts = np.cumsum(lengths) - lengths
        positions = np.arange(lengths.sum()) + np.repeat(first - starts, lengths)
        rows, columns = row_order[ranks - 1], column_order[positions]
        values = cost.at(np.repeat(rows, lengths), columns) - g[columns]
        minima[rows] = np.minimum.reduceat(values, starts)
        winners = np.flatnonzero(values == np.repeat(minima[rows], lengths))
        best[ranks] = positions[winners[np.searchsorted(winners, starts)]]
    return minima


def on_a_grid(cost: "PointCost", g: Floats) -> Floats | None:
    """A sum over the axes is minimised one axis at a time. None if the points share too few coordinates for that."""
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


def by_boxes(cost: "PointCost", g: Floats, known: Floats) -> Floats:
    """Halve the columns again and again, and keep for each half only the rows that its bounding box lets through."""
    minima, pending = known.copy(), [(np.arange(len(known)), np.arange(len(g)))]
    x, y = np.ascontiguousarray(cost.x.T), np.ascontiguousarray(cost.y.T)
    while pending:
        rows, columns = pending.pop()
        points = y.take(columns, axis=1)
        rows = rows[~(_box_bounds(cost, x.take(rows, axis=1), points, g[columns]) >= minima[rows])]
        if len(columns) > LEAF and len(rows) * len(columns) > LEAF**2:
            order = columns[np.argpartition(points[np.ptp(points, axis=1).argmax()], len(columns) // 2)]
            pending += [(rows, half) for half in np.split(order, [len(columns) // 2])]
        elif len(rows):
            minima[rows] = cost.selected(rows, columns).every_pair(g[columns], minima[rows])
    return minima


def _box_bounds(cost: "PointCost", x: Floats, y: Floats, g: Floats) -> Floats:
    """For each x, a lower bound on C − g over the points y. Both have one axis a row."""
    corner = y.min(axis=1, keepdims=True)
    x, y = x - corner, y - corner
    sizes = y.max(axis=1, keepdims=True)
    if cost.metric != "sqeuclidean":
        apart = np.abs(x - np.clip(x, 0, sizes))
        distances = apart.sum(axis=0) if cost.metric == "cityblock" else np.sqrt(np.square(apart).sum(axis=0))
        return cost.of_distance(np.maximum(distances * (1 - 1e-14) - 1e-14 * sizes.sum(), 0.0)) - g.max()
    # Where mass travels far, g is steep. Under a plane with its slope, the bound is far tighter than under max g.
    centred = y - y.mean(axis=1, keepdims=True)
    slope = np.nan_to_num(centred @ (g - g.mean()) / np.square(centred).sum(axis=1), posinf=0.0, neginf=0.0)
    best = np.clip(x + slope[:, None] / 2, 0, sizes)
    squares, rounding = np.square(x - best).sum(axis=0), 1e-14 * ((np.abs(slope) + sizes.T) @ sizes).item()
    return (1 - 1e-14) * squares - slope @ best - ((g - slope @ y).max() + rounding)


def by_products(cost: "PointCost", g: Floats, known: Floats) -> Floats:
    """A matrix product gives squared distances, but cancels. So it only screens, with all it can round taken off."""
    (n, m), centre = cost.shape, cost.y.mean(axis=0)
    x, y, rounding = cost.x - centre, cost.y - centre, 2 * (len(centre) + 4) * EPSILON
    folded = cost.metric == "sqeuclidean"  # then g goes into the product too
    tail = (1 - rounding) * np.square(y).sum(axis=1) - ((g + rounding * np.abs(g)) if folded else 0.0)
    left = np.column_stack([x, (1 - rounding) * np.square(x).sum(axis=1), np.ones(n)])
    right = np.ascontiguousarray(np.column_stack([-2 * y, np.ones(m), tail]).T)
    minima, height = known.copy(), max(16, PRODUCT_ENTRIES // m)
    block = np.empty((min(n, height), m))
    for first in range(0, n, height):
        rows = np.arange(first, min(n, first + height))
        bounds = np.matmul(left[rows], right, out=block[: len(rows)])
        if not folded:
            bounds = cost.of_distance(np.sqrt(np.maximum(bounds, 0.0, out=bounds), out=bounds)) - g
        best = bounds.argmin(axis=1)
        minima[rows] = np.minimum(minima[rows], cost.at(rows, best) - g[best])
        passed = np.flatnonzero(~(bounds >= minima[rows, None]))
        if len(passed) > bounds.size // 16:
            minima[rows] = cost.selected(rows, np.arange(m)).every_pair(g, minima[rows])
        else:
            np.minimum.at(minima, rows[passed // m], cost.at(rows[passed // m], passed % m) - g[passed % m])
    return minima
