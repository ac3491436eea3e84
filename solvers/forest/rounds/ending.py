"""The rounds' answer as it is handed over, with rounding taken on the safe side."""

import math

import numpy as np

from problems.arrays import Floats
from problems.plans import node_sums
from problems.regularizers import Regularizer
from solvers.forest.pivoting.pricing import RELATIVE_TOLERANCE
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges
from solvers.oracles.oracle import Found

LAST_PLACES = 4e-15  # of a number: its last few digits


def on_the_safe_side(stage: Stage, answer: Answer, last_search: Found | None) -> Answer:
    """It changes the answer in place."""
    edges, f, g = answer
    allowed = stage.allowed_violation / 4
    share = LAST_PLACES
    rest = 0.0
    # Where what is left violated, or the judge's own rounding, could exceed the level, potentials fall by as much.
    if last_search and np.count_nonzero((left := last_search.violation) > allowed):
        sizes = np.abs(g) + np.abs(f[last_search.by_column.rows])
        share += np.fmin(left / sizes, RELATIVE_TOLERANCE).max(where=left > 0, initial=0)
        rest = max(0.0, (left - share * sizes).max())
    for own, side, potentials in zip((0, 1), stage.sides, (f, g), strict=True):
        limit = (allowed - rest) / share
        if not math.sqrt(potentials.dot(potentials)) <= limit:
            large = np.abs(potentials) > limit
            potentials[large] -= share * np.abs(potentials[large]) + rest
        if side.floor > -np.inf:
            np.maximum(potentials, side.floor, out=potentials)
        if (scales := _fitting(edges, own, side, stage.sides[1 - own], potentials, stage.settings.tol)) is not None:
            edges.flows[:] *= scales[edges.ends[own]]
    return answer


def _fitting(
    edges: Edges, own: int, side: Regularizer, other: Regularizer, potentials: Floats, tol: float
) -> Floats | None:
    """A factor for each node's flows, where the rounding in its marginal would count against it."""
    if side.smooth:  # so that a large sum is within the mass in any order
        if not (side.only_destroys and LAST_PLACES * side.mass.max(initial=0.0) > tol / 4):
            return None
        wanted = (1 - LAST_PLACES) * side.mass
        marginal = node_sums(edges.ends[own], edges.flows, len(side.mass))
        return np.divide(wanted, marginal, out=np.ones(len(wanted)), where=marginal > wanted)
    if (
        other.ships_all
        or (other.only_destroys and other.smooth)
        or (not other.smooth and other.ceiling >= side.ceiling)
    ):
        return None  # it would mind as much
    marginal = node_sums(edges.ends[own], edges.flows, len(side.mass))
    is_between = ((1 - 1e-9) * side.floor < potentials) & (potentials < (1 - 1e-9) * side.ceiling)
    is_rounding = np.abs(marginal - side.mass) < 1e-13 * other.total
    return np.divide(side.mass, marginal, out=np.ones(len(marginal)), where=is_between & is_rounding & (marginal > 0))
