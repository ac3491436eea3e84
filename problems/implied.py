"""Potentials for an answer that came without them."""

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.objectives import implied_potentials
from problems.problem import Problem
from problems.regularizers import ROUNDING

MOST_ENTRIES = 1 << 30  # of the cost, looked at in search of the potentials that a plan leaves open


def with_potentials(
    problem: Problem, plan: sparse.csr_array, f: Floats | None, g: Floats | None
) -> tuple[Floats, Floats]:
    """Fill in what is None, from the plan's marginals and, where those leave it open, from the cost."""
    if f is not None and g is not None:
        return f, g
    plan = plan.maximum(0)
    implied_f, implied_g = implied_potentials(problem, plan.sum(axis=1), plan.sum(axis=0))
    (rows, columns), cost = problem.sides, problem.cost
    open_f, open_g = f is None and not rows.smooth, g is None and not columns.smooth
    f, g = implied_f if f is None else f, implied_g if g is None else g
    with np.errstate(invalid="ignore", over="ignore"):
        if open_f and open_g:
            f = _shortest_paths(problem, plan.tocoo(), f, g)
        if open_g:
            g = _finite(np.minimum(cost.column_minima(f), columns.ceiling), columns.live())
        if open_f:
            f = _finite(np.minimum(cost.row_minima(g), rows.ceiling), rows.live())
    return f, g


def _shortest_paths(problem: Problem, plan: sparse.coo_array, f: Floats, g: Floats) -> Floats:
    """Raise f and lower g, as Bellman and Ford would, until the plan's pairs are tight. An optimal plan gets there."""
    (n, m), (rows, columns) = problem.shape, problem.sides
    used = plan.data > ROUNDING * plan.data.sum()
    i, j = plan.row[used], plan.col[used]
    costs = problem.cost.at(i, j)
    g = np.where(np.isnan(g), columns.ceiling, g)
    f = np.where(np.isnan(f), -np.inf, f)
    np.maximum.at(f, i, np.where(costs < np.inf, costs - g[j], -np.inf))
    if not f.max() > -np.inf and len(i):  # nothing fixes the level
        f[i] = 0.0
    for _ in range(min(n + m, 1 + MOST_ENTRIES // (n * m))):
        g, before = np.minimum(g, problem.cost.column_minima(f)), f.copy()
        np.maximum.at(f, i, np.where((costs < np.inf) & (g[j] > -np.inf), costs - g[j], -np.inf))
        if np.allclose(f, before, rtol=1e-14, atol=0):
            break
    return np.maximum(f, rows.floor)


def _finite(potentials: Floats, live: np.ndarray) -> Floats:
    """Nothing bounds the potential of a node with no partner, and any number will do."""
    return np.where(live, np.where(potentials < np.inf, potentials, 0.0), -np.inf)
