"""The one test of optimality: the plan's objective meets that of feasible potentials, with rounding counted in."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.jit import kernel, read_only, unsigned
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Indices
from solvers.kernels.penalties import Penalty, gain_at, penalty_at, penalty_of
from solvers.kernels.roots import added
from solvers.rounding import FEW_STEPS, MANY_STEPS, SHARP


class Objectives(NamedTuple):
    cost: float  # the plan's. What a linear side leaves unmoved is charged at its potential.
    gain: float  # the potentials'
    size: float  # of all the nodes' gains, which may cancel
    doubt: float  # what that charge may be short by; infinite if an exact marginal is off beyond its own rounding


def objectives(stage: Stage, answer: Answer) -> Objectives:
    edges = answer.edges
    rows, columns = (
        _of_a_side(penalty_of(side), read_only(side.mass), own, ends, edges.flows, np.zeros((len(own), 2)))
        for side, own, ends in zip(stage.sides, (answer.f, answer.g), edges.ends, strict=True)
    )
    paid = np.add.reduce(edges.costs * edges.flows)
    return Objectives(paid + rows[0] + columns[0], rows[1] + columns[1], rows[2] + columns[2], rows[3] + columns[3])


def is_optimal(stage: Stage, answer: Answer) -> bool:
    """Given that the potentials are feasible."""
    cost, gain, size, doubt = objectives(stage, answer)
    return bool(abs(cost - gain) + FEW_STEPS * size + doubt <= SHARP * abs(cost) < np.inf)


@kernel
def _of_a_side(
    penalty: Penalty, mass: Floats, potentials: Floats, ends: Indices, flows: Floats, sums: Floats
) -> tuple[float, float, float, float]:
    for e in range(len(ends)):
        node = unsigned(ends[e])
        sums[node, 0], sums[node, 1] = added(sums[node, 0], sums[node, 1], flows[e])
    cost = gain = size = doubt = 0.0
    for node in range(len(mass)):
        unmoved = mass[node] - sums[node, 0] - sums[node, 1]
        potential = min(potentials[node], penalty.ceiling)
        if potential == -np.inf and mass[node] == unmoved == 0:
            continue
        own = gain_at(penalty, potential, mass[node])
        gain += own
        size += abs(own)
        cost += penalty_at(penalty, unmoved, mass[node]) if penalty.is_smooth else unmoved * potential
        if not penalty.is_smooth:
            price = penalty.ceiling if unmoved > 0 else penalty.floor
            doubt += abs(unmoved * (price - potential if abs(unmoved) > MANY_STEPS / 2 * mass[node] else potential))
    return cost, gain, size, doubt
