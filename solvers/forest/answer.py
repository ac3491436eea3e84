"""Read the answer off the forest, with rounding taken on the safe side."""

import numpy as np

from problems import Problem, Solution
from solvers.forest import trees
from solvers.forest.pivots import RELATIVE_TOLERANCE


def finished(problem: Problem, forest: trees.Forest, tolerance: float, tol: float) -> Solution:
    """Potentials so large that their rounding alone could exceed the feasibility level `tol` are lowered by as much."""
    edges = trees.edges(forest)
    lowered = []
    sides = zip(
        problem.regularizers, trees.potentials(forest), (edges.rows, edges.columns), (problem.a, problem.b), strict=True
    )
    for side, (regularizer, potentials, ends, mass) in enumerate(sides):
        margin = 2 * RELATIVE_TOLERANCE * np.abs(potentials) + 2 * tolerance
        potentials -= np.where(margin > problem.gamma * tol / 2, margin, 0.0)
        lowered.append(np.maximum(potentials, 0.0) if regularizer.nonnegative_potential else potentials)
        if regularizer.only_destroys:
            # A few units in the last place, so that the sum is within the mass in whatever order it is taken.
            allowed, marginal = (1 - 4e-15) * mass[ends], edges.marginals(problem.shape)[side][ends]
            edges.flows[:] *= np.divide(allowed, marginal, out=np.ones(len(ends)), where=marginal > allowed)
    return Solution(edges.plan(problem.shape), f=lowered[0], g=lowered[1])
