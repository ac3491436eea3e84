"""For each node on a line, the last node of the other side that it could ever trade with, or −1.

A pair can carry mass only if its cost is under the sum of its two caps: the potentials of the empty plan.
"""

import numpy as np
from numpy.typing import NDArray

from problems.arrays import Floats
from problems.costs import LineCost
from problems.jit import inlined, kernel
from solvers.forest.stage import Stage
from solvers.kernels.edges import Indices
from solvers.kernels.lanes import LANES, below, first_lane, last_lane, load
from solvers.kernels.points import Metric, points_of
from solvers.oracles.line import line_cost
from solvers.oracles.oracle import Renumbered
from solvers.oracles.tiles import HEIGHT, WIDTH, TileOracle, entries

RUN = 32  # points on a line that share the first steps of their searches


def last_partners(stage: Stage, f: Floats, g: Floats) -> tuple[Indices, Indices]:
    cost, oracle = stage.cost, stage.oracle
    if isinstance(cost, LineCost):
        metric = points_of(cost).metric
        x = cost.x[:, 0].copy()
        y = cost.y[:, 0].copy()
        return _on_a_line(metric, x, f, y, g), _on_a_line(metric, y, g, x, f)
    if isinstance(oracle, TileOracle):
        return _in_tiles(oracle, f, g)
    assert isinstance(oracle, Renumbered) and isinstance(oracle.inner, TileOracle)
    rows, columns = _in_tiles(oracle.inner, *oracle.inner_potentials(f, g))
    return oracle.own_columns[rows[oracle.rows]], oracle.own_rows[columns[oracle.columns]]


def _in_tiles(oracle: TileOracle, f: Floats, g: Floats) -> tuple[Indices, Indices]:
    rows, columns = np.full(len(f), -1, np.int32), np.full(len(g), -1, np.int32)
    highest_f = np.maximum.reduceat(f, np.arange(0, len(f), HEIGHT))
    highest_g = np.maximum.reduceat(g, oracle.starts)
    open_tiles = oracle.minima[:, : len(highest_g)] < highest_f[:, None] + highest_g
    wide_g = np.concatenate([g, np.zeros(LANES)])
    _scan_tiles(oracle.matrix, open_tiles, f, wide_g, rows, columns, np.empty(LANES))
    return rows, columns


@kernel
def _scan_tiles(
    matrix: Floats, open_tiles: NDArray[np.bool_], f: Floats, g: Floats, rows: Indices, columns: Indices, buffer: Floats
) -> None:
    """From the last column and the last row backwards, so that the first partner found is the one wanted."""
    for start in range((len(columns) - 1) // LANES * LANES, -1, -LANES):
        wanted = (1 << min(LANES, len(columns) - start)) - 1  # a bit for each column that has none yet
        for band in range(len(open_tiles) - 1, -1, -1):
            if not open_tiles[band, start // WIDTH]:
                continue
            for i in range(min(len(f), (band + 1) * HEIGHT) - 1, band * HEIGHT - 1, -1):
                if not wanted and rows[i] >= 0:
                    continue
                possible = below(entries(matrix, i, start, buffer), load(g, start) + f[i])
                if possible and rows[i] < 0:
                    rows[i] = start + last_lane(possible)
                new = possible & wanted
                wanted = wanted & ~possible
                while new:
                    columns[start + first_lane(new)] = i
                    new = new & (new - 1)


def _on_a_line(metric: Metric, points: Floats, caps: Floats, others: Floats, other_caps: Floats) -> Indices:
    leaves = 1 << (len(others) - 1).bit_length()
    highest = np.full(2 * leaves, -np.inf)
    last = np.full(len(points), -1, np.int32)
    highest[leaves : leaves + len(others)] = other_caps
    _search_line(metric, points, caps, others, highest, last)
    return last


@kernel
def _search_line(metric: Metric, x: Floats, caps: Floats, y: Floats, highest: Floats, last: Indices) -> None:
    """For each i, the last j with C_ij < caps_i + caps_j, by a search from the right in a binary tree of maxima."""
    leaves = len(highest) // 2
    for node in range(leaves - 1, 0, -1):
        highest[node] = max(highest[2 * node], highest[2 * node + 1])
    for first in range(0, len(x), RUN):
        run = range(first, min(first + RUN, len(x)))
        cap = -np.inf
        for i in run:
            cap = max(cap, caps[i])
        # No point of a run reaches further than one that is anywhere in it, and has its highest cap.
        furthest = _last_within(metric, x[first], x[run.stop - 1], cap, y, highest, len(y) - 1)
        if furthest < 0:
            continue
        for i in run:
            last[i] = _last_within(metric, x[i], x[i], caps[i], y, highest, furthest)


@inlined
def _last_within(metric: Metric, low: float, high: float, cap: float, y: Floats, highest: Floats, start: int) -> int:
    """The last j up to `start` whose cost from some place between low and high is under the two caps, or −1."""
    leaves = len(highest) // 2
    node = leaves + start
    width = 1
    while node:
        first = min(node * width - leaves, len(y) - 1)
        distance = max(y[first] - high, low - y[min(first + width, len(y)) - 1], 0.0)
        if line_cost(metric, distance) >= cap + highest[node]:
            while node % 2 == 0:
                node = node // 2
                width = width * 2
            node -= 1
        elif width > 1:
            node = 2 * node + 1
            width = width // 2
        else:
            return first
    return -1
