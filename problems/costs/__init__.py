"""Costs, with a file for each form: stored, listed for some pairs only, between two point sets, or on a line.

This is the judge's arithmetic, so it is plain NumPy and SciPy. The solvers have kernels of their own.
"""

from problems.costs.base import Cost
from problems.costs.coordinates import METRICS, off_the_globe, point_cost
from problems.costs.distances import EARTH_RADIUS
from problems.costs.line import LineCost
from problems.costs.points import PointCost
from problems.costs.sparse import SparseCost, sparse_cost
from problems.costs.stored import StoredCost, refuse_sparse, stored_cost

__all__ = [
    "EARTH_RADIUS",
    "METRICS",
    "Cost",
    "LineCost",
    "PointCost",
    "SparseCost",
    "StoredCost",
    "off_the_globe",
    "point_cost",
    "refuse_sparse",
    "sparse_cost",
    "stored_cost",
]
