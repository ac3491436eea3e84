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
from solvers.kernels.lanes import LANES, Lanes, below, every, first_lane, greater, lesser, load, root, store
from solvers.kernels.points import Points, cost_between, fill_costs, least_costs, points_of
from solvers.oracles.oracle import SLAB_STEP, ScanningOracle, padded
from solvers.oracles.shortlist import Search, Shortlist, consider, just_above, worth_a_look
from solvers.rounding import FEW_STEPS, MANY_STEPS, SQUARABLE

ROW_WORK = 2000  # with good pruning
TOP_SWEEPS = 4  # over the axes, in fitting the tilt of a box that has no parent


class Boxes(NamedTuple):
    """Box b of a tier holds the boxes from 16b on of the tier below, and those of tier 0 are the columns.

    In a box, g_j ≤ height + <tilt, y_j − low>. On a sphere the tilt is zero.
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
        _fit(
            self.boxes,
            g[: self.shape[1]],
            0.0 if metric.radius else 1.0 if metric.rooted or not metric.squares else np.inf,
        )
        depth = LANES * len(self.boxes.starts)
        return lambda search, first, last: _scan(
            self.points, self.boxes, search, first, last, np.empty(depth, np.int64), np.empty(depth)
        )


@kernel
def _fit(boxes: Boxes, g: Floats, steepest: float) -> None:
    """Fit each box's tilt by least squares, and its height to what is then left of g.

    The axes are fitted one after another, which leaves a share of the error. So a box begins with its parent's tilt.
    """
    left = boxes.height  # tier 0 has no use for its heights
    top = len(boxes.starts) - 2
    for tier in range(top, 0, -1):
        width = LANES**tier
        for start in range(0, len(g), width):
            box = boxes.starts[tier] + start // width
            parent = boxes.starts[tier + 1] + start // width // LANES
            members = range(unsigned(start), unsigned(min(len(g), start + width)))
            for j in members:
                left[j] = g[j]
            for axis in range(len(boxes.low) if steepest else 0):
                boxes.tilt[axis, box] = 0.0
                _tilt(boxes, axis, box, boxes.tilt[axis, parent] if tier < top else 0.0, members)
            for _ in range((TOP_SWEEPS if tier == top else 1) if steepest else 0):
                for axis in range(len(boxes.low)):
                    slope = boxes.tilt[axis, box] + _slope_left(boxes, axis, box, members)
                    _tilt(boxes, axis, box, min(max(slope, -steepest), steepest), members)
            height = size = -np.inf
            for j in members:
                height = left[j] if left[j] > height else height
                size = abs(left[j] - g[j]) if abs(left[j] - g[j]) > size else size
            boxes.height[box] = height + FEW_STEPS * size if size > 0 else height


@inlined
def _slope_left(boxes: Boxes, axis: int, box: int, members: range) -> float:
    left, y = boxes.height, boxes.low[axis]
    count = offsets = squares = values = products = 0.0
    for j in members:
        if left[j] > -np.inf:
            offset = y[j] - y[box]
            count += 1
            offsets += offset
            squares += offset * offset
            values += left[j]
            products += offset * left[j]
    slope = (count * products - offsets * values) / (count * squares - offsets * offsets)
    return slope if abs(slope) < SQUARABLE else 0.0


@inlined
def _tilt(boxes: Boxes, axis: int, box: int, slope: float, members: range) -> None:
    """Set it, and take the change off what is left of g."""
    left, y = boxes.height, boxes.low[axis]
    change = slope - boxes.tilt[axis, box]
    boxes.tilt[axis, box] = slope
    for j in members:
        left[j] -= change * (y[j] - y[box])


@inlined
def shortlist_near(points: Points, search: Search, i: int) -> Shortlist:
    """An empty shortlist for row i. The columns of the row before give it a tight limit.

    Wherever a slab could begin, they are not used, so that the list's order is the same for any number of threads.
    """
    count = len(search.keys)
    limit = search.f[i] + search.reach
    if i % SLAB_STEP and search.best_columns[i * count - 1] >= 0:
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
    metric = points.metric
    squares = metric.squares
    bounds_by_tangent = metric.rooted and not metric.radius
    for i in range(first, last):
        own = search.f[i]
        if own == -np.inf:
            continue
        shortlist = shortlist_near(points, search, i)
        size = 1
        stack[0] = len(boxes.starts) - 2  # an entry is the first of sixteen boxes, plus their tier
        bounds[0] = -np.inf
        while size:
            size -= 1
            limit = max(shortlist.limit, own)
            # With a distance for the cost, whole regions tie. They are passed over, unless the list still needs them.
            skips_ties = shortlist.filled >= len(search.keys) or limit == own
            margin = 0.0 if squares and not bounds_by_tangent else MANY_STEPS if skips_ties else -MANY_STEPS
            limit *= 1 - margin * math.copysign(1.0, limit)
            if not bounds[size] < limit:
                continue
            tier = stack[size] % LANES
            start = stack[size] - tier
            if tier == 0:
                totals = every(0.0)
                for axis in range(axes):
                    difference = load(boxes.low, axis * stride + start) - points.x[i, axis]
                    totals = totals + (difference * difference if squares else greater(difference, 0.0 - difference))
                hits = worth_a_look(search, own, shortlist.limit, start, least_costs(metric, totals))
                while hits:
                    j = start + first_lane(hits)
                    hits = hits & (hits - 1)
                    shortlist = consider(search, shortlist, i, j, cost_between(points, i, j))
                continue

            place = boxes.starts[tier] + start
            if bounds_by_tangent:
                keys = _tangent_bounds(points, boxes, i, place, margin) - load(boxes.height, place)
            else:
                keys = _axis_bounds(points, boxes, i, place, margin) - load(boxes.height, place)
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


@inlined
def _axis_bounds(points: Points, boxes: Boxes, i: int, place: int, margin: float) -> Lanes:
    """On the cost less the tilt in sixteen boxes, from below. A sum over the axes is least where each term is."""
    axes, stride = boxes.low.shape
    squares = points.metric.squares
    totals = every(0.0)
    for axis in range(axes):
        at = axis * stride + place
        low = load(boxes.low, at) - points.x[i, axis]
        high = load(boxes.high, at) - points.x[i, axis]
        tilt = load(boxes.tilt, at)
        way = lesser(greater(tilt * (0.5 * squares), low), high)  # from x to the box's best point
        part = way * way if squares else greater(way, 0.0 - way) * (1 + margin)
        totals = totals + (part - tilt * (way - low))
    return least_costs(points.metric, totals)


@inlined
def _tangent_bounds(points: Points, boxes: Boxes, i: int, place: int, margin: float) -> Lanes:
    """The same for the Euclidean distance. It lies above its tangent plane at the box's nearest point."""
    axes, stride = boxes.low.shape
    totals = every(0.0)
    for axis in range(axes):
        at = axis * stride + place
        way = lesser(greater(load(boxes.low, at) - points.x[i, axis], 0.0), load(boxes.high, at) - points.x[i, axis])
        totals = totals + way * way
    inverse = (1 + margin) / greater(root(totals), 1 / SQUARABLE)
    totals = every(0.0)
    for axis in range(axes):
        at = axis * stride + place
        low = load(boxes.low, at) - points.x[i, axis]
        high = load(boxes.high, at) - points.x[i, axis]
        slope = lesser(greater(low, 0.0), high) * inverse
        totals = totals + lesser(slope * low, slope * high - load(boxes.tilt, at) * (high - low))
    return totals
