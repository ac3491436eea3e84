"""Costs between points, as the kernels compute them, and the order that keeps near points together."""

import math
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints, ascending
from problems.costs import EARTH_RADIUS, PointCost
from problems.jit import inlined, kernel, read_only, unsigned
from solvers.kernels.edges import Indices
from solvers.kernels.lanes import Lanes, greater, root
from solvers.rounding import FEW_STEPS, REAL


class Metric(NamedTuple):
    """A cost is a sum over the axes, or its square root, and no less than `floor`."""

    squares: bool  # what is summed: the differences' squares, or their sizes
    rooted: bool
    floor: float
    radius: float = 0.0  # if not 0, the root is a chord of the unit sphere, and the cost its arc on a sphere this large


class Points(NamedTuple):
    x: Floats
    y: Floats
    metric: Metric


def points_of(cost: PointCost) -> Points:
    metric = Metric(
        cost.metric != "cityblock",
        cost.metric in ("euclidean", "haversine"),
        float(cost.floor),
        EARTH_RADIUS * (cost.metric == "haversine"),
    )
    return Points(read_only(cost.x), read_only(cost.y), metric)


@inlined
def cost_between(points: Points, i: int, j: int) -> float:
    total = 0.0
    metric = points.metric
    for axis in range(points.x.shape[1]):
        difference = points.x[unsigned(i), axis] - points.y[unsigned(j), axis]
        total += difference * difference if metric.squares else abs(difference)
    cost = math.sqrt(total) if metric.rooted else total
    if metric.radius:
        cost = 2 * metric.radius * math.asin(min(cost / 2, 1.0))
    return cost if cost > metric.floor else metric.floor


@inlined
def least_costs(metric: Metric, totals: Lanes) -> Lanes:
    """A lower bound on the costs, from one on the sums over the axes."""
    if metric.radius:  # the first terms of the arc's series
        totals = greater(totals, 0.0)
        return root(totals) * ((totals * (3 / 640) + 1 / 24) * totals + (1 - FEW_STEPS)) * metric.radius
    return root(greater(totals, 0.0)) if metric.rooted else totals


@kernel
def fill_costs(points: Points, rows: Indices, columns: Indices, costs: Floats) -> None:
    for e in range(len(costs)):
        costs[e] = cost_between(points, rows[e], columns[e])


def spatial_order(points: Floats) -> Ints:
    """The leaves of a k-d tree, in turn, so that each aligned run of 2, 4, 8, … points has a small bounding box."""
    if points.shape[1] == 1:
        return ascending(points[:, 0])
    order = np.arange(len(points))
    keys = np.empty(len(points))
    bounds = np.empty((2, points.shape[1]))
    half = 1 << len(points).bit_length()
    while (half := half // 2) > 0:
        _halve_runs(read_only(points), half, order, keys, bounds)
    return order


@kernel
def _halve_runs(points: Floats, half: int, order: Ints, keys: Floats, bounds: Floats) -> None:
    """In each run of 2 × `half`, put first the `half` points that are lowest along the run's widest axis."""
    axes = points.shape[1]
    for start in range(0, len(order) - half, 2 * half):
        stop = min(len(order), start + 2 * half)
        widest = 0
        for k in range(start, stop):
            for axis in range(axes):
                value = points[unsigned(order[k]), axis]
                bounds[0, axis] = value if k == start or value < bounds[0, axis] else bounds[0, axis]
                bounds[1, axis] = value if k == start or value > bounds[1, axis] else bounds[1, axis]
        for axis in range(axes):
            if bounds[1, axis] - bounds[0, axis] > bounds[1, widest] - bounds[0, widest]:
                widest = axis
        second = (widest + 1) % axes  # breaks ties, so that a grid's line is not split at random
        for k in range(start, stop):
            point = unsigned(order[k])
            keys[k] = points[point, widest] - bounds[0, widest] + REAL * (points[point, second] - bounds[0, second])

        low = start  # Hoare's selection
        high = stop - 1
        while low < high:
            i = low
            j = high
            middle = keys[low + (2654435761 * (low + high) >> 8) % (high - low + 1)]
            while i <= j:
                while keys[unsigned(i)] < middle:
                    i += 1
                while keys[unsigned(j)] > middle:
                    j -= 1
                if i <= j:
                    keys[i], keys[j], order[i], order[j] = keys[j], keys[i], order[j], order[i]
                    i = i + 1
                    j = j - 1
            low = i if j < start + half else low
            high = j if start + half < i else high
