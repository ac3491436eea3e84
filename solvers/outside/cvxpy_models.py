"""The primal and the dual problem as CVXPY models. Each also yields the other half of the answer, as multipliers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from solvers.outside.pairs import Pairs


class Model(NamedTuple):
    program: Any
    answer: Callable[[], Solution]


class Terms(NamedTuple):
    """A regularizer for CVXPY, given a variable x, the masses a and γ."""

    loss: Callable[[Any, Floats, float], Any]  # minus the gain of the potentials x
    penalty: Callable[[Any, Floats, float, float], Any]  # of the unmoved masses x/s, times the scale s


TERMS = {
    "quadratic": Terms(
        lambda x, a, gamma: cp.sum_squares(x) / (2 * gamma) - a @ x,
        lambda x, a, gamma, s: gamma / s * cp.sum_squares(x) / 2,
    ),
    "exponential": Terms(
        lambda x, a, gamma: cp.sum(cp.exp(x)) / gamma - a @ x,
        lambda x, a, gamma, s: cp.sum((np.log(gamma / s) - 1) * x - cp.entr(x)),
    ),
    "entropy": Terms(
        lambda x, a, gamma: -cp.sum(cp.entr(x) + x) / gamma - a @ x,
        lambda x, a, gamma, s: s / gamma * cp.sum(cp.exp(gamma / s * x)),
    ),
    "kl": Terms(
        lambda x, a, gamma: gamma * a @ (cp.exp(-x / gamma) - 1),
        lambda x, a, gamma, s: gamma * cp.sum(cp.kl_div(s * a - x, s * a)),
    ),
    "tv": Terms(lambda x, a, gamma: -a @ x, lambda x, a, gamma, s: gamma * cp.norm1(x)),
    "exact": Terms(lambda x, a, gamma: -a @ x, lambda x, a, gamma, s: 0),
    "capacity": Terms(lambda x, a, gamma: -a @ x, lambda x, a, gamma, s: 0),
}


def primal_model(problem: Problem) -> Model:
    """Over the potentials, with one constraint for each pair."""
    pairs = Pairs(problem)
    # A variable for each side, as CVXPY would add helper variables for slices of a single one.
    variables = [
        cp.Variable(len(side.mass), bounds=None if side.smooth or side.ships_all else [side.floor, side.ceiling])
        for side in pairs.sides
    ]
    loss = sum(TERMS[side.name].loss(x, side.mass, side.gamma) for side, x in zip(pairs.sides, variables, strict=True))
    potentials, scale = cp.hstack(variables), _scale(pairs)
    constraint = pairs.incidence().T @ potentials <= pairs.costs
    program = cp.Problem(cp.Minimize(loss * scale), [constraint])
    return Model(program, lambda: pairs.solution(constraint.dual_value / scale, np.asarray(potentials.value)))


def dual_model(problem: Problem) -> Model:
    """Over the plan, with one variable for each pair. `unmoved` is mass less marginal, in the plan's units."""
    pairs = Pairs(problem)
    scale, flows = _scale(pairs), cp.Variable(len(pairs.costs), nonneg=True)
    unmoved = [
        np.zeros(len(side.mass))
        if side.ships_all
        else cp.Variable(len(side.mass), nonneg=side.only_destroys and not side.smooth)
        for side in pairs.sides
    ]
    penalty = sum(
        TERMS[side.name].penalty(x, side.mass, side.gamma, scale) for side, x in zip(pairs.sides, unmoved, strict=True)
    )
    balance = pairs.incidence() @ flows + cp.hstack(unmoved) == scale * pairs.masses
    program = cp.Problem(cp.Minimize(pairs.costs @ flows + penalty), [balance])
    return Model(program, lambda: pairs.solution(np.asarray(flows.value) / scale, -balance.dual_value))


def _scale(pairs: Pairs) -> float:
    """The plan is measured in units of the mean mass, as solvers' tolerances presume numbers near 1."""
    return float(1 / pairs.masses.mean()) if pairs.masses.any() else 1.0


MODELS = {"primal": primal_model, "dual": dual_model}
