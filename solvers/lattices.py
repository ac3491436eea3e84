"""The lattice that two sets of points lie on. Along its steps between neighbours, a walk's length is the cityblock
distance. Its sites are numbered in the order of `ravel`.
"""

import math

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import PointCost


def ticks_through(cost: PointCost) -> list[Floats]:
    """The coordinates that occur along each axis."""
    return [np.union1d(x, y) for x, y in zip(cost.x.T, cost.y.T, strict=True)]


def site_count(ticks: list[Floats]) -> int:
    return math.prod(map(len, ticks))


def sites_of(points: Floats, ticks: list[Floats]) -> Ints:
    places = [own.searchsorted(axis) for own, axis in zip(ticks, points.T, strict=True)]
    return np.asarray(np.ravel_multi_index(places, [len(own) for own in ticks]))


def steps_of(ticks: list[Floats]) -> tuple[Ints, Ints, Floats]:
    """For each pair of neighbours, the lower site, the higher one, and the distance between them."""
    sites = np.arange(site_count(ticks), dtype=np.int32).reshape([len(own) for own in ticks])
    parts = []
    for axis, own in enumerate(ticks):
        lines = np.moveaxis(sites, axis, -1).reshape(-1, len(own))
        parts.append((lines[:, :-1].ravel(), lines[:, 1:].ravel(), np.tile(np.diff(own), len(lines))))
    lower, higher, lengths = map(np.concatenate, zip(*parts, strict=True))
    return lower, higher, lengths
