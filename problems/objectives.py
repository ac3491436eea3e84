"""The two objectives, and the size that their difference is measured against."""

import math

import numpy as np

from problems.arrays import Floats
from problems.problem import Problem

SAMPLED_ROWS = 16


def potentials_objective(problem: Problem, f: Floats, g: Floats) -> float:
    """The primal objective: a lower bound on the optimum, if the potentials are feasible."""
    rows, columns = problem.sides
    return float(np.add.reduce(rows.gain(f)) + np.add.reduce(columns.gain(g)))


def marginal_penalty(problem: Problem, row_sums: Floats, column_sums: Floats) -> float:
    """The dual objective less <C,P>, for a feasible plan with these marginals."""
    rows, columns = problem.sides
    return float(np.add.reduce(rows.penalty(row_sums)) + np.add.reduce(columns.penalty(column_sums)))


def implied_potentials(problem: Problem, row_sums: Floats, column_sums: Floats) -> tuple[Floats, Floats]:
    """The potentials that go with a plan's marginals. NaN where a regularizer leaves one open."""
    rows, columns = problem.sides
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return rows.potential(row_sums), columns.potential(column_sums)


def relative_gap(problem: Problem, lower: float, upper: float) -> float:
    """|U − L| over the larger of |U| and |L|, or over a guard if the optimum is nearer to zero than that.

    The guard is the lesser of a millionth of the penalty for moving nothing, and a thousandth of what moving all mass
    by the cheapest step costs. Both scale as the objective does, so the gap has no units.
    """
    if not math.isfinite(upper - lower):
        return math.inf
    size = max(abs(upper), abs(lower))
    if abs(upper - lower) <= 1e-12 * size:  # no guard could matter
        return abs(upper - lower) / size if size else 0.0
    scales = [side.scale for side in problem.sides]
    guard = 1e-6 * (sum(scale for scale in scales if scale < math.inf) or sum(scales))
    if size < guard:
        guard = min(guard, 1e-3 * _cheapest_step(problem) * float(problem.a.sum() + problem.b.sum()) / 2)
        size = max(size, guard if guard < math.inf else 1e-6 * float(problem.a.sum() + problem.b.sum()))
    return abs(upper - lower) / size


def _cheapest_step(problem: Problem) -> float:
    """A row's least |cost| that is not zero: the median over a few rows that have mass, if any do."""
    rows = np.flatnonzero(problem.a) if problem.a.any() else np.arange(len(problem.a))
    costs = np.abs(problem.cost.block(rows[:: 1 + len(rows) // SAMPLED_ROWS]))
    steps = np.sort(costs.min(axis=1, where=costs > 0, initial=np.inf))
    return float(steps[(len(steps) - 1) // 2])
