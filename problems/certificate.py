"""The judge: bound the optimum from both sides, using nothing but the problem and the returned answer."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints, as_floats
from problems.implied import with_potentials
from problems.objectives import marginal_penalty, potentials_objective, relative_gap
from problems.plans import csr_plan, node_sums, rows_of
from problems.problem import Problem
from problems.regularizers import ROUNDING
from problems.solution import Certificate, Solution


def certify(problem: Problem, solution: Solution) -> Certificate:
    """Judge an answer. One that holds NaN gets infinite errors; a misshapen one raises ValueError."""
    certificate = certified(problem, solution).certificate
    assert certificate
    return certificate


def certified(problem: Problem, solution: Solution) -> Solution:
    """A copy of the answer with a CSR plan, both potentials, and its certificate."""
    plan, f, g = checked(problem, solution)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        f, g = with_potentials(problem, plan, f, g)
        if np.count_nonzero(np.isfinite(plan.data)) == len(plan.data):
            upper, dual_error, nnz = _upper_bound(problem, plan)
            lower, primal_error = _lower_bound(problem, f, g)
            certificate = Certificate(lower, upper, primal_error, dual_error, relative_gap(problem, lower, upper), nnz)
        else:
            certificate = Certificate(-math.inf, math.inf, math.inf, math.inf, math.inf, plan.nnz)
    return Solution(plan, f, g, solution.build_time, certificate=certificate, _labels=problem._labels)


def checked(problem: Problem, solution: Solution) -> tuple[sparse.csr_array, Floats | None, Floats | None]:
    """An answer's parts in standard form, sharing nothing writable with it. Entries that a plan repeats are summed."""
    if not isinstance(solution, Solution):
        raise ValueError(f"an answer must be a Solution, not {type(solution).__name__}")
    given = solution.plan if sparse.issparse(solution.plan) else as_floats(solution.plan, "the plan", copy=False)
    if given.shape != problem.shape:
        raise ValueError(f"the plan's shape is {given.shape}, but the problem's is {problem.shape}")
    if given.dtype.kind == "c":
        raise ValueError("the plan must hold real numbers")
    (n, m), plan = problem.shape, given if isinstance(given, sparse.csr_array) else sparse.csr_array(given)
    starts, columns = plan.indptr.copy(), plan.indices.astype(plan.indptr.dtype)
    sound = len(starts) == n + 1 and starts[0] == 0 and starts[n] <= min(len(columns), len(plan.data))
    if not sound or np.count_nonzero(starts[1:] < starts[:-1]) or np.count_nonzero((columns < 0) | (columns >= m)):
        raise ValueError(f"the plan has entries outside its shape of {problem.shape}")
    plan = csr_plan((n, m), plan.data[: starts[n]].astype(np.float64), columns[: starts[n]], starts)
    plan.sum_duplicates()
    if np.count_nonzero(plan.data) < len(plan.data):
        plan.eliminate_zeros()
    return plan, _potentials(solution.f, "f", n), _potentials(solution.g, "g", m)


def _potentials(values: Any, name: str, length: int) -> Floats | None:
    if values is None:
        return None
    plain = type(values) is np.ndarray and values.dtype == np.float64
    potentials = (values if plain else as_floats(values, name, copy=False)).copy()
    if potentials.shape != (length,):
        raise ValueError(f"the shape of {name} is {potentials.shape}, but the problem needs {(length,)}")
    return potentials


def _upper_bound(problem: Problem, plan: sparse.csr_array) -> tuple[float, float, int]:
    """Make the plan feasible: drop negative and forbidden entries, scale it to fit, and charge for what is left."""
    i, j, flows = rows_of(plan), plan.indices, plan.data
    costs, error = problem.cost.at(i, j), 0.0
    if np.count_nonzero(kept := (flows > 0) & (costs < np.inf)) < len(flows):
        error = np.abs(flows[~kept]).max()
        i, j, flows, costs = i[kept], j[kept], flows[kept], costs[kept]
    marginals = _marginals(problem, i, j, flows)
    shrink: Floats | None = None
    for side, ends, sums in zip(problem.sides, (i, j), marginals, strict=True):
        if side.ships_all:
            errors = np.abs(sums - side.mass)
            if np.add.reduce(errors) <= ROUNDING * side.total:
                continue
            error = max(error, errors.max())
        if side.needs_mass:
            room = side.mass if side.only_destroys else np.where(side.mass > 0, np.inf, 0.0)
            error = max(error, (sums - room).max())
            shrink = np.minimum(1.0 if shrink is None else shrink, room[ends] / sums[ends])
    charge = 0.0
    if shrink is not None:
        flows = flows * shrink
        marginals = _marginals(problem, i, j, flows)
        charge = _charge_for_the_rest(problem, marginals)
    upper = float(np.add.reduce(costs * flows)) + marginal_penalty(problem, *marginals) + charge
    return math.inf if math.isnan(upper) else upper, float(error), len(flows)


def _marginals(problem: Problem, i: Ints, j: Ints, flows: Floats) -> list[Floats]:
    return [node_sums(ends, flows, size) for ends, size in zip((i, j), problem.shape, strict=True)]


def _charge_for_the_rest(problem: Problem, marginals: list[Floats]) -> float:
    """The most that it can cost to ship what a plan leaves behind on an exact side."""
    sides = list(zip(problem.sides, marginals, strict=True))
    (side, sent), (other, received) = sides if sides[0][0].ships_all else sides[::-1]
    rest = float((side.mass - sent).sum())
    if not side.ships_all or rest <= ROUNDING * side.total:
        return 0.0
    extent = problem.cost.extent()
    # Where the nodes within its reach are full, it must displace other mass, along a path through each node at most.
    detours = min(problem.shape) - 1 if other.only_destroys and extent.forbids else 0
    route = extent.highest + detours * (extent.highest - extent.lowest)
    fullest = np.minimum(received + rest, other.mass) if other.only_destroys else received + rest * other.live()
    rises = np.maximum(other.penalty(fullest) - other.penalty(received), 0.0)
    return rest * route + float(rises.sum() if other.only_destroys else rises.max())  # as penalties are convex


def _lower_bound(problem: Problem, f: Floats, g: Floats) -> tuple[float, float]:
    """Make the potentials feasible, by g_j ← min(g_j, min_i(C_ij − f_i))."""
    if np.count_nonzero(f < np.inf) + np.count_nonzero(g < np.inf) < len(f) + len(g):
        return -math.inf, math.inf
    rows, columns = problem.sides
    ceiling = problem.cost.column_minima(f, g)
    violation = max(0.0, np.fmax.reduce(g - ceiling))
    if rows.floor > -math.inf and f.min() < rows.floor:
        violation = max(violation, rows.floor - f.min())
        f = np.maximum(f, rows.floor)
        ceiling = problem.cost.column_minima(f, g)
    if columns.floor > -math.inf and ceiling.min() < columns.floor:  # g cannot give way any further, so f must
        violation = max(violation, columns.floor - g.min())
        ceiling = np.maximum(ceiling, columns.floor)
        f = np.maximum(problem.cost.row_minima(ceiling, f), rows.floor)  # only rounding can take it below
    lower = potentials_objective(problem, f, ceiling)
    return -math.inf if math.isnan(lower) else lower, float(violation) / (rows.gamma + columns.gamma)
