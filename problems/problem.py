"""A DROT problem."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from problems.arrays import as_masses, as_positive
from problems.costs import Cost, StoredCost, point_cost, refuse_sparse, sparse_cost, stored_cost
from problems.costs.sparse import SparseCost, is_tidy
from problems.feasibility import feasible_masses
from problems.hardware import Origin
from problems.hints import Hints
from problems.readers.frames import is_frame, listing_sheet, sheet_of
from problems.regularizers import Kind, Regularizer, pair_name, regularizer_pair
from problems.roles.assembly import Assembly, assemble
from problems.roles.sheet import NodeLabels, Sheet
from problems.rounding import ENTROPY_COST_FLOOR, Precision, precision_of

Gamma: TypeAlias = float | Sequence[float | None] | None


class Problem:
    """Dual Regularized Optimal Transport (Sonthalia and Gilbert, arXiv:2012.03126).

        dual, over the plan       min <C,P> + Σ penalty((P1)_i) + Σ penalty((Pᵀ1)_j)   with P ≥ 0
        primal, over potentials   max Σ gain(f_i) + Σ gain(g_j)                        with f_i + g_j ≤ C_ij

    `regularizer` sets the penalty for a marginal that differs from its mass: "quadratic", "kl", "tv", "exact",
    "capacity", "exponential" or "entropy". `gamma` is its weight, which "exact" and "capacity" do not need. Either may
    be a pair, for the rows and for the columns.

    `epsilon` adds Sinkhorn's entropic term, ε KL(P | a ⊗ b), to the plan's objective. The potentials then lose their
    constraint, and pay ε Σ a_i b_j (exp((f_i + g_j − C_ij)/ε) − 1) instead.

    Masses in a frame or a Series are aligned with the cost by label.
    A C-ordered float64 `cost` is shared with the caller, not copied,
    so refilling that array changes the problem. No array is ever changed from here.
    """

    _sides: tuple[Regularizer, Regularizer]
    _sides_of: tuple[object, ...]

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        cost: ArrayLike | Cost,
        gamma: Gamma = None,
        regularizer: str | Sequence[str] = "quadratic",
        *,
        epsilon: float | None = None,
        _labels: NodeLabels = (None, None),
        _precisions: tuple[Precision, Precision] | None = None,
        _origin: Origin | None = None,
    ) -> None:
        self._labels = _labels
        self._origin = _origin or Origin.of(a, b, cost)
        self.epsilon = None if epsilon is None else as_positive(epsilon, "epsilon")
        self.regularizers = regularizer_pair(regularizer)
        self.gamma, own = gammas_of(gamma, self.regularizers)
        self._gamma_columns = None if own == self.gamma else own
        if isinstance(cost, Cost) or not any(map(is_frame, (a, b, cost))):
            self.cost = cost if isinstance(cost, Cost) else stored_cost(cost)
        else:
            refuse_sparse(cost)
            whole = _assembled(cost=cost, a=a, b=b)
            a, b, self._labels, _precisions = whole.a, whole.b, whole.labels, whole.precisions
            values = whole.values("cost")
            self.cost = sparse_cost(values, whole.labels) if sparse.issparse(values) else stored_cost(values)
        precisions = _precisions or (precision_of(a), precision_of(b))
        self.a, self.b = as_masses(a, "a"), as_masses(b, "b")
        if self.cost.shape != self.shape:
            n, m = self.cost.shape
            raise ValueError(
                f"mismatched shapes: the cost is {n} × {m}, but a has {len(self.a)} masses and b has {len(self.b)}"
            )
        if epsilon is None:
            self.cost = _above_the_floors(self.cost, self.sides)
        is_open = self.cost is not cost and isinstance(self.cost, StoredCost) and self.cost.came_plain
        self.a, self.b = feasible_masses(None if is_open else self.cost, self.sides, precisions, self._labels)

    @classmethod
    def from_points(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        gamma: Gamma = None,
        metric: str = "sqeuclidean",
        regularizer: str | Sequence[str] = "quadratic",
        *,
        epsilon: float | None = None,
    ) -> "Problem":
        """Transport between two point sets, one point a row, with no stored matrix. Masses default to uniform.

        `metric` is "sqeuclidean", "euclidean", "cityblock", "cosine" or "haversine". DataFrames' columns are matched by
        name, and one with a usual name for masses, such as "weight", is taken for them.
        """
        labels: NodeLabels = (None, None)
        precisions, origin = None, Origin.of(x, y, a, b)
        if any(map(is_frame, (x, y, a, b))):
            whole = _assembled(metric, x=x, y=y, a=a, b=b)
            x, y, a, b, labels = whole.values("x"), whole.values("y"), whole.a, whole.b, whole.labels
            precisions = whole.precisions
        cost = point_cost(x, y, metric)
        n, m = cost.shape
        a = np.full(n, 1 / n) if a is None else a
        b = np.full(m, 1 / m) if b is None else b
        return cls(
            a, b, cost, gamma, regularizer, epsilon=epsilon, _labels=labels, _precisions=precisions, _origin=origin
        )

    @classmethod
    def from_sparse(
        cls,
        cost: Any,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        gamma: Gamma = None,
        regularizer: str | Sequence[str] = "quadratic",
        *,
        epsilon: float | None = None,
    ) -> "Problem":
        """Transport along the listed pairs only: a missing pair is forbidden, and a stored zero is free.

        `cost` is a SciPy sparse matrix, a frame of from, to and cost, a frame that is sparse or has NaN for the
        missing pairs, or a Series indexed by source and target. Masses default to uniform.
        """
        if is_tidy(cost) and _are_plain(a, b, cost.shape):  # then there is nothing to align
            pairs = sparse.csr_array(cost, copy=True)
            pairs.check_format()
            pairs.data.flags.writeable = False
            return cls(np.asarray(a), np.asarray(b), SparseCost(pairs), gamma, regularizer, epsilon=epsilon)
        key, sheet = listing_sheet(cost)
        whole = _assembled(**{key: replace(sheet, origin="cost")}, a=a, b=b)  # type: ignore[arg-type]
        if not sparse.issparse(values := whole.values("cost")):
            values = sparse.coo_array((values[values < np.inf], np.nonzero(values < np.inf)), shape=values.shape)
        a, b, listed = whole.a, whole.b, sparse_cost(values, whole.labels)
        return cls(
            a, b, listed, gamma, regularizer, epsilon=epsilon, _labels=whole.labels, _precisions=whole.precisions
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.a), len(self.b)

    @property
    def gamma_columns(self) -> float:
        """The columns' γ. `gamma` is the rows'."""
        return self._gamma_columns or self.gamma

    @property
    def sides(self) -> tuple[Regularizer, Regularizer]:
        """Each regularizer with its masses and its γ. They are made anew only if one of those has been replaced."""
        (rows, columns), kept = self.regularizers, getattr(self, "_sides", None)
        now = (rows, self.gamma, columns, self.gamma_columns, self.epsilon)
        if not (kept and kept[0].mass is self.a and kept[1].mass is self.b and self._sides_of == now):
            self._sides, self._sides_of = (rows(self.a, self.gamma), columns(self.b, self.gamma_columns)), now
            if self.epsilon:  # KL(P | a ⊗ b) is infinite unless a node without mass stays empty
                self._sides[0].needs_mass = self._sides[1].needs_mass = True
        return self._sides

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
        gamma = f"({self.gamma:g}, {self._gamma_columns:g})" if self._gamma_columns else f"{self.gamma:g}"
        epsilon = f", epsilon={self.epsilon:g}" if self.epsilon else ""
        return f"Problem({n} × {m}, {self.cost.form} cost, gamma={gamma}, regularizer={self.regularizer!r}{epsilon})"


def _are_plain(a: object, b: object, shape: tuple[int, int]) -> bool:
    return all(
        type(masses) is np.ndarray and masses.shape == (size,) for masses, size in zip((a, b), shape, strict=True)
    )


def _assembled(metric: str = "", **parts: Any) -> Assembly:
    sheets = {
        key: [part if isinstance(part, Sheet) else sheet_of(part, key)]
        for key, part in parts.items()
        if part is not None
    }
    whole = assemble(sheets, metric, Hints(in_python=True))
    for message in (
        *(f"the masses {side} were taken from {whole.masses[side].origin}" for side in whole.found),
        *whole.warnings,
    ):
        warnings.warn(message, stacklevel=3)
    return whole


def gammas_of(gamma: Gamma, kinds: tuple[Kind, Kind]) -> tuple[float, float]:
    pair = list(gamma) if isinstance(gamma, list | tuple) or np.ndim(gamma) == 1 else [gamma]  # type: ignore[arg-type]
    if len(pair) not in (1, 2):
        raise ValueError(f"gamma must be a positive number, or a pair with one for each side, not {gamma!r}")
    if gamma is None and any(kind.has_gamma for kind in kinds):
        raise ValueError('gamma must be a positive number; for balanced transport, pass regularizer="exact" instead')
    rows, columns = (
        1.0 if value is None and not kind.has_gamma else as_positive(value, "gamma")
        for value, kind in zip((pair[0], pair[-1]), kinds, strict=True)
    )
    return rows, columns


def _above_the_floors(cost: Cost, sides: tuple[Regularizer, Regularizer]) -> Cost:
    """If both sides' potentials have a floor, f_i + g_j ≤ C_ij can hold only for costs above the two together."""
    floor = sides[0].floor + sides[1].floor
    if floor == 0:
        return _strictly_positive(cost)
    if floor > -np.inf and (lowest := cost.extent().lowest) < floor:
        raise ValueError(
            f"the problem is unbounded: a negative cost of {lowest:g} pays more than the {-floor:g} that "
            f"{sides[0].name} and {sides[1].name} charge for creating mass; raise gamma"
        )
    return cost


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
    warnings.warn(message, stacklevel=4)
    return cost.floored(ENTROPY_COST_FLOOR)
