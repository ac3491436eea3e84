"""The answer as it is handed over, with rounding taken on the safe side."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems import Solution
from problems.arrays import Floats
from problems.regularizers import Regularizer
from solvers.forest.pricing import RELATIVE_TOLERANCE
from solvers.forest.stage import Stage
from solvers.kernels.edges import Indices


class Remainder(NamedTuple):
    """Each column's worst violation, which was put down to rounding, and the row that it is with."""

    violation: Floats
    rows: Indices


def finished(stage: Stage, solution: Solution, remainder: Remainder | None) -> Solution:
    plan, f, g = solution.plan, solution.f, solution.g
    allowed = stage.allowed_violation / 4
    share, rest = 4e-15, 0.0
    # Where the remainder, or the judge's own rounding, could exceed the level, potentials are lowered by as much.
    if remainder and np.count_nonzero(remainder.violation > allowed):
        sizes = np.abs(g) + np.abs(f[remainder.rows])
        share += np.fmin(remainder.violation / sizes, RELATIVE_TOLERANCE).max(where=remainder.violation > 0, initial=0)
        rest = max(0.0, (remainder.violation - share * sizes).max())
    for axis, side, potentials in zip((1, 0), stage.sides, (f, g), strict=True):
        if np.count_nonzero(large := np.abs(potentials) > (allowed - rest) / share):
            potentials[large] -= share * np.abs(potentials[large]) + rest
        if side.floor > -np.inf:
            np.maximum(potentials, side.floor, out=potentials)
        if (scales := _fitting(plan, axis, side, stage.sides[axis], potentials, stage.settings.tol)) is not None:
            plan.data *= scales.repeat(np.diff(plan.indptr)) if axis else scales[plan.indices]
    return solution


def _fitting(
    plan: sparse.csr_array, axis: int, side: Regularizer, other: Regularizer, potentials: Floats, tol: float
) -> Floats | None:
    """A factor for each node's flows, where the rounding in its marginal would count against it."""
    if side.smooth:  # a few units in the last place, so that a large sum is within the mass in any order
        if not (side.only_destroys and 4e-15 * side.mass.max(initial=0.0) > tol / 4):
            return None
        wanted, marginal = (1 - 4e-15) * side.mass, plan.sum(axis=axis)
        return np.divide(wanted, marginal, out=np.ones(len(wanted)), where=marginal > wanted)
    if other.only_destroys or (not other.smooth and other.ceiling >= side.ceiling):  # it would mind as much
        return None
    marginal = plan.sum(axis=axis)
    between_corners = (np.abs(potentials) < (1 - 1e-9) * side.ceiling) & (
        np.abs(marginal - side.mass) < 1e-13 * other.total
    )
    return np.divide(side.mass, marginal, out=np.ones(len(marginal)), where=between_corners & (marginal > 0))
