"""The regularizers one number at a time. `excess` is φ'(f), which at the optimum is γ(mass − marginal)."""

import math

import numpy as np

from problems import Problem
from problems.arrays import Floats
from solvers.kernels.jit import inlined, kernel

QUADRATIC, EXPONENTIAL, ENTROPY = range(3)
MOST_GUESSES = 300  # ends a root search that overflow has robbed of its root
LARGEST_EXPONENT = 400.0  # e^400 is 5e173, which leaves room for sums and products


def kinds(problem: Problem) -> tuple[int, int]:
    """The codes of the rows' and the columns' regularizers."""
    codes = {"quadratic": QUADRATIC, "exponential": EXPONENTIAL, "entropy": ENTROPY}
    return codes[problem.regularizers[0].name], codes[problem.regularizers[1].name]


@inlined
def safe_exp(x: float) -> float:
    """e^x, continued as a straight line where it would soon overflow, so that order is kept."""
    if x > LARGEST_EXPONENT:
        return math.exp(LARGEST_EXPONENT) * (1 + x - LARGEST_EXPONENT)
    return math.exp(x)


@inlined
def potential_at(kind: int, excess: float) -> float:
    if kind == QUADRATIC:
        return excess
    if kind == EXPONENTIAL:
        return math.log(excess) if excess > 0 else -np.inf
    return safe_exp(excess)


@inlined
def potential_rate(kind: int, potential: float, excess: float) -> float:
    """d potential / d excess."""
    if kind == QUADRATIC:
        return 1.0
    return 1 / excess if kind == EXPONENTIAL else potential


@kernel
def fill_potentials(kind: int, excess: Floats, potentials: Floats) -> None:
    for k in range(len(excess)):
        potentials[k] = potential_at(kind, excess[k])


@inlined
def next_guess(x: float, value: float, slope: float, low: float, high: float, stride: float) -> tuple[float, ...]:
    """One safeguarded Newton step to the root of a rising function. Returns the new (x, low, high, stride).

    Start with infinite bounds and an infinite stride. The search is over when x no longer changes.
    """
    if value == 0:
        return x, low, high, stride
    if value < 0:
        low = x
    else:
        high = x
    guess = x - value / slope
    if abs(guess - x) <= 2e-16 * abs(x) and slope < np.inf:
        return x, low, high, stride
    if low < guess < high and abs(guess - x) < 0.7 * stride:
        return guess, low, high, abs(guess - x)
    if high - low < np.inf:
        # On an asinh scale, halving tames bounds that lie many orders of magnitude apart.
        wide = high - low > 4 * (1 + min(abs(low), abs(high)))
        guess = math.sinh((math.asinh(low) + math.asinh(high)) / 2) if wide else low + (high - low) / 2
        return guess if low < guess < high else x, low, high, (high - low) / 2
    # Newton is crawling, or has no slope to go by: lengthen the stride until the root is bracketed.
    stride = 4 * stride if stride < np.inf else 1 + abs(x)
    return x - math.copysign(stride, value), low, high, stride
