"""A problem in the form that the forest works on, and an answer back in the form that was asked."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.arrays import Floats, Ints
from problems.costs import Cost, LineCost, PointCost, StoredCost
from problems.regularizers import Regularizer
from solvers.adapter import Settings
from solvers.forest.geometry import is_like_a_line, matrix_geometry
from solvers.kernels.points import spatial_order
from solvers.oracles import oracle_for
from solvers.oracles.line import LineOracle
from solvers.oracles.oracle import Oracle, Renumbered
from solvers.warm_up import MANY_AXES

SAMPLE = 200
SKEWED = 8  # a stored matrix with so many columns for each row is worth transposing


@dataclass
class Stage:
    """Its nodes can all carry mass. If they have `places`, near ones are next to each other."""

    sides: tuple[Regularizer, Regularizer]
    cost: Cost
    settings: Settings
    picks: tuple[Ints, Ints] | None = None  # its rows and columns in a stored cost, which is not copied
    places: tuple[Floats, Floats] | None = None
    on_a_line: bool = False  # so that an optimal plan is a staircase

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sides[0].mass), len(self.sides[1].mass)

    @property
    def allowed_violation(self) -> float:
        return self.settings.tol * (self.sides[0].gamma + self.sides[1].gamma)

    @cached_property
    def oracle(self) -> Oracle:
        if isinstance(self.cost, LineCost):
            return LineOracle(self.cost)
        oracle = oracle_for(self.cost, self.settings, ordered=True)
        return Renumbered(oracle, *self.picks) if self.picks else oracle

    @cached_property
    def reverse_oracle(self) -> Oracle | None:
        """Seen from the columns, where that is cheap."""
        few_axes = (
            isinstance(self.cost, PointCost)
            and 1 < self.cost.x.shape[1] < MANY_AXES
            and self.shape[0] < SKEWED * self.shape[1]
        )
        return oracle_for(self.cost.transposed(), self.settings, ordered=True) if few_axes else None

    def sample_costs(self) -> Floats:
        rows, columns = (np.arange(SAMPLE) * step % size for step, size in zip((7919, 104729), self.shape, strict=True))
        return self.oracle.costs(rows.astype(np.int32), columns.astype(np.int32))


class Prepared:
    """Candidates are listed by row, so the rows are made the larger side."""

    def __init__(self, problem: Problem, settings: Settings, ordered: bool) -> None:
        (n, m), cost, sides = problem.shape, problem.cost, problem.sides
        self.transposed = m > n * (1 if isinstance(cost, PointCost) else SKEWED)
        if self.transposed:
            cost, sides = cost.transposed(), sides[::-1]
        searched = ordered and isinstance(cost, StoredCost)
        on_a_line = is_like_a_line(cost.dense()) if searched else isinstance(cost, LineCost)
        self.stage = self.whole = Stage(sides, cost, settings, on_a_line=on_a_line)
        self.picks: tuple[Ints, Ints] | None = None
        places = (cost.x, cost.y) if isinstance(cost, PointCost) else None
        if searched and not on_a_line:
            places = matrix_geometry(cost.dense())
        if not places and all(not side.needs_mass or np.count_nonzero(side.mass) == len(side.mass) for side in sides):
            return
        rows, columns = (np.flatnonzero(side.live()) for side in sides)
        if places and len(rows) and len(columns):
            rows, columns = (own[spatial_order(all[own])] for own, all in zip((rows, columns), places, strict=True))
        if (len(rows), len(columns)) == self.whole.shape and all(np.all(own[:-1] < own[1:]) for own in (rows, columns)):
            self.stage = replace(self.whole, places=places)  # all is in order as it stands, as a line often is
            return
        self.picks = rows.astype(np.int32), columns.astype(np.int32)
        sides = (
            type(sides[0])(sides[0].mass[rows], sides[0].gamma),
            type(sides[1])(sides[1].mass[columns], sides[1].gamma),
        )
        if isinstance(cost, PointCost):
            cost = cost.selected(rows, columns)
            self.stage = Stage(sides, cost, settings, None, (cost.x, cost.y), on_a_line)
        else:
            places = places and (places[0][rows], places[1][columns])
            self.stage = Stage(sides, cost, settings, self.picks, places, on_a_line)

    def taken(self, solution: Solution) -> Solution:
        """An answer to the problem, with a CSR plan and both potentials, as one to the stage."""
        if self.transposed:
            solution = Solution(solution.plan.T.tocsr(), solution.g, solution.f)
        if self.picks is None:
            return solution
        rows, columns = self.picks
        return Solution(solution.plan[rows][:, columns], solution.f[rows], solution.g[columns])

    def restored(self, solution: Solution) -> Solution:
        if self.picks:
            (rows, columns), plan = self.picks, solution.plan
            ends = rows.repeat(np.diff(plan.indptr)), columns[plan.indices]
            f, g = (self._low_enough(side, solution) for side in self.whole.sides)
            f[rows], g[columns] = solution.f, solution.g
            solution = replace(solution, plan=sparse.coo_array((plan.data, ends), shape=self.whole.shape), f=f, g=g)
        return Solution(solution.plan.T, solution.g, solution.f) if self.transposed else solution

    def _low_enough(self, side: Regularizer, solution: Solution) -> Floats:
        """Potentials for the nodes that were left out: finite, unless that would lose something."""
        if side.live().all():
            return np.empty(len(side.mass))
        highest = max(solution.f.max(initial=0.0), solution.g.max(initial=0.0))
        low = np.full(len(side.mass), min(self.whole.cost.extent().lowest, 0.0) - highest * (1 + 1e-15))
        return np.where(side.gain(low) == 0, low, -np.inf)
