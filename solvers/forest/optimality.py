"""The one test of optimality: the plan's objective meets that of feasible potentials, with rounding counted in."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.jit import kernel, read_only, unsigned
from solvers.forest.stage import Answer, Stage
from solvers.kernels.penalties import Penalty, gain_at, penalty_at
from solvers.kernels.roots import added
from solvers.rounding import FEW_STEPS, HARMLESS, MANY_STEPS, SHARP


class Objectives(NamedTuple):
    cost: float  # the plan's. What a linear side leaves unmoved is charged at its potential.
    gain: float  # the potentials'
    size: float  # of all the nodes' gains, which may cancel
    doubt: float  # what that charge may be short by; infinite if an exact marginal is off beyond its own rounding


def objectives(stage: Stage, answer: Answer) -> Objectives:
    a, b = (read_only(side.mass) for side in stage.sides)
    return Objectives(*_objectives(stage.penalties, a, b, answer, np.empty((max(stage.shape), 2))))


def is_optimal(stage: Stage, answer: Answer) -> bool:
    """Given that the potentials are feasible. What rounding leaves in doubt must be too little to sway the judge."""
    cost, gain, size, doubt = objectives(stage, answer)
    blur = FEW_STEPS * size + doubt
    harmless = max(SHARP, min(HARMLESS, stage.settings.gap_tol / 100))
    return abs(cost - gain) <= SHARP * abs(cost) + blur and blur <= harmless * abs(cost) < np.inf


@kernel
def _objectives(
    penalties: tuple[Penalty, Penalty], a: Floats, b: Floats, answer: Answer, sums: Floats
) -> tuple[float, float, float, float]:
    edges = answer.edges
    cost = gain = lost = size = doubt = 0.0
    for e in range(len(edges.flows)):
        cost += edges.costs[e] * edges.flows[e]
    sides = (penalties[0], a, answer.f, edges.rows), (penalties[1], b, answer.g, edges.columns)
    for penalty, mass, potentials, ends in sides:
        for node in range(len(mass)):
            sums[node, 0] = sums[node, 1] = 0.0
        for e in range(len(ends)):
            node = unsigned(ends[e])
            sums[node, 0], sums[node, 1] = added(sums[node, 0], sums[node, 1], edges.flows[e])
        for node in range(len(mass)):
            unmoved = mass[node] - sums[node, 0] - sums[node, 1]
            potential = min(potentials[node], penalty.ceiling)
            if potential == -np.inf and mass[node] == unmoved == 0:
                continue
            own = gain_at(penalty, potential, mass[node])
            gain, lost = added(gain, lost, own)
            size += abs(own)
            cost += penalty_at(penalty, unmoved, mass[node]) if penalty.is_smooth else unmoved * potential
            if not penalty.is_smooth:
                price = penalty.ceiling if unmoved > 0 else penalty.floor
                is_rounding = abs(unmoved) <= MANY_STEPS / 2 * mass[node]
                doubt += abs(unmoved * (potential if is_rounding else price - potential))
    return cost, gain + lost, size, doubt
