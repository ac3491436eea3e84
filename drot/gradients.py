"""Gradients, by a term that is zero and has the right ones: the plan's cost, with the plan held fixed.

It is written in the caller's own library, which then takes care of broadcasting, of the metric and of its transforms.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from drot.libraries import NumPy
from problems.costs import EARTH_RADIUS


def through_masses(library: NumPy, masses: Any, slopes: Any) -> Any:
    return _weighted_change(library, library.converted(masses), slopes)


def through_costs(library: NumPy, costs: Sequence[Any], metric: str | None, plan: Sequence[Any]) -> Any:
    """`costs` is a matrix, or two sets of points. Only the pairs of the plan are looked at."""
    rows, columns, flows = plan
    if metric:
        x, y = (_items_at(library, own, (ends,)) for own, ends in zip(costs, (rows, columns), strict=True))
        paid = _between(library.xp, x, y, metric)
    else:
        paid = _items_at(library, costs[0], (rows, columns))
    return _weighted_change(library, library.xp.where(flows > 0, paid, 0.0), flows)


def _weighted_change(library: NumPy, values: Any, weights: Any) -> Any:
    return ((values - library.constant(values)) * weights).sum(-1)


def _items_at(library: NumPy, array: Any, indices: tuple[Any, ...]) -> Any:
    """Each problem's own entries or points. Spreading the array over the batch first would spread its gradient too."""
    array = library.converted(array)
    axes = tuple(array.shape[:-2])
    picks = library.converted(np.arange(math.prod(axes)).reshape(*axes, 1))
    return array.reshape(-1, *array.shape[-2:])[(picks, *indices)]


def _between(xp: Any, x: Any, y: Any, metric: str) -> Any:
    """Where a distance has a corner, as between two points that coincide, its gradient is zero."""
    if metric == "cosine":
        return -(x * y).sum(-1) / xp.sqrt((x * x).sum(-1) * (y * y).sum(-1))
    if metric == "haversine":
        x, y = _on_the_globe(xp, x), _on_the_globe(xp, y)
        return 2 * EARTH_RADIUS * xp.arctan2(_length(xp, x - y), _length(xp, x + y))
    if metric == "cityblock":
        return (xp.sign(x - y) * (x - y)).sum(-1)
    return _length(xp, x - y) if metric == "euclidean" else ((x - y) ** 2).sum(-1)


def _length(xp: Any, vectors: Any) -> Any:
    squares = (vectors * vectors).sum(-1)
    return xp.where(squares > 0, xp.sqrt(xp.where(squares > 0, squares, 1.0)), 0.0)


def _on_the_globe(xp: Any, degrees: Any) -> Any:
    latitude, longitude = xp.deg2rad(degrees[..., 0]), xp.deg2rad(degrees[..., 1])
    radius = xp.cos(latitude)
    return xp.stack([radius * xp.cos(longitude), radius * xp.sin(longitude), xp.sin(latitude)], -1)
