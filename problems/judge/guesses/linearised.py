"""Potentials for the plan of an entropic problem. For an optimal plan they are optimal.

Such a plan also solves the problem without the entropic term, if each cost is raised by that term's slope,
ε log(P_ij / a_i b_j). So the guesses for exact problems apply.
"""

import copy
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.costs import SparseCost, StoredCost
from problems.judge.guesses.implied import with_potentials
from problems.plans import Entries
from problems.problem import Problem
from problems.regularizers import Exact
from problems.rounding import DUST, EPSILON, NEGLIGIBLE
from problems.tiled import Listed, pairs_in, tiles_of

MOST_PAIRS = 1 << 24  # beyond this, only those that the plan uses are looked at


def potentials_of(problem: Problem, plan: sparse.csr_array) -> Iterator[tuple[Floats, Floats]]:
    """For a plan with only usable entries. Its small ones are first taken to be meant, and then to be noise."""
    entries = Entries.of(plan, problem.cost)
    shares = entries.flows / np.minimum(problem.a[entries.rows], problem.b[entries.columns])
    for noise in (EPSILON, DUST / 100):
        linear, meant = _linearised(problem, plan, noise), entries.where(shares > noise).plan()
        yield with_potentials(linear, meant, None, None)
        if any(side.has_gamma for side in problem.sides):
            # A large γ magnifies the noise in the marginals. Then the pairs alone tell more, all but for a shift.
            linear.regularizers = Exact, Exact
            yield best_shifted(problem, *with_potentials(linear, meant, None, None))


def _linearised(problem: Problem, plan: sparse.csr_array, noise: float) -> Problem:
    """A flow counts as at least this share of its lighter end's mass."""
    assert problem.epsilon
    linear, cost = copy.copy(problem), problem.cost
    if pairs_in(cost) > MOST_PAIRS:
        used = Entries.of(plan, cost)
        cost = SparseCost(sparse.csr_array((used.costs, plan.indices, plan.indptr), shape=plan.shape))
    blocks = []
    for tile in tiles_of(cost):
        flows = np.maximum(Listed(plan).on(tile), noise * np.minimum(problem.a[tile.i], problem.b[tile.j]))
        slopes = np.log(flows) - np.log(problem.a)[tile.i] - np.log(problem.b)[tile.j]
        blocks.append(tile.matrix(np.where(np.isfinite(slopes), tile.costs + problem.epsilon * slopes, np.inf)))
    linear.cost = SparseCost(blocks[0]) if isinstance(cost, SparseCost) else StoredCost(np.concatenate(blocks))
    return linear


def best_shifted(problem: Problem, f: Floats, g: Floats) -> tuple[Floats, Floats]:
    """f + t and g − t stand for the same plan. This is the t with the most gain."""
    from scipy.optimize import minimize_scalar

    total = sum(side.total for side in problem.sides)

    def loss(shift: float) -> float:
        """It is steep below a floor. It is never flat, or rounding could lead the search to any distance."""
        lost = NEGLIGIBLE * total * abs(shift)
        for side, given in zip(problem.sides, (f + shift, g - shift), strict=True):
            own, live = np.maximum(given, side.floor), side.mass > 0
            lost += np.sum(total / DUST * (own - given) - side.gain(own), where=live)
        return lost

    found = minimize_scalar(loss)
    return (f + found.x, g - found.x) if found.fun < loss(0.0) else (f, g)
