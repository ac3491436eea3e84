"""The oracle's inner loops: scan a cost tile by tile, skipping tiles that a lower bound rules out."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from problems.arrays import Floats
from solvers.kernels.edges import Edges
from solvers.kernels.jit import inlined, kernel, pasted, wide

HEIGHT, WIDTH = 16, 64  # of a tile; a row of it has one bit a column in a 64-bit word
STORED, SQEUCLIDEAN, EUCLIDEAN, CITYBLOCK = range(4)


class Tiling(NamedTuple):
    """A cost as the kernels see it. The fields of the other kind of cost are empty."""

    kind: int
    matrix: Floats
    tile_minima: Floats  # of a stored matrix
    x: Floats  # one point a row
    y: Floats  # one point a column
    y_low: Floats  # each column block's bounding box, one a column
    y_high: Floats
    floor: float


class Ceilings(NamedTuple):
    """In column block b, g_j ≤ level[b] + <tilt[:, b], y_j − y_low[:, b]>. Only squared distances use a tilt."""

    level: Floats
    tilt: Floats


@kernel
def fill_tile_minima(matrix: Floats, first: int, last: int, minima: Floats, lowest: Floats) -> None:
    n, m = matrix.shape
    for band in range(first, last):
        lowest[:] = np.inf
        for i in range(band * HEIGHT, min(n, (band + 1) * HEIGHT)):
            row = matrix[i]
            for j in range(m):
                lowest[j] = row[j] if row[j] < lowest[j] else lowest[j]
        for block in range(minima.shape[1]):
            least = np.inf
            for value in lowest[block * WIDTH : (block + 1) * WIDTH]:
                least = min(least, value)
            minima[band, block] = least


@kernel
def fill_ceilings(cost: Tiling, g: Floats, ceilings: Ceilings) -> None:
    for block in range(len(ceilings.level)):
        start, stop = block * WIDTH, min(len(g), (block + 1) * WIDTH)
        axes = len(cost.y) if cost.kind == SQEUCLIDEAN else 0
        for axis in range(axes):  # a least-squares slope along each axis
            mean = 0.0
            for j in range(start, stop):
                mean += (cost.y[axis, j] - cost.y_low[axis, block]) / (stop - start)
            covariance = variance = 0.0
            for j in range(start, stop):
                offset = cost.y[axis, j] - cost.y_low[axis, block] - mean
                covariance += offset * g[j]
                variance += offset * offset
            slope = covariance / variance
            ceilings.tilt[axis, block] = slope if abs(slope) < 1e100 and axes <= 8 else 0.0
        level = -np.inf
        for j in range(start, stop):
            value = g[j]
            for axis in range(axes):
                value -= ceilings.tilt[axis, block] * (cost.y[axis, j] - cost.y_low[axis, block])
            level = max(level, value)
        ceilings.level[block] = level


@inlined
def _fill_bounds(cost: Tiling, ceilings: Ceilings, i: int, bounds: Floats) -> None:
    """A lower bound on C_ij − g_j in each column block."""
    blocks = len(bounds)
    if cost.kind == STORED:
        minima = cost.tile_minima[i // HEIGHT]
        for b in range(blocks):
            bounds[b] = minima[b] - ceilings.level[b]
        return
    bounds[:] = 0.0
    for axis in range(len(cost.y)):
        x, low, high, tilt = cost.x[i, axis], cost.y_low[axis], cost.y_high[axis], ceilings.tilt[axis]
        for b in range(blocks):
            nearest = x + tilt[b] / 2
            nearest = low[b] if nearest < low[b] else nearest
            nearest = high[b] if nearest > high[b] else nearest
            distance = abs(x - nearest)
            bounds[b] += distance if cost.kind == CITYBLOCK else distance * distance - tilt[b] * (nearest - low[b])
    if cost.kind == EUCLIDEAN:
        for b in range(blocks):
            bounds[b] = math.sqrt(bounds[b])
    for b in range(blocks):
        bounds[b] -= ceilings.level[b]


@pasted
def costs_from_row(cost: Tiling, i: int, start: int, stop: int, buffer: Floats) -> Floats:
    """C[i, start:stop], which for points is computed in `buffer`."""
    if cost.kind == STORED:
        return cost.matrix[i, start:stop]
    costs = buffer[: stop - start]
    costs[:] = 0.0
    for axis in range(len(cost.y)):
        x, y = cost.x[i, axis], cost.y[axis, start:stop]
        for k in range(len(costs)):
            costs[k] += abs(x - y[k]) if cost.kind == CITYBLOCK else (x - y[k]) * (x - y[k])
    if cost.kind == EUCLIDEAN:
        for k in range(len(costs)):
            costs[k] = math.sqrt(costs[k])
    if cost.floor > 0:
        for k in range(len(costs)):
            costs[k] = max(costs[k], cost.floor)
    return costs


class Scratch(NamedTuple):
    """One thread's working memory."""

    bounds: Floats
    buffer: Floats
    keys: Floats  # C_ij − g_j of the row's best columns so far
    column_slack: Floats  # each column's least slack so far, if negative
    by_column: Edges  # and the pair that has it


@kernel
def scan(
    cost: Tiling,
    ceilings: Ceilings,
    f: Floats,
    g: Floats,
    reach: float,
    rows: tuple[int, int],
    by_row: Edges,
    scratch: Scratch,
) -> None:
    """For each row, list the columns of least slack below `reach`; for each column, note the worst violation."""
    bounds, keys, column_slack, by_column = scratch.bounds, scratch.keys, scratch.column_slack, scratch.by_column
    count, blocks = len(keys), len(bounds)
    for i in range(rows[0], rows[1]):
        own = f[i]
        if own == -np.inf:
            continue
        best_columns, best_costs = by_row.columns[i * count :], by_row.costs[i * count :]
        limit, filled, place = own + reach, 0, 0
        _fill_bounds(cost, ceilings, i, bounds)
        # Starting at the most promising block gives a tight limit early.
        promising = 0
        if reach > 0:
            least = np.inf
            for b in range(blocks):
                if bounds[b] < least:
                    promising, least = b, bounds[b]
        for turn in range(-1, blocks):
            b = promising if turn < 0 else turn
            if bounds[b] >= max(limit, own) or turn == promising:
                continue
            start, stop = b * WIDTH, min(len(g), (b + 1) * WIDTH)
            costs = costs_from_row(cost, i, start, stop, scratch.buffer)
            others, slacks = g[start:stop], column_slack[start:stop]
            if turn < 0 and reach > 0:
                limit = min(limit, _enough_below(costs, others, keys))
            # One bit for each column that needs a closer look. This loop is free of branches, so it vectorises.
            hits = np.uint64(0)
            for k in range(len(costs)):
                key = costs[k] - others[k]
                hits |= np.uint64((key < limit) | (key - own < slacks[k])) << np.uint64(k)
            while hits:
                k = wide(trailing_zeros(hits))  # type: ignore[call-arg]
                hits &= hits - np.uint64(1)
                key = costs[k] - others[k]
                if key - own < slacks[k]:
                    slacks[k], by_column.rows[start + k], by_column.costs[start + k] = key - own, i, costs[k]
                if key < limit:
                    keys[place], best_columns[place], best_costs[place] = key, start + k, costs[k]
                    place = filled = filled + 1
                    if filled >= count:  # the list is full, and its worst entry is the next to go
                        place, limit = 0, keys[0]
                        for other in range(1, count):
                            worse = keys[other] > limit
                            place, limit = other if worse else place, keys[other] if worse else limit


@inlined
def _enough_below(costs: Floats, others: Floats, keys: Floats) -> float:
    """A limit that len(keys) of these columns are under: deal them into as many hands, and take the worst best."""
    count = len(keys)
    keys[:] = np.inf
    for first in range(0, len(costs) - count + 1, count):
        hand_costs, hand_others = costs[first:], others[first:]
        for k in range(count):
            key = hand_costs[k] - hand_others[k]
            keys[k] = key if key < keys[k] else keys[k]
    limit = -np.inf
    for key in keys:
        limit = key if key > limit else limit
    return limit + 1e-15 * abs(limit) + 1e-300
