"""What every oracle does, and the sharing of its rows among threads."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from solvers.adapter import Settings
from solvers.crew import Crew
from solvers.kernels.edges import Edges, Indices, bare_pairs, places_among
from solvers.kernels.lanes import LANES
from solvers.oracles.shortlist import Search
from solvers.rounding import HUGE

THREADED_FROM = 1 << 21  # entries of work; below this, waking a thread costs more than it saves
WAVE_ENTRIES = 1 << 28  # for a thread, between two chances for Ctrl-C and the time limit
SLAB_STEP = 4 * LANES  # rows; a slab begins at a multiple
SLABS_A_WAVE = 4  # for each thread; they alternate, as pruning leaves some stretches of rows much more work than others


class Found(NamedTuple):
    by_row: Edges  # the same number for each row, in row order: its best columns, padded with column −1
    by_column: Edges  # entry j is column j's worst violation, or has row −1
    violation: Floats  # of each column: max(0, max_i(f_i + g_j − C_ij))


class OutOfTime(Exception):
    """The time limit has passed. The solver hands back what it has."""


class Oracle(ABC):
    shape: tuple[int, int]

    @abstractmethod
    def search(self, f: Floats, g: Floats, count: int, reach: float = 0.0) -> Found:
        """Each row's `count` (up to 16) columns of least slack C_ij − f_i − g_j, of those with one under `reach`."""

    @abstractmethod
    def costs(self, rows: Indices, columns: Indices) -> Floats:
        """Of the pairs (rows[k], columns[k])."""

    def best_columns(self, g: Floats, count: int = 1) -> Edges:
        """Each row's pairs of least C_ij − g_j. Its own potential is put so low that no violation has to be noted."""
        return self.search(np.full(self.shape[0], -HUGE), g, count, np.inf).by_row


class ScanningOracle(Oracle):
    """Takes the rows one by one, in slabs."""

    def __init__(self, shape: tuple[int, int], settings: Settings, least_work: int, most_work: int) -> None:
        """A row takes between `least_work` and `most_work`, in units of one entry of a stored matrix."""
        self.shape, self.settings = shape, settings
        n = shape[0]
        large = shape[0] * least_work >= THREADED_FROM
        self.threads = settings.threads if large else 1
        height = min(-(-n // (SLABS_A_WAVE * self.threads)), 1 + WAVE_ENTRIES // (SLABS_A_WAVE * most_work))
        height = -(-height // SLAB_STEP) * SLAB_STEP if large else n
        self.slabs = [(start, min(n, start + height)) for start in range(0, n, height)]

    @abstractmethod
    def scanner(self, g: Floats) -> Callable[[Search, int, int], None]:
        """Gets ready for a search. Returns the function that scans a range of rows."""

    def search(self, f: Floats, g: Floats, count: int, reach: float = 0.0) -> Found:
        n, m = self.shape
        wide_g = np.full(padded(m), -np.inf)
        wide_g[:m] = g
        rows = np.arange(n, dtype=np.int32).repeat(count)
        columns = np.full(n * count, -1, np.int32)
        by_row = bare_pairs(rows, columns, np.empty(n * count))
        searches = [
            Search(
                *(f, wide_g, reach, columns, by_row.costs, np.empty(count)),
                *(np.zeros(len(wide_g)), np.full(m, -1, np.int32), np.empty(m), np.empty(LANES)),
            )
            for _ in range(self.threads)
        ]
        scan = self.scanner(wide_g)
        self.spread(lambda thread, first, last: scan(searches[thread], first, last))

        slack = searches[0].column_slack[:m]
        worst_rows = searches[0].worst_rows
        worst_costs = searches[0].worst_costs
        for other in searches[1:]:
            own = other.column_slack[:m]
            worse = np.flatnonzero((own < slack) | ((own == slack) & (other.worst_rows < worst_rows)))  # as one thread
            slack[worse], worst_rows[worse] = other.column_slack[worse], other.worst_rows[worse]
            worst_costs[worse] = other.worst_costs[worse]
        return Found(by_row, bare_pairs(worst_rows, np.arange(m, dtype=np.int32), worst_costs), -slack)

    @cached_property
    def crew(self) -> Crew:
        return Crew(self.threads)

    def spread(self, work: Callable[[int, int, int], None]) -> None:
        """Call work(thread, first, last) for slabs of rows. Each thread gets the same every time, so runs repeat."""
        if len(self.slabs) == 1:
            return work(0, *self.slabs[0])
        wave = SLABS_A_WAVE * self.threads

        def run(thread: int, first: int) -> None:
            for slab in self.slabs[first + thread : first + wave : self.threads]:
                work(thread, *slab)

        for first in range(0, len(self.slabs), wave):
            if first and self.settings.expired():
                raise OutOfTime
            self.crew.run([partial(run, thread, first) for thread in range(self.threads)])
        return None


class Renumbered(Oracle):
    """An oracle whose row i is row rows[i] of another, and likewise for columns. Some may be left out."""

    def __init__(self, inner: Oracle, rows: Ints, columns: Ints) -> None:
        self.inner = inner
        self.shape = (len(rows), len(columns))
        self.rows, self.columns = rows.astype(np.int32), columns.astype(np.int32)
        # One more than there are, so that −1 stays −1.
        self.own_rows = places_among(rows, inner.shape[0] + 1)
        self.own_columns = places_among(columns, inner.shape[1] + 1)

    def search(self, f: Floats, g: Floats, count: int, reach: float = 0.0) -> Found:
        by_row, by_column, violation = self.inner.search(*self.inner_potentials(f, g), count, reach)
        columns = by_row.columns.reshape(-1, count).take(self.rows, axis=0).ravel()
        costs = by_row.costs.reshape(-1, count).take(self.rows, axis=0).ravel()
        rows = np.arange(len(f), dtype=np.int32).repeat(count)
        worst = by_column.select(self.columns)
        return Found(
            bare_pairs(rows, self.own_columns.take(columns), costs),
            worst._replace(rows=self.own_rows.take(worst.rows), columns=np.arange(len(g), dtype=np.int32)),
            violation[self.columns],
        )

    def inner_potentials(self, f: Floats, g: Floats) -> tuple[Floats, Floats]:
        inner_f, inner_g = (np.full(size, -np.inf) for size in self.inner.shape)
        inner_f[self.rows], inner_g[self.columns] = f, g
        return inner_f, inner_g

    def costs(self, rows: Indices, columns: Indices) -> Floats:
        return self.inner.costs(self.rows.take(rows), self.columns.take(columns))


def padded(count: int) -> int:
    return -(-count // LANES) * LANES
