"""Oracles: given potentials, find the constraints f_i + g_j ≤ C_ij that are violated, or nearly so.

There is one for each form of cost. The judge uses none of them.
"""

from problems.costs import Cost, PointCost, SparseCost
from problems.costs.points import MANY_AXES
from solvers.adapter import Settings
from solvers.kernels.points import spatial_order
from solvers.oracles.boxes import BoxOracle
from solvers.oracles.device import DeviceOracle
from solvers.oracles.listed import ListOracle
from solvers.oracles.oracle import Oracle, Renumbered
from solvers.oracles.products import ProductOracle
from solvers.oracles.tiles import TileOracle


def oracle_for(cost: Cost, settings: Settings, ordered: bool = False) -> Oracle:
    """`ordered` says that the cost's points, if it has any, are in spatial order already."""
    if isinstance(cost, SparseCost):
        return ListOracle(cost, settings)
    if not isinstance(cost, PointCost):
        return TileOracle(cost, settings)
    if cost.x.shape[1] >= MANY_AXES and cost.metric != "cityblock":
        return (ProductOracle if settings.device == "cpu" else DeviceOracle)(cost, settings)
    if ordered:
        return BoxOracle(cost, settings)
    rows, columns = spatial_order(cost.x), spatial_order(cost.y)
    return Renumbered(BoxOracle(cost.selected(rows, columns), settings), rows.argsort(), columns.argsort())
