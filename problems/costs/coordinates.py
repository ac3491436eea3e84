"""From the coordinates and the metric that a user names to a cost between points."""

from typing import Any

import numpy as np

from problems.arrays import Floats, as_floats, as_points, refuse
from problems.costs.line import LineCost
from problems.costs.points import PointCost

METRICS = ("sqeuclidean", "euclidean", "cityblock", "cosine", "haversine")


def point_cost(x: Any, y: Any, metric: str) -> PointCost:
    if metric not in METRICS:
        raise ValueError(f"unknown metric {metric!r}; choose from {', '.join(METRICS)}")
    x, y = as_points(x, "x"), as_points(y, "y")
    if x.shape[1] != y.shape[1]:
        raise ValueError(f"mismatched shapes: points of x have {x.shape[1]} coordinates, those of y {y.shape[1]}")
    if metric == "cosine":
        # 1 − cos is half the squared distance on the unit sphere, which does not cancel for near points.
        x, y, metric = _on_sphere(x, "x"), _on_sphere(y, "y"), "sqeuclidean"
    if metric == "haversine":
        x, y = _on_the_globe(x, "x"), _on_the_globe(y, "y")
    if max(np.abs(x).max(), np.abs(y).max()) > 1e150:
        raise ValueError("coordinates beyond 1e150 overflow when squared; rescale the points")
    return (LineCost if x.shape[1] == 1 else PointCost)(x, y, metric)


def _on_sphere(points: Floats, name: str) -> Floats:
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    if not lengths.all():
        raise ValueError(f"{name}[{lengths.argmin()}] is the origin, where the cosine metric is undefined")
    return as_floats(points / (lengths * np.sqrt(2)), name)


def _on_the_globe(points: Floats, name: str) -> Floats:
    if points.shape[1] != 2:
        raise ValueError(
            f"the haversine metric needs a latitude and a longitude, but {name} has {points.shape[1]} coordinates"
        )
    refuse(
        points,
        np.abs(points) > [90, 360],
        name,
        "haversine takes degrees, with the latitude first unless the columns are named",
    )
    latitude, longitude = np.radians(points.T)
    return as_floats(
        np.column_stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]),
        name,
    )


def off_the_globe(points: Floats) -> Floats:
    """Latitudes and longitudes in degrees."""
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))
