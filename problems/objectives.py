"""The two objectives, and the size that their difference is measured against."""

import numpy as np

from problems.arrays import Floats
from problems.problem import Problem

NEAR_ZERO = 1e-6  # an optimum under this share of the problem's natural size counts as near zero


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
    """|U − L| over the larger of |U| and |L|, or over a millionth of the natural size if both are below that."""
    if not np.isfinite(upper - lower):
        return np.inf
    if upper == lower:
        return 0.0
    return abs(upper - lower) / max(abs(upper), abs(lower), NEAR_ZERO * _natural_size(problem))


def _natural_size(problem: Problem) -> float:
    """The cheaper of moving all mass at a typical cost and moving none. It scales as the objective does with units."""
    n, m = problem.shape
    rows, columns = np.meshgrid(np.arange(0, n, 1 + n // 16), np.arange(0, m, 1 + m // 16))
    costs = np.abs(problem.cost.at(rows.ravel(), columns.ravel()))
    costs = np.sort(costs[costs > 0])
    typical = costs[(len(costs) - 1) // 2] if len(costs) else np.inf
    mass = (problem.a.sum() + problem.b.sum()) / 2
    move_none = problem.gamma * (np.square(problem.a).sum() + np.square(problem.b).sum()) / 2
    return float(min(move_none, typical * mass)) if mass else 0.0


def _excesses(problem: Problem, row_sums: Floats, column_sums: Floats) -> list[Floats]:
    excesses = (problem.gamma * (problem.a - row_sums), problem.gamma * (problem.b - column_sums))
    return [
        np.maximum(excess, 0.0) if side.only_destroys else excess
        for side, excess in zip(problem.regularizers, excesses, strict=True)
    ]
