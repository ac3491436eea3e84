"""The lower bound of an entropic problem: any potentials prove one, once they are above their floors."""

import math

import numpy as np

from problems.arrays import Floats
from problems.judge.potentials import PotentialsBound
from problems.problem import Problem
from problems.rounding import FEW_OPERATIONS
from problems.tiled import Implied, TiledPlan


def entropic_bound(
    problem: Problem, f: Floats, g: Floats, marginals: tuple[Floats, Floats] | None = None
) -> PotentialsBound:
    """`marginals` are those of the plan that the potentials stand for, if they are at hand."""
    assert problem.epsilon
    sides = problem.sides
    violation = max(
        np.max(side.floor - own, where=side.mass > 0, initial=0.0) for side, own in zip(sides, (f, g), strict=True)
    )
    f, g = np.maximum(f, sides[0].floor), np.maximum(g, sides[1].floor)
    flows = Implied.of(problem.a, problem.b, f, g, problem.epsilon)
    if violation or marginals is None:
        marginals = TiledPlan(problem.cost, flows).sums()
    lower = -problem.epsilon * marginals[0].sum()
    turnover = -lower
    for side, own, exponents, sums in zip(sides, (f, g), (flows.f, flows.g), marginals, strict=True):
        # A node without mass is in no pair, so it can gain all that it pays for staying empty.
        gains = np.where(side.mass > 0, side.gain(own), side.penalty(np.zeros(len(own))))
        lower += gains.sum()
        turnover += np.abs(gains).sum() + np.sum(sums * np.abs(exponents), where=sums > 0)
    lower = lower - FEW_OPERATIONS * turnover if turnover < math.inf else -math.inf
    return PotentialsBound(
        float(lower), float(violation) if violation < math.inf else math.inf, (f, g), float(turnover)
    )
