"""A cost as a matrix in torch."""

from typing import Any

from problems.costs import Cost, PointCost
from solvers.devices import torch_device


def cost_tensor(cost: Cost, device: str) -> Any:
    """In double precision. Points go to the device as they are, which is far less to send than their matrix."""
    place = torch_device(device)
    import torch

    if not isinstance(cost, PointCost) or cost.metric == "haversine":
        return torch.tensor(cost.dense(), device=place)
    centre = cost.x.mean(axis=0)
    x, y = (torch.tensor(points - centre, device=place) for points in (cost.x, cost.y))
    if cost.metric == "sqeuclidean":
        return torch.cdist(x, y).square_()
    # By matrix products, a short distance would lose half of its digits.
    return torch.cdist(x, y, 1 if cost.metric == "cityblock" else 2, "donot_use_mm_for_euclid_dist")
