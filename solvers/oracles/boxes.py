"""The oracle for points with few axes. Columns in spatial order form a tree of bounding boxes, sixteen in a box."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import PointCost
from problems.jit import inlined, kernel, unsigned, wide
from solvers.adapter import Settings
from solvers.kernels.edges import Indices
from solvers.kernels.lanes import LANES, below, every, first_lane, greater, lesser, load, store
from solvers.kernels.points import Points, cost_between, fill_costs, least_costs, points_of
from solvers.oracles.oracle import SLAB_STEP, ScanningOracle, padded
from solvers.oracles.shortlist import Search, Shortlist, consider, just_above, worth_a_look
from solvers.rounding import FEW_STEPS, MANY_STEPS, SQUARABLE

ROW_WORK = 2000  # with good pruning


class Boxes(NamedTuple):
    """Box b of a tier holds the boxes from 16b on of the tier below, and those of tier 0 are the columns.

    In a box, g_j ≤ height + <tilt, y_j − low>. Only sums over the axes use the tilt.
    """

    starts: Ints  # of each tier in the arrays below, whose first index is the axis
    low: Floats
    high: Floats
    tilt: Floats
    height: Floats


class PointOracle(ScanningOracle):
    def __init__(self, cost: PointCost, settings: Settings, least_work: int) -> None:
        super().__init__(cost.shape, settings, least_work, cost.shape[1] * max(1, cost.x.shape[1] // 2))
        self.points = points_of(cost)

    def costs(self, rows: Indices, columns: Indices) -> Floats:
        costs = np.empty(len(rows))
        fill_costs(self.points, rows, columns, costs)
        return costs


class BoxOracle(PointOracle):
    def __init__(self, cost: PointCost, settings: Settings) -> None:
        super().__init__(cost, settings, ROW_WORK)
        counts = [cost.shape[1]]
        while counts[-1] > LANES:
            counts.append(-(-counts[-1] // LANES))
        starts = np.cumsum([0, *map(padded, counts)])
        low, high, tilt = np.zeros((3, cost.y.shape[1], starts[-1]))
        low[:, : counts[0]] = cost.y.T
        for tier in range(1, len(counts)):
            inside = slice(starts[tier - 1], starts[tier - 1] + counts[tier - 1])
            firsts = np.arange(counts[tier]) * LANES
            place = slice(starts[tier], starts[tier] + counts[tier])
            low[:, place] = np.minimum.reduceat(low[:, inside], firsts, axis=1)
            high[:, place] = np.maximum.reduceat((high if tier > 1 else low)[:, inside], firsts, axis=1)
        self.boxes = Boxes(starts, low, high, tilt, np.full(starts[-1], -np.inf))

    def scanner(self, g: Floats) -> Callable[[Search, int, int], None]:
        metric = self.points.metric
        _fit(self.boxes, g[: self.shape[1]], 0.0 if metric.rooted else np.inf if metric.squares else 1.0)
        depth = LANES * len(self.boxes.starts)
        return lambda search, first, last: _scan(
            self.points, self.boxes, search, first, last, np.empty(depth, np.int64), np.empty(depth)
        )


@kernel
def _fit(boxes: Boxes, g: Floats, steepest: float) -> None:
    """Fit each box's tilt by least squares, one axis after another, and its height to what is then left of g."""
    left = boxes.height  # tier 0 has no use for its heights
    width = 1
    for tier in range(1, len(boxes.starts) - 1):
        width *= LANES
        for start in range(0, len(g), width):
            box = boxes.starts[tier] + start // width
            members = range(unsigned(start), unsigned(min(len(g), start + width)))
            for j in members:
                left[j] = g[j]
            for axis in range(len(boxes.low) if steepest else 0):
                y = boxes.low[axis]
                corner = boxes.low[axis, box]
                count = offsets = squares = values = products = 0.0
                for j in members:
                    if left[j] > -np.inf:
                        count = count + 1
                        offsets = offsets + (y[j] - corner)
                        squares = squares + (y[j] - corner) ** 2
                        values = values + left[j]
                        products = products + (y[j] - corner) * left[j]
                slope = (count * products - offsets * values) / (count * squares - offsets * offsets)
                slope = boxes.tilt[axis, box] = min(max(slope, -steepest), steepest) if abs(slope) < SQUARABLE else 0.0
                for j in members:
                    left[j] -= slope * (y[j] - corner)
            height = size = -np.inf
            for j in members:
                height = left[j] if left[j] > height else height
                size = abs(left[j] - g[j]) if abs(left[j] - g[j]) > size else size
            boxes.height[box] = height + FEW_STEPS * size if size > 0 else height


@inlined
def shortlist_near(points: Points, search: Search, i: int, follows: bool) -> Shortlist:
    """An empty shortlist for row i. If it `follows` a row that is done, that row's columns give it a tight limit."""
    count = len(search.keys)
    limit = search.f[i] + search.reach
    if follows and search.best_columns[i * count - 1] >= 0:
        worst = -np.inf
        for slot in range((i - 1) * count, i * count):
            j = wide(search.best_columns[slot])
            key = cost_between(points, i, j) - search.g[unsigned(j)]
            worst = key if key > worst else worst
        limit = min(limit, just_above(worst))
    return Shortlist(limit, wide(0), wide(0))


@kernel
def _scan(points: Points, boxes: Boxes, search: Search, first: int, last: int, stack: Ints, bounds: Floats) -> None:
    axes, stride = boxes.low.shape
    squares = points.metric.squares
    for i in range(first, last):
        own = search.f[i]
        if own == -np.inf:
            continue
        shortlist = shortlist_near(points, search, i, i % SLAB_STEP > 0)  # so the slabs have no bearing on it
        size = 1
        stack[0] = len(boxes.starts) - 2  # an entry is the first of sixteen boxes, plus their tier
        bounds[0] = -np.inf
        while size:
            size -= 1
            limit = max(shortlist.limit, own)
            # With the cityblock metric, whole regions tie. They are passed over, unless the list still needs them.
            skips_ties = shortlist.filled >= len(search.keys) or limit == own
            margin = 0.0 if squares else MANY_STEPS if skips_ties else -MANY_STEPS
            limit *= 1 - margin * math.copysign(1.0, limit)
            if not bounds[size] < limit:
                continue
            tier = stack[size] % LANES
            totals = every(0.0)
            start = stack[size] - tier
            if tier == 0:
                for axis in range(axes):
                    difference = load(boxes.low, axis * stride + start) - points.x[i, axis]
                    totals = totals + (difference * difference if squares else greater(difference, 0.0 - difference))
                hits = worth_a_look(search, own, shortlist.limit, start, least_costs(points.metric, totals))
                while hits:
                    j = start + first_lane(hits)
                    hits = hits & (hits - 1)
                    shortlist = consider(search, shortlist, i, j, cost_between(points, i, j))
                continue

            place = boxes.starts[tier] + start
            for axis in range(axes):
                x = points.x[i, axis]
                at = axis * stride + place
                low = load(boxes.low, at) - x
                high = load(boxes.high, at) - x
                tilt = load(boxes.tilt, at)
                way = lesser(greater(tilt * (0.5 * squares), low), high)  # from x to the box's best point
                part = way * way if squares else greater(way, 0.0 - way) * (1 + margin)
                totals = totals + (part - tilt * (way - low))
            keys = least_costs(points.metric, totals) - load(boxes.height, place)
            store(search.buffer, 0, keys)
            hits = below(keys, limit)
            bottom = size
            while hits:
                lane = first_lane(hits)
                hits = hits & (hits - 1)
                stack[size] = (start + lane) * LANES + tier - 1
                bounds[size] = search.buffer[lane]
                if size > bottom and bounds[size - 1] < bounds[size]:  # the most promising stays on top
                    stack[size], stack[size - 1] = stack[size - 1], stack[size]
                    bounds[size], bounds[size - 1] = bounds[size - 1], bounds[size]
                size += 1
