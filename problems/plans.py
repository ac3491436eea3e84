"""What a plan does: to mass, and to points."""

from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from problems.arrays import Floats, Ints, as_floats, as_points
from problems.costs import Cost
from problems.problem import Problem
from problems.tiled import TiledPlan

SHORT_SUM = 256


class Entries(NamedTuple):
    """A plan as a list of pairs, each with its flow and its cost."""

    shape: tuple[int, int]
    rows: Ints
    columns: Ints
    flows: Floats
    costs: Floats

    @classmethod
    def of(cls, plan: sparse.csr_array, cost: Cost) -> Self:
        rows = rows_of(plan)
        return cls(cost.shape, rows, plan.indices, plan.data, cost.at(rows, plan.indices))

    @property
    def ends(self) -> tuple[Ints, Ints]:
        return self.rows, self.columns

    def where(self, kept: np.ndarray) -> "Entries":
        if np.count_nonzero(kept) == len(kept):
            return self
        return Entries(self.shape, self.rows[kept], self.columns[kept], self.flows[kept], self.costs[kept])

    def transposed(self) -> "Entries":
        return Entries(self.shape[::-1], self.columns, self.rows, self.flows, self.costs)

    def marginals(self) -> tuple[Floats, Floats]:
        return node_sums(self.rows, self.flows, self.shape[0]), node_sums(self.columns, self.flows, self.shape[1])

    def cost(self) -> float:
        return float(np.add.reduce(self.costs * self.flows))

    def plan(self) -> sparse.csr_array:
        return sparse.csr_array((self.flows, self.ends), shape=self.shape)


def csr_plan(shape: tuple[int, int], flows: Floats, columns: Ints, starts: Ints) -> sparse.csr_array:
    """Without SciPy's checks, which take longer than solving a small problem does. The arrays become the plan's."""
    plan = sparse.csr_array.__new__(sparse.csr_array)
    vars(plan).update(vars(_blank_plan(shape)), data=flows, indices=columns, indptr=starts)
    return plan


@lru_cache(maxsize=4)
def _blank_plan(shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array(shape)


def rows_of(plan: sparse.csr_array) -> Ints:
    """The row of each entry."""
    return np.arange(len(plan.indptr) - 1).repeat(plan.indptr[1:] - plan.indptr[:-1])


def node_sums(ends: Ints, flows: Floats, size: int) -> Floats:
    """Each node's total flow, without the rounding that a long plain sum piles up."""
    if len(flows) < size + SHORT_SUM:
        sums = np.bincount(ends, flows, size).astype(np.float64, copy=False)
        if len(flows) < SHORT_SUM or len(flows) - np.count_nonzero(sums != 0) < SHORT_SUM:  # so no node has more terms
            return sums
    if not 0 < (unit := 2.0 ** (np.frexp(flows.max())[1] - 26)) < 1e290:
        return np.bincount(ends, flows, size).astype(np.float64)
    coarse = np.rint(flows / unit) * unit  # these add up exactly
    return np.add(np.bincount(ends, coarse, size), np.bincount(ends, flows - coarse, size), dtype=np.float64)


def mass_balance(problem: Problem, plan: Any) -> tuple[float, float, float]:
    """The mass moved, created (marginals above the masses) and destroyed (below), the last two over both sides."""
    with np.errstate(invalid="ignore", over="ignore"):
        surplus = np.concatenate([plan.sum(axis=1) - problem.a, plan.sum(axis=0) - problem.b])
        return float(plan.sum()), float(np.maximum(surplus, 0).sum()), float(np.maximum(-surplus, 0).sum())


def barycentric_map(plan: Any, y: ArrayLike, fallback: ArrayLike | None = None) -> Floats:
    """Where each row goes: Σ_j P_ij y_j / Σ_j P_ij, the mean of the points `y` that it sends mass to.

    Args:
        plan: An n × m plan, dense or sparse, such as `Solution.plan`.
        y: The columns' points, of shape (m, axes), or (m,) on a line.
        fallback: The n points for rows that ship nothing, which otherwise get NaN. Pass the source points to leave
            such rows where they are.

    Returns:
        The mapped points, of shape (n, axes) or (n,).

    Example:
        >>> barycentric_map([[0.25, 0.25], [0.0, 0.0]], y=[10, 20], fallback=[1, 2]).tolist()
        [15.0, 2.0]
    """
    if sparse.issparse(plan):
        plan = sparse.csr_array(plan, dtype=np.float64).maximum(0)  # solvers leave rounding below zero
    elif not isinstance(plan, TiledPlan):
        plan = np.maximum(as_floats(plan, "plan", copy=False), 0)
    points = as_points(y, "y")
    if plan.ndim != 2 or plan.shape[1] != len(points):
        raise ValueError(f"mismatched shapes: the plan is {plan.shape}, but y has {len(points)} points")
    sent = plan.sum(axis=1)
    if not np.isfinite(sent).all():
        raise ValueError("the plan holds NaN or infinity")
    shape = (len(sent), *np.shape(y)[1:])
    mapped = np.full(shape, np.nan) if fallback is None else as_floats(fallback, "fallback").copy()
    if mapped.shape != shape:
        raise ValueError(f"mismatched shapes: fallback is {mapped.shape}, but the mapped points are {shape}")
    mapped[sent > 0] = ((plan @ points)[sent > 0] / sent[sent > 0, None]).reshape(-1, *shape[1:])
    return mapped
