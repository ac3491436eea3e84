"""Arithmetic that keeps what rounding drops, for bounds in which huge terms cancel."""

import math

import numpy as np

from problems.arrays import Floats, Ints

SPLITTER = 2.0**27 + 1


def exact_dot(first: Floats, second: Floats) -> float:
    """Rounded only once, or NaN on overflow. Halves of 26 bits multiply exactly (Dekker, 1971)."""
    products = np.concatenate([x * y for x in _halves(first) for y in _halves(second)])
    return math.fsum(products.tolist()) if np.abs(products).sum() < math.inf else math.nan


def _halves(values: Floats) -> tuple[Floats, Floats]:
    scaled = SPLITTER * values
    high = scaled - (scaled - values)
    return high, values - high


def difference_rounded_down(first: Floats, second: Floats) -> Floats:
    """The largest floats that are at most first − second. Knuth's two-sum tells which way each was rounded."""
    difference = first - second
    taken = first - difference
    dropped = (first - (difference + taken)) + (taken - second)
    return np.where(dropped < 0, np.nextafter(difference, -np.inf), difference)


def lost_in_sums(ends: Ints, flows: Floats, sums: Floats) -> Floats:
    """Each node's true total of positive flows, less `sums`, which is that total as it was rounded."""
    above = np.ldexp(1.0, np.frexp(sums)[1] + 1)[ends]
    coarse = (above + flows) - above  # a node's coarse parts are multiples of one unit, so they add up exactly
    return (np.bincount(ends, coarse, len(sums)) - sums) + np.bincount(ends, flows - coarse, len(sums))
