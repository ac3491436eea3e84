"""The oracle: given potentials, find the constraints f_i + g_j ≤ C_ij that are violated, or nearly so."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import Cost, PointCost
from solvers.adapter import Settings
from solvers.kernels import tiles
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.tiles import HEIGHT, WIDTH, Ceilings, Scratch, Tiling

THREADED_FROM = 1 << 21  # entries; below this, waking a thread costs more than it saves
WAVE_ENTRIES = 1 << 27  # scanned by a thread between two chances for Ctrl-C and the time limit
SLABS_A_WAVE = 4  # for each thread; they alternate, as pruning leaves some stretches of rows much more work than others


class Found(NamedTuple):
    by_row: Edges  # each row's best columns, padded with column −1
    by_column: Edges  # entry j is column j's worst violation, or has row −1
    violation: Floats  # of each column: max(0, max_i(f_i + g_j − C_ij))


class OutOfTime(Exception):
    """The time limit has passed, or no more time would help. The solver hands back what it has."""


class TileOracle:
    """Serves any cost. It keeps one number for each tile of 1024 entries of a stored matrix, and none for points."""

    def __init__(self, cost: Cost, settings: Settings) -> None:
        self.shape = n, m = cost.shape
        self.settings = settings
        self.blocks = -(-m // WIDTH)
        self.threads = settings.threads if n * m >= THREADED_FROM else 1
        self.pool = ThreadPoolExecutor(self.threads)  # its threads start on demand, and end with the oracle
        self.orders = (_spatial_order(cost.x), _spatial_order(cost.y)) if isinstance(cost, PointCost) else None
        self.tiling = tiling(cost, self.orders)
        self.has_bounds = self.orders is not None

    def search(self, f: Floats, g: Floats, count: int, reach: float = 0.0) -> Found:
        """Each row's `count` columns of least slack C_ij − f_i − g_j, among those with a slack under `reach`."""
        n = self.shape[0]
        if not self.has_bounds:
            self._find_tile_minima()
        if self.orders:
            f, g = f[self.orders[0]], g[self.orders[1]]
        ceilings = Ceilings(np.empty(self.blocks), np.zeros((len(self.tiling.y), self.blocks)))
        tiles.fill_ceilings(self.tiling, g, ceilings)
        by_row = blank_edges(n * count)
        by_row.rows[:], by_row.columns[:] = np.repeat(np.arange(n, dtype=np.int32), count), -1
        scratches = [self._scratch(count) for _ in range(self.threads)]
        self._spread(
            lambda thread, rows: tiles.scan(self.tiling, ceilings, f, g, reach, rows, by_row, scratches[thread])
        )

        slack, by_column = scratches[0].column_slack, scratches[0].by_column
        for other in scratches[1:]:
            worse = other.column_slack < slack
            slack[worse] = other.column_slack[worse]
            by_column.rows[worse], by_column.costs[worse] = other.by_column.rows[worse], other.by_column.costs[worse]
        found = Found(by_row, by_column, -slack)
        return in_given_order(found, *self.orders) if self.orders else found

    def _scratch(self, count: int) -> Scratch:
        m = self.shape[1]
        by_column = blank_edges(m)
        by_column.rows[:], by_column.columns[:] = -1, np.arange(m)
        return Scratch(np.empty(self.blocks), np.empty(WIDTH), np.empty(count), np.zeros(m), by_column)

    def _find_tile_minima(self) -> None:
        def fill(thread: int, rows: tuple[int, int]) -> None:
            first, last = rows[0] // HEIGHT, -(-rows[1] // HEIGHT)
            tiles.fill_tile_minima(self.tiling.matrix, first, last, self.tiling.tile_minima, np.empty(self.shape[1]))

        self._spread(fill)
        self.has_bounds = True

    def _spread(self, work: Callable[[int, tuple[int, int]], None]) -> None:
        """Call work(thread, rows) for slabs of rows. Each thread gets the same slabs every time, so runs repeat."""
        n, m = self.shape
        wave = SLABS_A_WAVE * self.threads
        height = min(-(-n // wave), 1 + WAVE_ENTRIES // (SLABS_A_WAVE * m * max(1, len(self.tiling.y) // 2)))
        height = -(-height // HEIGHT) * HEIGHT
        slabs = (
            [(start, min(n, start + height)) for start in range(0, n, height)] if n * m >= THREADED_FROM else [(0, n)]
        )

        def run(thread: int, first: int) -> None:
            for slab in slabs[first + thread : first + wave : self.threads]:
                work(thread, slab)

        for first in range(0, len(slabs), wave):
            if first and self.settings.expired():
                raise OutOfTime
            running = [self.pool.submit(run, thread, first) for thread in range(1, self.threads)]
            run(0, first)
            for future in running:
                future.result()


def tiling(cost: Cost, orders: tuple[Ints, Ints] | None = None) -> Tiling:
    """The cost for the kernels, with its points taken in the given orders. Tile minima are left to be filled."""
    n, m = cost.shape
    empty = np.empty((0, 0))
    if not isinstance(cost, PointCost):
        minima = np.empty((-(-n // HEIGHT), -(-m // WIDTH)))
        return Tiling(tiles.STORED, _read_only(cost.dense()), minima, empty, empty, empty, empty, 0.0)
    kind = {"sqeuclidean": tiles.SQEUCLIDEAN, "euclidean": tiles.EUCLIDEAN, "cityblock": tiles.CITYBLOCK}[cost.metric]
    x, y = (cost.x[orders[0]], cost.y[orders[1]]) if orders else (cost.x, cost.y)
    x, y, starts = x.copy(), y.T.copy(), np.arange(0, m, WIDTH)
    low, high = np.minimum.reduceat(y, starts, axis=1), np.maximum.reduceat(y, starts, axis=1)
    return Tiling(kind, _read_only(empty), empty, x, y, low, high, float(cost.floor))


def in_given_order(found: Found, row_order: Ints, column_order: Ints) -> Found:
    """Translate what was found among sorted points back to the problem's own numbering."""
    for edges in (found.by_row, found.by_column):
        edges.rows[:] = np.append(row_order, -1)[edges.rows]
        edges.columns[:] = np.append(column_order, -1)[edges.columns]
    places = np.empty_like(column_order)
    places[column_order] = np.arange(len(places))
    return Found(found.by_row, found.by_column.select(places), found.violation[places])


def _read_only(array: Floats) -> Floats:
    """Numba compiles anew for writable and read-only arrays, so kernels always get the one kind."""
    view = array.view()
    view.flags.writeable = False
    return view


def _spatial_order(points: Floats) -> Ints:
    """The leaves of a k-d tree, in turn, so that each run of WIDTH points has a small bounding box."""
    if points.shape[1] == 1:
        return np.argsort(points[:, 0], kind="stable")
    order = np.arange(len(points))
    pending = [order]
    while pending:
        part = pending.pop()
        if len(part) > WIDTH:
            coordinates = points[part]
            half = WIDTH * -(-len(part) // (2 * WIDTH))
            part[:] = part[np.argpartition(coordinates[:, np.ptp(coordinates, axis=0).argmax()], half)]
            pending += [part[:half], part[half:]]
    return order
