"""The regularizers, as the kernels see them: one short class each. The algorithms ask, and never test which they have.

A node's `unmoved` mass is its mass less its marginal. At the optimum it is a rising function of the node's potential.
To add a regularizer, write its class, list it in DEFINITIONS, and give the judge one in `problems/regularizers.py`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from problems.arrays import Floats
from problems.jit import inlined, inner, kernel
from problems.regularizers import Regularizer
from solvers.rounding import SMALLEST, SQUARABLE, TINY

LARGEST_EXPONENT = 400.0  # e^400 is 5e173, which leaves room for sums and products
STEEP = 100.0  # an exponent from which a tiny mass is brought into it, as the factor alone may overflow
FLATTENING = 2.0
Response = tuple[float, float, float]


@inlined
def safe_exp(x: float) -> float:
    """e^x, flattened where it would soon overflow, but still rising."""
    return math.exp(
        x if x < LARGEST_EXPONENT else LARGEST_EXPONENT + math.log1p(min(x, SQUARABLE) - LARGEST_EXPONENT) / FLATTENING
    )


class Definition:
    """`respond` gives, at a potential, the unmoved mass, its derivative and the marginal. `potential` is its inverse.
    `gain` and `penalty` are a node's terms in the two objectives.

    These defaults are for a penalty with a corner: between its floor and its ceiling, a node ships just its mass.
    """

    is_quadratic = False  # the unmoved mass is potential/γ
    additive = False  # k nodes at one potential act as one node with γ/k. Otherwise they act as one with γ.
    has_steady_slope = True  # the unmoved mass's derivative changes little while only a part of a node's mass moves

    @staticmethod
    def respond(potential: float, mass: float, gamma: float) -> Response:
        return 0.0, 0.0, mass

    @staticmethod
    def potential(unmoved: float, mass: float, gamma: float) -> float:
        return np.inf if unmoved >= 0 else -np.inf

    @staticmethod
    def gain(potential: float, mass: float, gamma: float) -> float:
        return mass * potential

    @staticmethod
    def penalty(unmoved: float, mass: float, gamma: float) -> float:
        return 0.0


class Quadratic(Definition):
    is_quadratic = additive = True

    @staticmethod
    def respond(potential: float, mass: float, gamma: float) -> Response:
        return potential / gamma, 1 / gamma, mass - potential / gamma

    @staticmethod
    def potential(unmoved: float, mass: float, gamma: float) -> float:
        return gamma * unmoved

    @staticmethod
    def gain(potential: float, mass: float, gamma: float) -> float:
        return potential * (mass - potential / (2 * gamma))

    @staticmethod
    def penalty(unmoved: float, mass: float, gamma: float) -> float:
        return gamma / 2 * unmoved * unmoved


class Exponential(Definition):
    additive = True

    @staticmethod
    def respond(potential: float, mass: float, gamma: float) -> Response:
        unmoved = safe_exp(potential) / gamma
        return unmoved, unmoved, mass - unmoved

    @staticmethod
    def potential(unmoved: float, mass: float, gamma: float) -> float:
        return math.log(gamma * unmoved + SMALLEST) if unmoved > 0 else -np.inf

    @staticmethod
    def gain(potential: float, mass: float, gamma: float) -> float:
        return mass * potential - math.exp(potential) / gamma

    @staticmethod
    def penalty(unmoved: float, mass: float, gamma: float) -> float:
        return unmoved * (math.log(gamma * unmoved + SMALLEST) - 1) if unmoved > 0 else 0.0


class Entropy(Definition):
    has_steady_slope = False
    additive = True

    @staticmethod
    def respond(potential: float, mass: float, gamma: float) -> Response:
        exponent = math.log(potential)
        steepness = 1.0
        if exponent > LARGEST_EXPONENT:  # undo the flattening, so that trees with too much mass still differ in level
            steepness = math.exp(min(FLATTENING * (exponent - LARGEST_EXPONENT), LARGEST_EXPONENT))
            exponent = LARGEST_EXPONENT + steepness - 1
            steepness = FLATTENING * steepness
        return exponent / gamma, steepness / (gamma * potential + TINY), mass - exponent / gamma

    @staticmethod
    def potential(unmoved: float, mass: float, gamma: float) -> float:
        return safe_exp(gamma * unmoved)

    @staticmethod
    def gain(potential: float, mass: float, gamma: float) -> float:
        return potential * (mass - (math.log(potential + TINY) - 1) / gamma)

    @staticmethod
    def penalty(unmoved: float, mass: float, gamma: float) -> float:
        return math.exp(gamma * unmoved) / gamma


@inlined
def _log_growth(unmoved: float, mass: float) -> float:
    """Of the marginal over the mass, a ratio that may overflow."""
    return math.log1p(-unmoved / mass) if -unmoved < SQUARABLE * mass else math.log(-unmoved) - math.log(mass)


class KullbackLeibler(Definition):
    @staticmethod
    def respond(potential: float, mass: float, gamma: float) -> Response:
        exponent = -potential / gamma
        if abs(exponent) < 0.5:  # where 1 − e^x would cancel
            unmoved = -mass * math.expm1(exponent)
            return unmoved, (mass - unmoved) / gamma, mass - unmoved
        marginal = mass * math.exp(exponent) if exponent < STEEP else safe_exp(exponent + math.log(mass))
        return mass - marginal, marginal / gamma, marginal

    @staticmethod
    def potential(unmoved: float, mass: float, gamma: float) -> float:
        if mass == 0:
            return -np.inf
        return -gamma * _log_growth(unmoved, mass) if unmoved < mass else 40 * gamma  # e^−40 is below rounding

    @staticmethod
    def gain(potential: float, mass: float, gamma: float) -> float:
        exponent = -potential / gamma
        return -gamma * (mass * math.expm1(exponent) if exponent < STEEP else math.exp(exponent + math.log(mass)))

    @staticmethod
    def penalty(unmoved: float, mass: float, gamma: float) -> float:
        return gamma * (unmoved + ((mass - unmoved) * _log_growth(unmoved, mass) if unmoved < mass else 0.0))


DEFINITIONS: dict[str, type[Definition]] = {
    "quadratic": Quadratic,
    "exponential": Exponential,
    "entropy": Entropy,
    "kl": KullbackLeibler,
    "tv": Definition,
    "exact": Definition,
    "capacity": Definition,
}
_CODES = {definition: code for code, definition in enumerate(dict.fromkeys(DEFINITIONS.values()))}


class Penalty(NamedTuple):
    """Of one side. At its floor a node takes on any extra mass, and at its ceiling it gives up any of its own."""

    code: int
    gamma: float
    floor: float
    ceiling: float
    is_quadratic: bool
    is_smooth: bool


def penalty_of(side: Regularizer) -> Penalty:
    definition = DEFINITIONS[side.name]
    ceiling = math.inf if side.smooth else side.ceiling
    return Penalty(_CODES[definition], side.gamma, side.floor + TINY, ceiling, definition.is_quadratic, side.smooth)


def _question(name: str, answer: Any) -> Callable[..., Any]:
    """A switch on the code, with a branch for each definition. So one compilation serves every pair of them."""
    asked = answer(types.float64, types.float64, types.float64)

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        done = builder.append_basic_block()
        branches = [builder.append_basic_block() for _ in _CODES]
        switch = builder.switch(arguments[0], branches[0])
        results = []
        for (definition, code), branch in zip(_CODES.items(), branches, strict=True):
            switch.add_case(code, branch)
            builder.position_at_end(branch)
            results.append(
                (context.compile_internal(builder, getattr(definition, name), asked, arguments[1:]), builder.block)
            )
            builder.branch(done)
        builder.position_at_end(done)
        chosen = builder.phi(results[0][0].type)
        for result in results:
            chosen.add_incoming(*result)
        return chosen

    return intrinsic(lambda typing, code, x, mass, gamma: (answer(types.int64, *asked.args), write))


_respond = _question("respond", types.UniTuple(types.float64, 3))
_potential = _question("potential", types.float64)
_gain = _question("gain", types.float64)
_penalty = _question("penalty", types.float64)


@inner
def respond(penalty: Penalty, potential: float, mass: float) -> Response:
    """A node's unmoved mass, its derivative and the marginal, leaving aside what the floor and the ceiling add."""
    return _respond(penalty.code, potential if potential > penalty.floor else penalty.floor, mass, penalty.gamma)


@inner
def potential_at(penalty: Penalty, unmoved: float, mass: float) -> float:
    potential = _potential(penalty.code, unmoved, mass, penalty.gamma)
    return penalty.floor if potential < penalty.floor else penalty.ceiling if potential > penalty.ceiling else potential


@inlined
def gain_at(penalty: Penalty, potential: float, mass: float) -> float:
    return _gain(penalty.code, potential, mass, penalty.gamma)


@inlined
def penalty_at(penalty: Penalty, unmoved: float, mass: float) -> float:
    """Leaving aside what the floor and the ceiling add."""
    return _penalty(penalty.code, unmoved, mass, penalty.gamma)


@kernel
def fill_potentials(penalty: Penalty, unmoved: Floats, mass: Floats, potentials: Floats) -> None:
    for k in range(len(mass)):
        potentials[k] = potential_at(penalty, unmoved[k], mass[k])
