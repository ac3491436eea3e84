"""A problem's numbers and labels as plain arrays, to be stored, shipped, and given any γ, regularizer and ε."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import NodeLabels
from problems.costs import Cost, PointCost, SparseCost, off_the_globe, point_cost, sparse_cost, stored_cost
from problems.problem import Gamma, Problem


@dataclass(frozen=True, eq=False)
class Dataset:
    """A problem but for γ, the regularizer and ε. `arrays` has a, b and cost; or x and y; or rows, columns, costs."""

    arrays: dict[str, Any]
    metric: str = "sqeuclidean"
    notes: list[str] = field(default_factory=list)  # what was understood, and then what was assumed
    warnings: list[str] = field(default_factory=list)
    labels: NodeLabels = (None, None)
    axes: Sequence[str] = ()  # of points, if they have names
    image_shapes: Sequence[tuple[int, int]] = ()
    mass_origins: dict[str, str] = field(default_factory=dict)  # in a user's files, by side; empty for uniform masses

    @classmethod
    def of(cls, problem: Problem) -> "Dataset":
        cost, masses = problem.cost, {"a": problem.a, "b": problem.b}
        if isinstance(cost, PointCost):
            x, y = map(off_the_globe, (cost.x, cost.y)) if cost.metric == "haversine" else (cost.x, cost.y)
            return cls({"x": x, "y": y, **masses}, cost.metric)
        if isinstance(cost, SparseCost):
            pairs = cost.pairs.tocoo()
            return cls({"rows": pairs.row, "columns": pairs.col, "costs": pairs.data, **masses})
        return cls({"cost": cost.dense(), **masses})

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.arrays["a"]), len(self.arrays["b"])

    @property
    def form(self) -> str:
        if "x" not in self.arrays:
            return "stored" if "cost" in self.arrays else "sparse"
        return "line" if self.arrays["x"].shape[1] == 1 else "points"

    def problem(self, gamma: Gamma, regularizer: str | Sequence[str], epsilon: float | None = None) -> Problem:
        arrays = self.arrays
        a, b = arrays["a"], arrays["b"]
        cost: Cost
        if "x" in arrays:
            cost = point_cost(arrays["x"], arrays["y"], self.metric)
        elif "costs" in arrays:
            cost = sparse_cost(
                sparse.coo_array((arrays["costs"], (arrays["rows"], arrays["columns"])), shape=self.shape)
            )
        else:
            cost = stored_cost(arrays["cost"])
        return Problem(a, b, cost, gamma, regularizer, epsilon=epsilon, _labels=self.labels)

    def digest(self) -> str:
        """Of the numbers, however they were saved."""
        digest = hashlib.sha256(self.metric.encode())
        for name, array in sorted(self.arrays.items()):
            digest.update(f"{name}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]
