"""A DROT problem, and an answer to one."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import as_masses, as_positive
from problems.costs import Cost, point_cost, stored_cost
from problems.regularizers import ENTROPY, pair_name, regularizer_pair

ENTROPY_COST_FLOOR = 1e-12


class Problem:
    """Dual Regularized Optimal Transport (Sonthalia and Gilbert, arXiv:2012.03126).

        primal, over potentials   max <f,a> + <g,b> − (Σφ(f_i) + Σψ(g_j))/γ           with f_i + g_j ≤ C_ij
        dual, over the plan       min <C,P> + (Σφ*(γ(a − P1)_i) + Σψ*(γ(b − Pᵀ1)_j))/γ   with P ≥ 0

    `regularizer` is "quadratic", "exponential", "entropy", or a pair (φ for the rows, ψ for the columns).
    A C-ordered float64 `cost` is used in place, not copied. No array is ever changed.
    """

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        cost: ArrayLike | Cost,
        gamma: float,
        regularizer: str | Sequence[str] = "quadratic",
    ) -> None:
        self.gamma = as_positive(gamma, "gamma")
        self.regularizers = regularizer_pair(regularizer)
        self.a, self.b = as_masses(a, "a"), as_masses(b, "b")
        self.cost = cost if isinstance(cost, Cost) else stored_cost(cost)
        if self.cost.shape != self.shape:
            n, m = self.cost.shape
            raise ValueError(
                f"mismatched shapes: the cost is {n} × {m}, but a has {len(self.a)} masses and b has {len(self.b)}"
            )
        if self.regularizers == (ENTROPY, ENTROPY):
            self.cost = _strictly_positive(self.cost)

    @classmethod
    def from_points(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        gamma: float | None = None,
        metric: str = "sqeuclidean",
        regularizer: str | Sequence[str] = "quadratic",
    ) -> "Problem":
        """Transport between two point sets, one point a row, with no stored matrix. Masses default to uniform.

        `gamma` must be given. `metric` is "sqeuclidean", "euclidean", "cityblock" or "cosine".
        """
        cost = point_cost(x, y, metric)
        n, m = cost.shape
        a = np.full(n, 1 / n) if a is None else a
        b = np.full(m, 1 / m) if b is None else b
        return cls(a, b, cost, as_positive(gamma, "gamma"), regularizer)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.a), len(self.b)

    @property
    def regularizer(self) -> str:
        """One name, or "rows,columns" for a mixed pair."""
        return pair_name(self.regularizers)

    def densified(self) -> "Problem":
        """The same problem with its cost stored as a matrix, which hides any geometry from the solver."""
        problem = copy.copy(self)
        problem.cost = stored_cost(self.cost.dense())
        return problem

    def __repr__(self) -> str:
        n, m = self.shape
        return f"Problem({n} × {m}, {self.cost.form} cost, gamma={self.gamma:g}, regularizer={self.regularizer!r})"


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan (dense or scipy.sparse) and its potentials. Potentials left out are taken from the plan's marginals.

    `build_time` is the part of a solver's time, in seconds, that went into building its model, if it can tell.
    """

    plan: Any
    f: Any = None
    g: Any = None
    build_time: float | None = None


def _strictly_positive(cost: Cost) -> Cost:
    """Entropy keeps both potentials positive, so f_i + g_j ≤ C_ij leaves no room unless C_ij > 0."""
    lowest = cost.lowest()
    if lowest < 0:
        raise ValueError(f"the entropy regularizer cannot take negative costs, and the lowest is {lowest:g}")
    if lowest >= ENTROPY_COST_FLOOR:
        return cost
    message = (
        f"the entropy regularizer needs positive costs: zero costs were raised to a floor of {ENTROPY_COST_FLOOR:g}"
    )
    warnings.warn(message, stacklevel=3)
    return cost.floored(ENTROPY_COST_FLOOR)
