"""The outer loop: ask the oracle for candidates, solve exactly among them, and repeat until none is violated."""

from contextlib import suppress

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from problems.costs import LineCost
from problems.regularizers import ENTROPY
from solvers.adapter import Settings
from solvers.forest import trees
from solvers.forest.answer import finished
from solvers.forest.piece import blank_pieces
from solvers.forest.pivots import BLOCK, RELATIVE_TOLERANCE, improve, settle_all
from solvers.forest.prepare import Prepared
from solvers.forest.progress import Progress
from solvers.forest.staircase import plant_staircase
from solvers.kernels.edges import Edges, blank_edges, merged
from solvers.kernels.line import LineOracle
from solvers.kernels.oracle import Found, OutOfTime, TileOracle

CANDIDATES, LINE_CANDIDATES = 8, 3  # for each row; the first round has twice as many
CROWD = 8  # violated columns for each row that they pick, on average
RANDOM_PAIRS = 8  # for each row or column
MOST_WORK = 1 << 24  # between two chances for Ctrl-C and the time limit


def solve(given: Problem, settings: Settings) -> Solution:
    prepared = Prepared(given)
    run = _Run(prepared.problem, settings)

    def current() -> Solution:
        return prepared.restored(finished(run.problem, run.forest, run.progress.tolerance, settings.tol))

    # Potentials of −∞, or beyond the range of floats, make harmless NaNs in the comparisons.
    with np.errstate(invalid="ignore", over="ignore"):
        with suppress(OutOfTime):
            run.start()
            settings.trace(current)
            while run.next_round():
                settings.trace(current)
        return current()


class _Run:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.forest, self.pieces = trees.empty_forest(problem), blank_pieces(sum(problem.shape))
        self.progress = Progress(problem, settings.tol)
        self.candidates = blank_edges(0)
        self.random = np.random.default_rng(0)
        cost = problem.cost
        self.per_row = LINE_CANDIDATES if isinstance(cost, LineCost) else CANDIDATES
        self.oracle = LineOracle(cost) if isinstance(cost, LineCost) else TileOracle(cost, settings)

    def start(self) -> None:
        # Entropy's potentials span too many orders of magnitude for one of them to determine a whole staircase.
        if isinstance(self.problem.cost, LineCost) and ENTROPY not in self.problem.regularizers:
            self.per_row = 1  # the oracle has only to confirm the staircase
            plant_staircase(self.forest, self.problem.cost, self.settings)
            settle_all(self.forest, self.pieces)
            self.optimise([], 0.0)  # nothing to do, but it has a warm-up compile what a later round may need
        else:  # the empty plan's potentials say little about the optimum's, so start from the cheapest pairs
            f, g = trees.potentials(self.forest)
            found = self.oracle.search(f, np.where(g > -np.inf, 0.0, g), 2 * self.per_row, np.inf)
            self.optimise([found.by_row, found.by_column], 0.0)

    def next_round(self) -> bool:
        if self.settings.expired() or not self.progress.is_possible(self.forest):
            return False
        f, g = trees.potentials(self.forest)
        found = self.oracle.search(f, g, self.per_row, np.inf)
        beyond_rounding = found.violation - RELATIVE_TOLERANCE * (np.abs(g) + np.abs(f[found.by_column.rows]))
        violations = beyond_rounding[beyond_rounding > 2 * self.progress.tolerance]
        if len(violations) == 0:
            return False
        # While many columns are violated the candidates will change much, so solving exactly among them is a waste.
        rough = np.median(violations) / 2 if len(violations) > len(g) / 50 else 0.0
        lists = [trees.edges(self.forest), found.by_row, found.by_column, self.still_close(found, f, g)]
        self.optimise([*lists, self.spread_out(found, f, g)], rough)
        return True

    def spread_out(self, found: Found, f: Floats, g: Floats) -> Edges:
        """Rows that are alike all pick the same few columns, and most columns the same row. Random pairs do not."""
        columns = np.flatnonzero(found.violation)
        if len(columns) < CROWD * np.count_nonzero(np.bincount(found.by_column.rows[columns])):
            return blank_edges(0)
        count = RANDOM_PAIRS * max(self.problem.shape)
        rows, columns = self.random.integers(len(f), size=count), self.random.choice(columns, count)
        pairs = Edges(
            rows.astype(np.int32), columns.astype(np.int32), self.problem.cost.at(rows, columns), np.zeros(count)
        )
        return pairs.select(np.flatnonzero(pairs.costs < f[rows] + g[columns]))

    def still_close(self, found: Found, f: Floats, g: Floats) -> Edges:
        """The old candidates that are about as near to tight as the new ones."""

        def slack(edges: Edges) -> Floats:
            return edges.costs - f[edges.rows] - g[edges.columns]

        sample = found.by_row.select(slice(None, None, 1 + len(found.by_row.rows) // 1000))
        distances = np.abs(slack(sample.select(sample.columns >= 0)))
        close = 3 * np.median(distances) if len(distances) else 0.0
        return self.candidates.select(np.flatnonzero(slack(self.candidates) < close))

    def optimise(self, lists: list[Edges], rough: float) -> None:
        self.candidates = merged(self.problem.shape, blank_edges(0), *lists)
        count = len(self.candidates.rows)
        busy, budget = np.empty(-(-count // BLOCK), bool), min(MOST_WORK, 1000 * (count + 10))
        while not improve(self.forest, self.pieces, self.candidates, busy, max(rough, self.progress.tolerance), budget):
            if self.settings.expired() or not self.progress.is_possible(self.forest):
                raise OutOfTime
