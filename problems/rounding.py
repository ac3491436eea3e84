"""What the judge and `Problem` take for negligible, and why. The solvers have tolerances of their own.

Each number is a share of something, so that no verdict depends on units.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from problems.arrays import Floats

# What arithmetic in double precision loses.
EPSILON = 2.0**-52  # One operation is off by at most half this share of its result.
FEW_OPERATIONS = 1e-15  # A short formula or a pairwise sum is off by at most this share of its terms' sizes.
ROUNDING = 1e-14  # A solver's chain of operations may put a marginal off by this share of the node's own mass.
LOWEST_EXPONENT = -690  # A flow under e^−690, or 2e-300, is taken for zero. Numbers that underflow are slow.

# When a bound on the objective is good enough.
NEGLIGIBLE = 1e-12  # This share of the objective is far below any level, so it is worth no further work.
SHARP = 1e-10  # A relative error so small needs no guard, and no better potentials unless the level asks for them.

# No relative error can be small if the optimum is zero. So it is measured against at least a share of the full price,
# which is what the plan would pay if its paying nodes paid for all of their mass.
GUARD = 1e-6
GUARD_AT_ZERO = 1e-3  # This one holds if the bounds leave room for an optimum of zero.

# How the judge's guesses tell a solver's noise from its intent. A wrong guess cannot pass a wrong answer.
DUST = 1e-6  # An entry under this share of both of its marginals may be noise.
ALL_DUST = 1e-4  # Such entries may be dropped, if together they hold less than this share of the mass.
DEAR = 100  # The usual rounding is worth avoiding if it ships at so many times the mean price that the plan pays.
BLUR = 1e-7  # A node may be meant to be full, if it is within this share of its mass.
FINE_BLUR = 1e-12  # The same where a marginal determines its potential, as a wide margin would shift every one.

# What input may have lost before it came.
SEVEN_DIGITS = 1.5e-6  # Fractions of any type may have been through single precision, or through a text file.
ENTROPY_COST_FLOOR = 1e-12  # Entropy on both sides needs positive costs, so lower ones are raised to this.
HALF_A_COUNT = 0.5  # Among whole masses, more than this is never rounding or noise, however large they are.


class Precision(NamedTuple):
    """Of a floating-point type."""

    epsilon: float
    smallest: float  # positive number, which is also the step between all those near zero


DOUBLE = Precision(EPSILON, 2.0**-1074)
SINGLE = Precision(2.0**-23, 2.0**-149)
HALF = Precision(2.0**-10, 2.0**-24)
NARROW_TYPES = {"float32": SINGLE, "float16": HALF, "bfloat16": Precision(2.0**-7, 2.0**-133)}


def precision_of(values: Any) -> Precision:
    """Of an array, a tensor, or a list of their scalars."""
    first = values[0] if isinstance(values, list | tuple) and values else values
    return precision_of_type(getattr(first, "dtype", None))


def precision_of_type(kind: Any) -> Precision:
    """Types go by name, so that no library need be imported."""
    kind = getattr(kind, "numpy_dtype", kind)  # pandas wraps NumPy's and Arrow's types
    name = kind.type.__name__ if isinstance(kind, np.dtype) else str(kind).removeprefix("torch.")
    return NARROW_TYPES.get(name, DOUBLE)


def are_counts(masses: Floats, precision: Precision = DOUBLE) -> bool:
    """Whether they are whole numbers, and so exact. Every large float is whole, so large ones alone prove nothing."""
    if np.count_nonzero(np.rint(masses) != masses):
        return False
    no_fractions = 1 / precision.epsilon
    least = masses.min(where=masses > 0, initial=np.inf)
    return bool(masses.max() < no_fractions or least < no_fractions / 4096)


def harmless(level: float) -> float:
    """The share of the objective that cannot sway a verdict at this level, nor at the usual one."""
    return min(level / 100, 1e-8)


def have_rounded_totals(a: Floats, b: Floats) -> bool:
    """Whether the totals agree but for rounding, and not exactly. That shows the masses' last digits to be noise."""
    total = a.sum()
    if not abs(total - b.sum()) <= ROUNDING * total < math.inf or (are_counts(a) and are_counts(b)):
        return False
    return math.fsum(np.concatenate([a, -b]).tolist()) != 0


def allowance(masses: Floats, total: float) -> Floats:
    """How far rounding may put each node's marginal from its mass. A large node lends a small one nothing."""
    allowed = ROUNDING * masses
    if ROUNDING * total > HALF_A_COUNT and are_counts(masses):
        return np.minimum(allowed, HALF_A_COUNT)
    return allowed


def doubt_of_total(masses: Floats, precision: Precision) -> float:
    """The share of their total by which their type may have put it off. Whole numbers leave no doubt."""
    if are_counts(masses, precision):
        return 0.0
    if precision == DOUBLE:
        return ROUNDING
    # Each mass was rounded, and so was the sum that normalized them. That is added up in single precision at least.
    summing = math.sqrt(len(masses)) * SINGLE.epsilon
    underflow = len(masses) * precision.smallest / 2 / float(masses.sum())
    return precision.epsilon + summing + underflow
