"""The rounds' answer as it is handed over, with rounding taken on the safe side."""

import math
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.plans import node_sums
from problems.regularizers import Regularizer
from solvers.forest.pivoting.pricing import RELATIVE_TOLERANCE
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges
from solvers.oracles.oracle import Found

LAST_PLACES = 4e-15  # of a number: its last few digits


class Margin(NamedTuple):
    """How far potentials fall, where what is left violated, or the judge's own rounding, could exceed the level."""

    share: float = LAST_PLACES  # of their size
    rest: float = 0.0


def margin_for(stage: Stage, f: Floats, g: Floats, found: Found | None) -> Margin:
    if not (found and np.count_nonzero((left := found.violation) > _allowed(stage))):
        return Margin()
    sizes = np.abs(g) + np.abs(f[found.by_column.rows])
    share = LAST_PLACES + np.fmin(left / sizes, RELATIVE_TOLERANCE).max(where=left > 0, initial=0)
    return Margin(share, max(0.0, (left - share * sizes).max()))


def on_the_safe_side(stage: Stage, answer: Answer, margin: Margin) -> Answer:
    """It changes the answer in place."""
    edges, f, g = answer
    share, rest = margin
    limit = (_allowed(stage) - rest) / share
    for own, side, potentials in zip((0, 1), stage.sides, (f, g), strict=True):
        if not math.sqrt(potentials.dot(potentials)) <= limit:
            large = np.abs(potentials) > limit
            potentials[large] -= share * np.abs(potentials[large]) + rest
        if side.floor > -np.inf:
            np.maximum(potentials, side.floor, out=potentials)
        if (scales := _fitting(edges, own, side, stage.sides[1 - own], potentials, stage.settings.tol)) is not None:
            edges.flows[:] *= scales[edges.ends[own]]
    return answer


def _allowed(stage: Stage) -> float:
    return stage.allowed_violation / 4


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
