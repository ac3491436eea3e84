"""For the methods that follow the dual objective's gradient: a variable for each allowed pair, if those are few."""

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.arrays import Floats
from problems.costs import SparseCost
from problems.judge import quick_certificate
from solvers.adapter import Settings
from solvers.outside.dense_plan import DenseDual
from solvers.outside.forms import best_form

LISTED_UP_TO = 0.1  # an entry of a list costs about ten times one of a matrix


class ListedDual(DenseDual):
    """Its plans are vectors, in the order of the cost's pairs."""

    def __init__(self, problem: Problem, settings: Settings, cost: SparseCost) -> None:
        self.problem, self.settings = problem, settings
        self.cost = cost.pairs.data
        self.rows, self.columns = cost.allowed_pairs()

    def marginals(self, plan: Floats) -> tuple[Floats, Floats]:
        n, m = self.problem.shape
        return np.bincount(self.rows, plan, n).astype(float), np.bincount(self.columns, plan, m).astype(float)

    def gradient(self, marginals: tuple[Floats, Floats], out: Floats | None = None) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            f, g = (side.potential(sums) for side, sums in zip(self.problem.sides, marginals, strict=True))
        return np.subtract(self.cost, f[self.rows] + g[self.columns], out=out)

    def is_solved(self, plan: Floats) -> bool:
        self.settings.trace(lambda: solution_of(self, plan))
        certificate = quick_certificate(self.problem, solution_of(self, plan))
        return certificate.meets(self.settings.tol, self.settings.gap_tol)


def dual_of(problem: Problem, settings: Settings) -> DenseDual:
    """Its plans have the shape of its `cost`."""
    cost = best_form(problem.cost, LISTED_UP_TO) if problem.cost.form in ("stored", "sparse") else None
    if isinstance(cost, SparseCost) and cost.pairs.nnz:
        return ListedDual(problem, settings, cost)
    return DenseDual(problem, settings)


def solution_of(dual: DenseDual, plan: Floats, iterations: int | None = None) -> Solution:
    if isinstance(dual, ListedDual):
        plan = sparse.coo_array((plan, (dual.rows, dual.columns)), shape=dual.problem.shape)
    return Solution(plan, iterations=iterations)


def most_partners(dual: DenseDual) -> tuple[float, float]:
    """That a row has, and that a column has."""
    of_rows, of_columns = dual.marginals(np.ones(dual.cost.shape))
    return of_rows.max(), of_columns.max()
