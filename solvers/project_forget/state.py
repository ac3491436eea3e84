"""The iterate of Project and Forget, and its own estimate of how far from optimal that is."""

from typing import NamedTuple

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from problems.objectives import marginal_penalty, potentials_objective, relative_gap
from solvers.adapter import Settings
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.scalars import QUADRATIC, fill_potentials, kinds
from solvers.project_forget.projection import Side

SAFETY = 0.9  # stop a little inside the level, as the judge rounds differently


class Distance(NamedTuple):
    factor: float  # times the allowed error
    measure: str


class State:
    """Starts from the empty plan, where u = γa and v = γb."""

    def __init__(self, problem: Problem, gamma: float) -> None:
        self.problem, self.gamma = problem, gamma
        row_kind, column_kind = kinds(problem)
        self.rows = _side(row_kind, gamma * problem.a)
        self.columns = _side(column_kind, gamma * problem.b)
        self.f, self.g = self.rows.potentials, self.columns.potentials
        self.edges = blank_edges(0)  # with flows of γP

    def raise_gamma(self, gamma: float) -> None:
        """Keep the plan, and move the potentials to go with it at the new γ."""
        for side in (self.rows, self.columns):
            side.excess[:] *= gamma / self.gamma
            fill_potentials(side.kind, side.excess, side.potentials)
        self.edges.flows[:] *= gamma / self.gamma
        self.gamma = gamma

    def forget(self) -> None:
        self.edges = self.edges.select(np.flatnonzero(self.edges.flows > 0))

    def plan_edges(self) -> Edges:
        return self.edges._replace(flows=self.edges.flows / self.gamma)

    def solution(self) -> Solution:
        return Solution(self.plan_edges().plan(self.problem.shape), self.f.copy(), self.g.copy())

    def distance(self, violation: Floats, settings: Settings) -> Distance:
        """From each column's violation. The gap is worth computing only once the potentials are feasible."""
        problem, edges = self.problem, self.plan_edges()
        feasibility = violation.max() / (2 * problem.gamma) / (SAFETY * settings.tol)
        if feasibility > 1:
            return Distance(float(feasibility), "feasibility")
        f, g = self.f, self.g - violation
        if problem.regularizers[1].nonnegative_potential and g.min() < 0:
            f, g = f + g.min(), np.maximum(g, 0.0)  # g cannot give way any further, so f does
            f = np.maximum(f, 0.0) if problem.regularizers[0].nonnegative_potential else f
        with np.errstate(over="ignore", invalid="ignore"):
            upper = float((edges.costs * edges.flows).sum()) + marginal_penalty(
                problem, *edges.marginals(problem.shape)
            )
            gap = relative_gap(problem, potentials_objective(problem, f, g), upper)
        return Distance(float(max(feasibility, gap / (SAFETY * settings.gap_tol))), "gap")


def _side(kind: int, excess: Floats) -> Side:
    potentials = excess if kind == QUADRATIC else np.empty_like(excess)
    fill_potentials(kind, excess, potentials)
    return Side(kind, potentials, excess)


class Patience:
    """Notices when rounding has ended all progress, so that a run with no time limit ends too."""

    def __init__(self, rounds: int) -> None:
        self.least_rounds = rounds
        self.best: dict[str, float] = {}
        self.round = self.best_round = 0

    def exhausted(self, distance: Distance) -> bool:
        self.round += 1
        if distance.factor < 0.99 * self.best.get(distance.measure, np.inf):
            self.best[distance.measure], self.best_round = distance.factor, self.round
        return self.round > self.least_rounds + 4 * self.best_round
