"""The scalar equation at the heart of both algorithms: the shift at which a row and a column agree on a flow."""

import math
from typing import NamedTuple

import numpy as np

from problems.jit import inlined, inner
from solvers.kernels.penalties import Penalty, potential_at, respond
from solvers.rounding import HUGE, ONE_STEP, TINY

WIDE = 1e30  # a bracket that halving in value would take too many steps to close
MOST_GUESSES = 200  # ends a root search that overflow has robbed of its root


class Node(NamedTuple):
    """Its level is offset + shift. A row's potential is its level, and a column's is minus that."""

    penalty: Penalty
    offset: float
    mass: float
    weight: float  # the number of such nodes that it stands for


@inner
def between(low: float, high: float, by_magnitude: bool) -> float:
    """Halfway in value, or in order of magnitude, which soon tames bounds that are infinite or far apart."""
    low = low if low > -HUGE else -HUGE
    high = high if high < HUGE else HUGE
    if not by_magnitude and high - low < WIDE:
        return low + (high - low) / 2
    if low < 0 < high:
        return 0.0
    return math.copysign(math.sqrt(abs(low) + TINY) * math.sqrt(abs(high) + TINY), low + high)


@inner
def meeting(row: Node, column: Node, wanted: float, shift: float) -> float:
    """The shift at which the row's unmoved mass exceeds the column's by `wanted`, searched for from `shift`.

    Newton's step is taken in the unmoved mass of the node that responds more, so it follows that node's curve exactly.
    """
    low = -np.inf
    high = np.inf
    stride = np.inf
    halvings = 0
    for _ in range(MOST_GUESSES):
        own, own_slope, _ = respond(row.penalty, row.offset + shift, row.mass)
        other, other_slope, _ = respond(column.penalty, -column.offset - shift, column.mass)
        excess = row.weight * own - column.weight * other - wanted
        if not abs(excess) > ONE_STEP * min(row.weight * abs(own) + column.weight * abs(other), HUGE):
            break
        low, high = (shift, high) if excess < 0 else (low, shift)
        slope = row.weight * own_slope + column.weight * other_slope
        if 2 * row.weight * own_slope > slope:
            guess = potential_at(row.penalty, own - excess * (own_slope / slope), row.mass) - row.offset
        else:
            guess = -potential_at(column.penalty, other + excess * (other_slope / slope), column.mass) - column.offset
        if abs(guess - shift) <= ONE_STEP * abs(shift) and abs(excess) < HUGE:
            break
        if not (low < guess < high and abs(guess - shift) < 0.7 * stride):
            guess = between(low, high, halvings % 2 == 1)
            halvings = halvings + 1
            if not low < guess < high:
                guess = between(low, high, False)
                if not low < guess < high:
                    break
            stride = np.inf
        else:
            stride = abs(guess - shift)
        shift = guess
    return shift


@inlined
def added(total: float, lost: float, term: float) -> tuple[float, float]:
    """A step of a long sum, which is total + lost: what rounding takes from the total is kept (Knuth's two-sum)."""
    result = total + term
    taken = result - total
    return result, lost + ((total - (result - taken)) + (term - taken))
