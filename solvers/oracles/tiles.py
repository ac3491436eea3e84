"""The oracle for a stored matrix. It keeps the minimum of each tile, and skips the tiles that this rules out.

It also remembers each row's best columns. While the potentials stay near those, only these columns can be violated.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.costs import Cost
from problems.jit import inlined, kernel, read_only, unsigned, wide
from solvers.adapter import Settings
from solvers.kernels.edges import Indices
from solvers.kernels.lanes import LANES, Lanes, below, every, first_lane, least, lesser, load, store
from solvers.oracles.oracle import Found, ScanningOracle, padded
from solvers.oracles.shortlist import Search, Shortlist, consider, enough_below, worth_a_look
from solvers.rounding import MANY_STEPS

HEIGHT = LANES  # of a tile
WIDTH = 4 * LANES
SCOUTED = 8  # tiles of a row that are looked at first, for a tight limit


class Memory(NamedTuple):
    """Each row's best columns at an earlier g, the same number for each."""

    g: Floats
    columns: Indices
    costs: Floats


class TileOracle(ScanningOracle):
    def __init__(self, cost: Cost, settings: Settings) -> None:
        n, m = cost.shape
        super().__init__((n, m), settings, m, m)
        self.matrix = read_only(cost.dense())
        self.starts = np.arange(0, m, WIDTH)
        self.minima = np.full((-(-n // HEIGHT), padded(len(self.starts))), np.inf)
        self.memory = Memory(np.empty(0), np.empty(0, np.int32), np.empty(0))
        self.spread(
            lambda thread, first, last: _fill_minima(
                self.matrix, self.minima, first, last, np.empty(LANES * len(self.starts)), np.empty(LANES)
            )
        )

    def search(self, f: Floats, g: Floats, count: int, reach: float = 0.0) -> Found:
        found = super().search(f, g, count, reach)
        if reach == np.inf:
            self.memory = Memory(g.copy(), found.by_row.columns, found.by_row.costs)
        return found

    def scanner(self, g: Floats) -> Callable[[Search, int, int], None]:
        highest = np.full(self.minima.shape[1], -np.inf)
        highest[: len(self.starts)] = np.maximum.reduceat(g, self.starts)
        return partial(_scan, self.matrix, self.minima, highest, self.memory)

    def costs(self, rows: Indices, columns: Indices) -> Floats:
        return self.matrix.ravel().take(rows * np.int64(self.shape[1]) + columns)


@inlined
def entries(matrix: Floats, i: int, start: int, buffer: Floats) -> Lanes:
    """Of row i. Those past its end are ∞."""
    m = matrix.shape[1]
    if start + LANES <= m:
        return load(matrix, i * m + start)
    for lane in range(LANES):
        buffer[lane] = matrix[i, start + lane] if start + lane < m else np.inf
    return load(buffer, 0)


@kernel
def _fill_minima(matrix: Floats, minima: Floats, first: int, last: int, lowest: Floats, buffer: Floats) -> None:
    """The matrix is read in the order of memory, so each tile of a band keeps its own lanes in `lowest`."""
    m = matrix.shape[1]
    for top in range(first, last, HEIGHT):
        lowest[:] = np.inf
        for i in range(top, min(last, top + HEIGHT)):
            for tile in range(-(-m // WIDTH)):
                own = load(lowest, tile * LANES)
                for start in range(tile * WIDTH, tile * WIDTH + WIDTH, LANES):
                    own = lesser(entries(matrix, i, start, buffer), own)
                store(lowest, tile * LANES, own)
        for tile in range(-(-m // WIDTH)):
            minima[top // HEIGHT, tile] = least(load(lowest, tile * LANES))


@inlined
def _greatest_rise(before: Floats, after: Floats) -> float:
    """Of a column's potential, rounded up."""
    rise = -np.inf
    for j in range(len(before)):
        if after[j] > -np.inf:
            own = after[j] - before[j] + MANY_STEPS * (abs(after[j]) + abs(before[j]))
            rise = max(rise, own if own < np.inf else np.inf)
    return rise


@inlined
def _floor_of_the_rest(memory: Memory, first: int, last: int) -> float:
    """Under C_ij − g_j at the earlier g, for each column that is not among a row's entries first..last."""
    floor = -np.inf
    for k in range(first, last):
        if memory.columns[k] < 0:
            return -np.inf
        floor = max(floor, memory.costs[k] - memory.g[memory.columns[k]])
    return floor - MANY_STEPS * abs(floor)


@kernel
def _scan(
    matrix: Floats, minima: Floats, highest: Floats, memory: Memory, search: Search, first: int, last: int
) -> None:
    m = matrix.shape[1]
    stride = minima.shape[1]
    buffer = search.buffer
    count = len(memory.columns) // len(matrix)
    rise = _greatest_rise(memory.g, search.g) if search.reach == 0 else np.inf
    for i in range(first, last):
        band = i // HEIGHT
        own = search.f[i]
        if own == -np.inf:
            continue
        limit = own + search.reach
        if search.reach == 0 and limit < _floor_of_the_rest(memory, i * count, (i + 1) * count) - rise:
            shortlist = Shortlist(limit, wide(0), wide(0))
            for k in range(i * count, (i + 1) * count):
                shortlist = consider(search, shortlist, i, wide(memory.columns[k]), memory.costs[k])
            continue
        if search.reach > 0:
            promising = 0
            bound = np.inf
            for tile in range(-(-m // WIDTH)):
                key = minima[band, tile] - highest[tile]
                promising, bound = tile if key < bound else promising, key if key < bound else bound
            keys = every(np.inf)
            scouted = max(0, min(promising - SCOUTED // 2, m // WIDTH - SCOUTED)) * WIDTH
            for start in range(scouted, min(m, scouted + (SCOUTED + 1) * WIDTH), LANES):
                keys = lesser(entries(matrix, i, start, buffer) - load(search.g, start), keys)
            limit = min(limit, enough_below(search, keys))

        shortlist = Shortlist(limit, wide(0), wide(0))
        for group in range(0, stride, LANES):
            tiles = below(load(minima, band * stride + group) - load(highest, group), max(shortlist.limit, own))
            while tiles:
                tile = (group + first_lane(tiles)) * WIDTH
                tiles = tiles & (tiles - 1)
                hits = 0
                for start in range(tile, min(m, tile + WIDTH), LANES):
                    costs = entries(matrix, i, start, buffer)
                    hits |= worth_a_look(search, own, shortlist.limit, start, costs) << (start - tile)
                while hits:
                    j = tile + first_lane(hits)
                    hits = hits & (hits - 1)
                    shortlist = consider(search, shortlist, i, j, matrix[unsigned(i), unsigned(j)])
