"""The outer loop on one stage: ask the oracle for candidates, solve exactly among them, and repeat."""

from typing import NamedTuple

import numpy as np

from problems import Solution
from problems.arrays import Floats
from problems.costs import LineCost
from solvers.adapter import LOG
from solvers.forest import trees
from solvers.forest.balance import PIECE
from solvers.forest.candidates import no_candidates, renewed, spread_out
from solvers.forest.ceilings import capped, centred, first_ceilings, raised
from solvers.forest.improve import improve
from solvers.forest.negligible import lowered
from solvers.forest.pricing import RELATIVE_TOLERANCE, blank_agenda
from solvers.forest.progress import Progress
from solvers.forest.stage import Stage
from solvers.forest.start import Start, plant
from solvers.kernels.penalties import penalty_of
from solvers.oracles.oracle import Found, OutOfTime

CANDIDATES, LINE_CANDIDATES = 8, 3  # for each row; the first round has twice as many
MOST_WORK = 1 << 25  # between two chances for Ctrl-C and the time limit
WORK_A_CANDIDATE = 2000  # between two looks at whether the objective still falls


class Ending(NamedTuple):
    f: Floats
    g: Floats
    found: Found  # has the violations that were put down to rounding


class Run:
    def __init__(self, stage: Stage) -> None:
        self.stage, self.settings, (n, m) = stage, stage.settings, stage.shape
        rows, columns = stage.sides
        mass = np.concatenate([[0.0], rows.mass, columns.mass])
        self.sides = capped(stage, trees.Sides(penalty_of(rows), penalty_of(columns), mass), 1.0 if n and m else np.inf)
        self.forest, self.piece, self.agenda = trees.empty_forest(n, m), np.empty(n + m, PIECE), blank_agenda(n)
        self.progress, self.candidates, self.rough = Progress(stage), no_candidates(n), np.inf
        self.rounds, self.confirming = 0, False
        self.ending: Ending | None = None
        self.per_row = LINE_CANDIDATES if isinstance(stage.cost, LineCost) else CANDIDATES

    def __str__(self) -> str:
        n, m = self.stage.shape
        return f"round {self.rounds + 1} on {n:,} × {m:,} nodes"

    def begin(self, start: Start | None) -> None:
        """The empty plan's potentials say little about the optimum's, so a cold start takes the cheapest pairs."""
        start = start and centred(self.stage, start)
        f, g = (start.f, start.g) if start else map(np.zeros, self.stage.shape)
        self.confirming = bool(start and start.likely_optimal)
        if not self.confirming:
            found = self.stage.oracle.search(f, g, 2 * self.per_row, np.inf)
            self.candidates = renewed(self.candidates, found.by_row, start.edges if start else found.by_column, f, g)
        self.sides = first_ceilings(self.stage, self.sides, start, self.candidates)
        if start:
            plant(self.forest, start)
        self.optimise(0.0)

    def next_round(self, enough: float = 0.0) -> bool:
        """False once no more than the share `enough` of the columns is violated."""
        f, g = trees.potentials(self.forest)
        if self.settings.expired() or not self.progress.is_possible(self.forest, f, g):
            raise OutOfTime
        found = self.stage.oracle.search(f, g, 1 if self.confirming else self.per_row, np.inf)
        violations = self._beyond_rounding(found, f, g)
        self.rounds, self.confirming = self.rounds + 1, False
        LOG.info("%s: %d columns have a violated pair", self, len(violations))
        if ending := (Ending(f, g, found) if len(violations) <= enough * len(g) else self._shortcut(found, f, g)):
            if not (sides := raised(self.stage, self.sides, self.forest, f, g)):
                self.ending = ending
                return False
            self.sides, self.rough, self.forest.trees["unsettled"] = sides, np.inf, 1
            self.progress.restart()
        extra = spread_out(found, f, g, self.stage.oracle, self.rounds)
        self.candidates = renewed(self.candidates, found.by_row, extra, f, g)
        # While many columns are violated the candidates will change much, so solving exactly among them is a waste.
        if many := len(violations) > len(g) / 50:
            violations.partition(len(violations) // 2)
            self.rough = min(self.rough / 2, violations[len(violations) // 2]) / 2
        self.optimise(self.rough if many else 0.0)
        return True

    def _beyond_rounding(self, found: Found, f: Floats, g: Floats) -> Floats:
        violations = found.violation - RELATIVE_TOLERANCE * (np.abs(g) + np.abs(f[found.by_column.rows]))
        return violations[violations > 2 * self.progress.tolerance]

    def _shortcut(self, found: Found, f: Floats, g: Floats) -> Ending | None:
        linear = self.sides.rows.linear and self.sides.columns.linear  # then no node is too light to matter
        if linear or not (potentials := lowered(self.stage, f, g, found)):
            return None
        found = self.stage.oracle.search(*potentials, 1)
        return None if len(self._beyond_rounding(found, *potentials)) else Ending(*potentials, found)

    def optimise(self, rough: float) -> None:
        between_looks = WORK_A_CANDIDATE * (len(self.candidates.costs) + 10)
        budget, spent = min(MOST_WORK, between_looks), 0
        while not improve(
            self.forest,
            self.sides,
            self.piece,
            self.candidates,
            self.agenda,
            max(rough, self.progress.tolerance),
            budget,
        ):
            LOG.info("%s: pivoting", self)
            look, spent = divmod(spent + budget, between_looks)
            if self.settings.expired() or (
                look and not self.progress.is_possible(self.forest, *trees.potentials(self.forest))
            ):
                raise OutOfTime

    def solution(self, final: bool = True) -> Solution:
        """With `final`, what was added to break ties is taken off, and the run cannot go on."""
        if final and self.sides.jitter:
            self.sides, self.forest.trees["unsettled"] = self.sides._replace(jitter=0.0), 1
        nothing, agenda = no_candidates(self.forest.n), blank_agenda(self.forest.n)  # so that it only settles
        while not (
            improve(self.forest, self.sides, self.piece, nothing, agenda, 0.0, MOST_WORK) or self.settings.expired()
        ):
            pass
        return Solution(
            trees.plan_of(self.forest), *(self.ending[:2] if self.ending else trees.potentials(self.forest))
        )
