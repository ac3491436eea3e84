"""The judge: bound the optimum from both sides, using nothing but the problem and the returned answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats, as_floats
from problems.objectives import implied_potentials, marginal_penalty, potentials_objective, relative_gap
from problems.problem import Problem, Solution


@dataclass(frozen=True)
class Certificate:
    """The optimum lies in [primal_objective, dual_objective]: the objectives of the answer once made feasible.

    The feasibility errors are those of the answer as it was given. Primal is max(0, f_i + g_j − C_ij)/(2γ). Dual is
    the most mass by which the plan is below zero, on a forbidden pair, or above an exponential side's mass.
    """

    primal_objective: float
    dual_objective: float
    primal_feasibility: float
    dual_feasibility: float
    gap: float
    nnz: int

    def meets(self, tol: float = 1e-8, gap_tol: float = 1e-6) -> bool:
        """Whether the answer counts as solved at this level."""
        return self.primal_feasibility <= tol and self.dual_feasibility <= tol and self.gap <= gap_tol


def certify(problem: Problem, solution: Solution) -> Certificate:
    """Judge an answer. One that holds NaN gets infinite errors; a misshapen one raises ValueError."""
    plan, f, g = checked(problem, solution)
    if not np.isfinite(plan.data).all():
        return Certificate(-np.inf, np.inf, np.inf, np.inf, np.inf, plan.nnz)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        upper, dual_error, nnz, marginals = _upper_bound(problem, plan)
        implied_f, implied_g = implied_potentials(problem, *marginals)
        lower, primal_error = _lower_bound(problem, implied_f if f is None else f, implied_g if g is None else g)
        return Certificate(lower, upper, primal_error, dual_error, relative_gap(problem, lower, upper), nnz)


def checked(problem: Problem, solution: Solution) -> tuple[sparse.coo_array, Floats | None, Floats | None]:
    """An answer's parts in standard form, sharing nothing writable with it."""
    if not isinstance(solution, Solution):
        raise ValueError(f"an answer must be a Solution, not {type(solution).__name__}")
    given = solution.plan if sparse.issparse(solution.plan) else as_floats(solution.plan, "the plan", copy=False)
    if given.shape != problem.shape:
        raise ValueError(f"the plan's shape is {given.shape}, but the problem's is {problem.shape}")
    if given.dtype.kind == "c":
        raise ValueError("the plan must hold real numbers")
    # By way of CSR, entries that a sparse plan repeats are summed.
    plan = sparse.coo_array(given, dtype=np.float64, copy=True).tocsr().tocoo()
    n, m = problem.shape
    return plan, _potentials(solution.f, "f", n), _potentials(solution.g, "g", m)


def _potentials(values: Any, name: str, length: int) -> Floats | None:
    if values is None:
        return None
    potentials = as_floats(values, name)
    if potentials.shape != (length,):
        raise ValueError(f"the shape of {name} is {potentials.shape}, but the problem needs {(length,)}")
    return potentials


def _upper_bound(problem: Problem, plan: sparse.coo_array) -> tuple[float, float, int, list[Floats]]:
    """Make the plan feasible: drop negative and forbidden entries, then scale down marginals that are too large."""
    costs = problem.cost.at(plan.row, plan.col)
    kept = (plan.data > 0) & (costs < np.inf)
    error = np.abs(plan.data[~kept]).max(initial=0.0)
    flows, costs = plan.data[kept], costs[kept]
    sides = ((plan.row[kept], problem.a), (plan.col[kept], problem.b))
    shrink = np.ones(len(flows))
    for regularizer, (index, mass) in zip(problem.regularizers, sides, strict=True):
        if regularizer.only_destroys:
            sums = np.bincount(index, flows, len(mass))
            error = max(error, (sums - mass).max())
            shrink = np.minimum(shrink, mass[index] / sums[index])
    flows = flows * shrink
    row_sums, column_sums = (np.bincount(index, flows, len(mass)).astype(np.float64) for index, mass in sides)
    upper = float(np.sum(costs * flows)) + marginal_penalty(problem, row_sums, column_sums)
    return np.inf if np.isnan(upper) else upper, float(error), len(flows), [row_sums, column_sums]


def _lower_bound(problem: Problem, f: Floats, g: Floats) -> tuple[float, float]:
    """Make the potentials feasible, by g_j ← min(g_j, min_i(C_ij − f_i))."""
    if not (f.max() < np.inf and g.max() < np.inf):
        return -np.inf, np.inf
    rows, columns = problem.regularizers
    ceiling = problem.cost.column_minima(f)
    violation = max(0.0, (g - ceiling).max())
    if rows.nonnegative_potential and f.min() < 0:
        violation = max(violation, -f.min())
        f = np.maximum(f, 0.0)
        ceiling = problem.cost.column_minima(f)
    if columns.nonnegative_potential:
        violation = max(violation, -g.min())
    g = np.minimum(g, ceiling)
    if columns.nonnegative_potential and g.min() < 0:  # g cannot give way any further, so f must
        g = np.maximum(g, 0.0)
        f = np.minimum(f, problem.cost.row_minima(g))
        f = np.maximum(f, 0.0) if rows.nonnegative_potential else f  # only rounding can take it below
    lower = potentials_objective(problem, f, g)
    return -np.inf if np.isnan(lower) else lower, float(violation) / (2 * problem.gamma)
