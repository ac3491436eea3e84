"""The two objectives, and the size that their difference is measured against."""

import numpy as np

from problems.arrays import Floats
from problems.problem import Problem

SAMPLED_ROWS = 16


def potentials_objective(problem: Problem, f: Floats, g: Floats) -> float:
    """The primal objective: a lower bound on the optimum, if the potentials are feasible."""
    total = 0.0
    for regularizer, mass, potential in zip(problem.regularizers, (problem.a, problem.b), (f, g), strict=True):
        income = mass * np.where(mass > 0, potential, 0.0)  # a zero mass may have a potential of −∞
        total += float(np.sum(income - regularizer.value(potential) / problem.gamma))
    return total


def marginal_penalty(problem: Problem, row_sums: Floats, column_sums: Floats) -> float:
    """The dual objective less <C,P>, for a feasible plan with these marginals."""
    excesses = _excesses(problem, row_sums, column_sums)
    penalties = [side.conjugate(excess).sum() for side, excess in zip(problem.regularizers, excesses, strict=True)]
    return float(sum(penalties)) / problem.gamma


def implied_potentials(problem: Problem, row_sums: Floats, column_sums: Floats) -> tuple[Floats, Floats]:
    """The potentials that go with a plan's marginals: φ'(f) = γ(a − P1) and ψ'(g) = γ(b − Pᵀ1)."""
    rows, columns = problem.regularizers
    row_excess, column_excess = _excesses(problem, row_sums, column_sums)
    with np.errstate(divide="ignore", over="ignore"):
        return rows.potential(row_excess), columns.potential(column_excess)


def relative_gap(problem: Problem, lower: float, upper: float) -> float:
    """|U − L| over the larger of |U| and |L|, or over a guard if the optimum is nearer to zero than that.

    The guard is the lesser of a millionth of γ(‖a‖² + ‖b‖²)/2, and a thousandth of what moving all mass by the
    cheapest step costs. Both scale as the objective does, so the gap has no units.
    """
    if not np.isfinite(upper - lower):
        return np.inf
    if upper == lower:
        return 0.0
    size = max(abs(upper), abs(lower))
    guard = 1e-6 * problem.gamma * float(np.square(problem.a).sum() + np.square(problem.b).sum()) / 2
    if size < guard:
        size = max(size, min(guard, 1e-3 * _cheapest_step(problem) * float(problem.a.sum() + problem.b.sum()) / 2))
    return abs(upper - lower) / size


def _cheapest_step(problem: Problem) -> float:
    """A row's least |cost| that is not zero: the median over a few rows that have mass, if any do."""
    rows = np.flatnonzero(problem.a) if problem.a.any() else np.arange(len(problem.a))
    costs = (np.abs(problem.cost.block(slice(i, i + 1))) for i in rows[:: 1 + len(rows) // SAMPLED_ROWS])
    steps = sorted(float(row.min(where=row > 0, initial=np.inf)) for row in costs)
    return steps[(len(steps) - 1) // 2]


def _excesses(problem: Problem, row_sums: Floats, column_sums: Floats) -> list[Floats]:
    excesses = (problem.gamma * (problem.a - row_sums), problem.gamma * (problem.b - column_sums))
    return [
        np.maximum(excess, 0.0) if side.only_destroys else excess
        for side, excess in zip(problem.regularizers, excesses, strict=True)
    ]
