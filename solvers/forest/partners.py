"""For each node on a line, the last node of the other side that it could ever trade with, or −1.

A pair can carry mass only if its cost is under the sum of its two caps: the potentials of the empty plan.
"""

import numpy as np

from problems.arrays import Floats
from problems.costs import LineCost
from solvers.forest.stage import Stage
from solvers.kernels.edges import Indices
from solvers.kernels.jit import kernel
from solvers.kernels.lanes import LANES, below, first_lane, last_lane, load
from solvers.kernels.points import Metric, points_of
from solvers.oracles.line import line_cost
from solvers.oracles.oracle import Renumbered, padded
from solvers.oracles.tiles import HEIGHT, WIDTH, TileOracle, entries


def last_partners(stage: Stage, f: Floats, g: Floats) -> tuple[Indices, Indices]:
    cost, oracle = stage.cost, stage.oracle
    if isinstance(cost, LineCost):
        metric, x, y = points_of(cost).metric, cost.x[:, 0].copy(), cost.y[:, 0].copy()
        return _on_a_line(metric, x, f, y, g), _on_a_line(metric, y, g, x, f)
    if isinstance(oracle, TileOracle):
        return _in_tiles(oracle, f, g)
    assert isinstance(oracle, Renumbered) and isinstance(oracle.inner, TileOracle)
    rows, columns = _in_tiles(oracle.inner, *oracle.inner_potentials(f, g))
    return oracle.own_columns[rows[oracle.rows]], oracle.own_rows[columns[oracle.columns]]


def _in_tiles(oracle: TileOracle, f: Floats, g: Floats) -> tuple[Indices, Indices]:
    rows, columns, caps = np.full(len(f), -1, np.int32), np.full(len(g), -1, np.int32), np.full(padded(len(g)), -np.inf)
    caps[: len(g)], highest = g, np.maximum.reduceat(g, oracle.starts)
    _scan_tiles(oracle.matrix, oracle.minima, highest, f, caps, rows, columns, np.empty(LANES))
    return rows, columns


@kernel
def _scan_tiles(
    matrix: Floats,
    minima: Floats,
    highest: Floats,
    f: Floats,
    g: Floats,
    rows: Indices,
    columns: Indices,
    buffer: Floats,
) -> None:
    """From the last tile and the last row backwards, so that the first partner found is the one wanted."""
    for tile in range(len(highest) - 1, -1, -1):
        first, last = tile * WIDTH, min(len(columns), (tile + 1) * WIDTH)
        whole, found = -1 if last - first == 64 else (1 << (last - first)) - 1, 0  # a bit for each column
        for i in range(len(f) - 1, -1, -1):
            if (found == whole and rows[i] >= 0) or not minima[i // HEIGHT, tile] < f[i] + highest[tile]:
                continue
            possible = 0
            for start in range(first, last, LANES):
                possible |= below(entries(matrix, i, start, buffer), load(g, start) + f[i]) << (start - first)
            if possible and rows[i] < 0:
                rows[i] = first + last_lane(possible)
            new, found = possible & ~found, found | possible
            while new:
                columns[first + first_lane(new)], new = i, new & (new - 1)


def _on_a_line(metric: Metric, points: Floats, caps: Floats, others: Floats, other_caps: Floats) -> Indices:
    leaves = 1 << (len(others) - 1).bit_length()
    highest, last = np.full(2 * leaves, -np.inf), np.empty(len(points), np.int32)
    highest[leaves : leaves + len(others)] = other_caps
    _search_line(metric, points, caps, others, highest, last)
    return last


@kernel
def _search_line(metric: Metric, x: Floats, caps: Floats, y: Floats, highest: Floats, last: Indices) -> None:
    """For each i, the last j with C_ij < caps_i + caps_j, by a search from the right in a binary tree of maxima."""
    leaves = len(highest) // 2
    for node in range(leaves - 1, 0, -1):
        highest[node] = max(highest[2 * node], highest[2 * node + 1])
    for i in range(len(x)):
        node, width, last[i] = 1, leaves, -1
        while node:
            first = min(node * width - leaves, len(y) - 1)
            distance = max(y[first] - x[i], x[i] - y[min(first + width, len(y)) - 1], 0.0)
            if line_cost(metric, distance) >= caps[i] + highest[node]:
                while node % 2 == 0:
                    node, width = node // 2, width * 2
                node -= 1
            elif width > 1:
                node, width = 2 * node + 1, width // 2
            else:
                last[i] = first
                break
