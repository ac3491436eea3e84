"""Potentials for an answer that came without them. For an optimal plan they are optimal."""

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.costs import Cost
from problems.costs.base import winners
from problems.judge.guesses.trees import heaviest_forest, heavy, path_sums
from problems.plans import Entries
from problems.problem import Problem
from problems.regularizers import Regularizer
from problems.rounding import BLUR, FINE_BLUR, ROUNDING

MOST_PASSES = 300  # over the cost


def with_potentials(
    problem: Problem, plan: sparse.csr_array, f: Floats | None, g: Floats | None, *, literally: bool = False
) -> tuple[Floats, Floats]:
    """Fill in what is None: from the marginals, or else from the other side, or else from the pairs that are used.

    A plan that is taken `literally` has no noise: each entry is meant, and so is each gap between marginal and mass.
    Its pairs then come first, as a large γ magnifies the rounding of its marginals.
    """
    if f is not None and g is not None:
        return f, g
    (rows, columns), cost = problem.sides, problem.cost
    entries = Entries.of(plan, cost)
    entries = entries.where((entries.flows > 0) & (entries.flows < np.inf) & (entries.costs < np.inf))
    if not literally:
        sent, received = entries.marginals()
        f = _from_marginals(rows, sent) if f is None else f
        g = _from_marginals(columns, received) if g is None else g
    if f is None and g is None:
        if rows.ships_all and not columns.ships_all:
            g = _from_pairs(cost.transposed(), columns, rows, entries.transposed(), literally)
        else:
            f = _from_pairs(cost, rows, columns, entries, literally)
    if g is None:
        assert f is not None
        g = _best_under(columns, cost.column_minima(f))
    return _best_under(rows, cost.row_minima(g)) if f is None else f, g


def _from_marginals(side: Regularizer, marginal: Floats) -> Floats | None:
    """None if they leave a potential open, as that of a node which is full."""
    if side.smooth and (side.potential(marginal + FINE_BLUR * side.mass)[side.live()] > -np.inf).all():
        return side.potential(marginal)
    return None


def _best_under(side: Regularizer, limits: Floats) -> Floats:
    best = np.fmin(np.minimum(limits, side.ceiling), side.potential(np.zeros(len(limits))))
    return np.where(best < np.inf, best, 0.0)  # nothing bounds a node with no partner, and any number will do


def _from_pairs(cost: Cost, rows: Regularizer, columns: Regularizer, entries: Entries, literally: bool) -> Floats:
    """The used pairs are tight, which fixes each tree of them up to a shift. Take the highest shifts that fit."""
    n, m = cost.shape
    used, blur = (entries, 0.0) if literally else (entries.where(heavy(entries)), BLUR)
    forest = heaviest_forest(n + m, used.rows, n + used.columns, used.flows)
    steps = np.append(used.costs, 0.0)[forest.edges]
    levels = path_sums(forest.parents, np.concatenate([steps[:n], -steps[n:]]))  # f, and then −g

    sent, received = entries.marginals()
    highest_f = np.fmin(rows.potential(sent - (FINE_BLUR if rows.smooth else blur) * rows.mass), rows.ceiling)
    lowest_g = np.fmax(columns.potential(received + blur * columns.mass), columns.floor)
    highest = np.concatenate([np.where(highest_f < np.inf, highest_f, 0.0), -lowest_g])
    caps = np.full(n + m, np.inf)
    np.minimum.at(caps, forest.trees, highest - levels)
    return _lowered_to_fit(cost, levels, forest.trees, caps)


def _lowered_to_fit(cost: Cost, levels: Floats, trees: Ints, caps: Floats) -> Floats:
    """Howard's policy iteration: a tree hangs from its most violated pair, and lowers those that hang from it."""
    n, size = cost.shape[0], len(trees)
    parents, steps, shifts = np.full(size, size), caps, caps
    for _ in range(MOST_PASSES):
        shifted = levels + shifts[trees]
        f, g = shifted[:n], -shifted[n:]
        best = cost.best_columns(g, f)
        i = np.flatnonzero(best >= 0)
        j = best[i]
        costs = cost.at(i, j)
        slack = costs - f[i] - g[j]
        violated = (slack < -ROUNDING * (np.abs(f[i]) + np.abs(g[j]))) & (trees[i] != trees[n + j])
        chosen = winners(trees[i[violated]], np.flatnonzero(violated), slack[violated], np.zeros(size))
        moved = np.flatnonzero(chosen >= 0)
        i, j, costs = i[chosen[moved]], j[chosen[moved]], costs[chosen[moved]]
        new_parents, new_steps = parents.copy(), steps.copy()
        new_parents[moved] = trees[n + j]
        new_steps[moved] = costs - levels[i] + levels[n + j]
        rooted = ~np.isnan(path_sums(new_parents, new_steps))  # a cycle shows that the plan is not optimal
        if not rooted[moved].any():
            break
        parents, steps = np.where(rooted, new_parents, parents), np.where(rooted, new_steps, steps)
        shifts = path_sums(parents, steps)
    return f
