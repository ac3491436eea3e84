"""A DROT problem."""

import copy
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from problems.arrays import (
    Floats,
    NodeLabels,
    as_costs,
    as_floats,
    as_masses,
    as_pairs,
    as_positive,
    has_labels,
    is_sparse,
)
from problems.costs import Cost, StoredCost, point_cost, refuse_sparse, sparse_cost, stored_cost
from problems.costs.sparse import SparseCost, is_tidy
from problems.feasibility import feasible_masses
from problems.hardware import Origin
from problems.hints import Hints
from problems.regularizers import Capacity, Kind, Regularizer, pair_name, regularizer_pair
from problems.rounding import ENTROPY_COST_FLOOR, Precision, precision_of

if TYPE_CHECKING:
    from problems.roles.assembly import Assembly

Gamma: TypeAlias = float | Sequence[float | None] | None


class Problem:
    """Dual Regularized Optimal Transport (Sonthalia and Gilbert, arXiv:2012.03126).

        dual, over the plan       min <C,P> + Σ penalty((P1)_i) + Σ penalty((Pᵀ1)_j)   with P ≥ 0
        primal, over potentials   max Σ gain(f_i) + Σ gain(g_j)                        with f_i + g_j ≤ C_ij

    Arrays may be lists, NumPy's or torch's, and none is ever changed. Frames, Series and dicts are aligned by label.

    Args:
        a: The rows' n masses, or None for 1/n each.
        b: The columns' m masses, or None for 1/m each.
        cost: The n × m costs. `inf` forbids a pair, and so does the largest float, which `np.nan_to_num` makes of it.
            A C-ordered float64 array is shared and not copied, so refilling it changes the problem.
        gamma: The penalty's weight, or a pair with the rows' and the columns'. "exact" and "capacity" need none.
        regularizer: The penalty for a marginal that differs from its mass: "quadratic", "kl", "tv", "exact",
            "capacity", "exponential" or "entropy", or a pair of them.
        epsilon: The weight of Sinkhorn's entropic term, ε KL(P | a ⊗ b). The potentials then lose their constraint,
            and pay ε Σ a_i b_j (exp((f_i + g_j − C_ij)/ε) − 1) instead.
        forbidden: Further marks that mean "no route" among the costs, such as `[-1, "M"]`. None stands for NaN.
        maximize: Whether the costs are profits. The problem then holds their negatives, to which its potentials and
            certificates refer, and `solve(problem).objective` is the profit, less any penalties.

    Attributes:
        a, b, epsilon, shape, regularizer: What was given, in standard form.
        gamma, gamma_columns: The rows' γ and the columns'.
        cost: `cost.dense()` gives the matrix, and `cost.form` is "stored", "sparse", "points" or "line".

    Raises:
        ValueError: The input is empty, or has NaN, a negative mass, mismatched shapes or γ ≤ 0; or the problem has no
            feasible plan, or no finite optimum.

    Example:
        >>> problem = Problem([1, 2], [3], [[0.5], [-1]], gamma=10, forbidden=[-1])
        >>> problem
        Problem(2 × 1, stored cost, gamma=10, regularizer='quadratic')
        >>> problem.cost.dense().tolist()
        [[0.5], [inf]]
    """

    _sides: tuple[Regularizer, Regularizer]
    _sides_of: tuple[object, ...]

    def __init__(
        self,
        a: ArrayLike | None,
        b: ArrayLike | None,
        cost: ArrayLike | Cost,
        gamma: Gamma = None,
        regularizer: str | Sequence[str] = "quadratic",
        *,
        epsilon: float | None = None,
        forbidden: Any = (),
        maximize: bool = False,
        _labels: NodeLabels = (None, None),
        _precisions: Sequence[Precision] | None = None,
        _origin: Origin | None = None,
    ) -> None:
        self._labels, self.maximize = _labels, bool(maximize)
        self._origin = _origin or Origin.of(a, b, cost)
        self.epsilon = None if epsilon is None else as_positive(epsilon, "epsilon")
        self.regularizers = regularizer_pair(regularizer)
        self.gamma, own = gammas_of(gamma, self.regularizers)
        self._gamma_columns = None if own == self.gamma else own
        marks = _marks(forbidden)
        if isinstance(cost, Cost):
            if marks or maximize:
                raise ValueError("forbidden and maximize are for costs that are given as numbers")
            self.cost = cost
        elif has_labels(a) or has_labels(b) or has_labels(cost):
            refuse_sparse(cost)
            whole = _read({"cost": cost, "a": a, "b": b}, marks, maximize)
            (a, b), self._labels, _precisions = whole.given, whole.labels, whole.precisions
            values = whole.values("cost")
            self.cost = sparse_cost(values, whole.labels) if sparse.issparse(values) else stored_cost(values)
        else:
            self.cost = stored_cost(_marked(cost, marks, maximize) if marks or maximize else cost)
        precisions = _precisions or (precision_of(a), precision_of(b))
        self.a = self._uniform(0) if a is None else as_masses(a, "a")
        self.b = self._uniform(1) if b is None else as_masses(b, "b")
        if self.cost.shape != self.shape:
            n, m = self.cost.shape
            raise ValueError(
                f"mismatched shapes: the cost is {n} × {m}, but a has {len(self.a)} masses and b has {len(self.b)}"
            )
        sides = self.sides
        if epsilon is None:
            self.cost = _above_the_floors(self.cost, sides)
        is_open = self.cost is not cost and isinstance(self.cost, StoredCost) and self.cost.came_plain
        self.a, self.b = feasible_masses(None if is_open else self.cost, sides, precisions, self._labels)

    def _uniform(self, axis: int) -> Floats:
        count, side = self.cost.shape[axis], "ab"[axis]
        if self.regularizers[axis] is Capacity:
            warnings.warn(f"no capacities were given, so each is 1/{count}; to set them, pass {side}", stacklevel=3)
        return as_masses(np.full(count, 1 / count), side)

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
        """Transport between two point sets, with no stored matrix.

        Args:
            x: The n sources, one point a row. A DataFrame's columns are matched with those of `y` by name, and one
                with a usual name for masses, such as "weight", is taken for them.
            y: The m targets. Points with one coordinate lie on a line, for which there are faster methods.
            metric: "sqeuclidean", "euclidean", "cityblock", "cosine" or "haversine". The last takes latitude and
                longitude in degrees, and gives kilometres.
            a, b, gamma, regularizer, epsilon: As for `Problem`.

        Returns:
            The `Problem`.

        Example:
            >>> Problem.from_points([[0, 0], [3, 4]], [[0, 0]], gamma=1, metric="euclidean").cost.dense().tolist()
            [[0.0], [5.0]]
        """
        labels: NodeLabels = (None, None)
        precisions, origin = None, Origin.of(x, y, a, b)
        if any(map(has_labels, (x, y, a, b))):
            whole = _read({"x": x, "y": y, "a": a, "b": b}, metric=metric)
            x, y, (a, b) = whole.values("x"), whole.values("y"), whole.given
            labels, precisions = whole.labels, whole.precisions
        cost = point_cost(x, y, metric)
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
        forbidden: Any = (),
        maximize: bool = False,
    ) -> "Problem":
        """Transport along the listed pairs only: a missing pair is forbidden, and a stored zero is free.

        Args:
            cost: A sparse matrix of SciPy or torch; a frame of from, to and cost; a frame that is sparse, or has NaN
                for the missing pairs; or a Series or a dict whose keys are pairs of a source and a target.
                A BSR matrix pads its blocks with zeros, so those count as missing. A DIA matrix stores whole
                diagonals, so their zeros are free, with a warning if a diagonal also has other costs.
            a, b, gamma, regularizer, epsilon, forbidden, maximize: As for `Problem`.

        Returns:
            The `Problem`. Its memory, and the time to solve it, follow the number of pairs.

        Example:
            >>> routes = {("Leeds", "Bath"): 8, ("Leeds", "York"): 6, ("Hull", "York"): 9}
            >>> Problem.from_sparse(routes, {"Leeds": 3, "Hull": 1}, {"Bath": 2, "York": 2}, 10).cost.dense().tolist()
            [[8.0, 6.0], [inf, 9.0]]
        """
        labels: NodeLabels = (None, None)
        marks, precisions, origin = _marks(forbidden), None, Origin.of(cost, a, b)
        if not is_sparse(cost) or has_labels(a) or has_labels(b):
            whole = _read({"cost": cost, "a": a, "b": b}, marks, maximize, may_lack_pairs=True)
            (a, b), labels, precisions, values = whole.given, whole.labels, whole.precisions, whole.values("cost")
            if not sparse.issparse(values):
                values = sparse.coo_array((values[values < np.inf], np.nonzero(values < np.inf)), shape=values.shape)
            pairs = sparse_cost(values, labels)
        else:
            pairs = _listed(cost, marks, maximize)
        problem = cls(
            a, b, pairs, gamma, regularizer, epsilon=epsilon, _labels=labels, _precisions=precisions, _origin=origin
        )
        problem.maximize = bool(maximize)
        return problem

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
        """The same problem with its cost stored as a matrix, which hides any geometry from the solver.

        Example:
            >>> problem = Problem.from_points([0, 1], [0, 2], gamma=1)
            >>> problem.cost.form, problem.densified().cost.form
            ('line', 'stored')
        """
        problem = copy.copy(self)
        problem.cost = stored_cost(self.cost.dense())
        return problem

    def __repr__(self) -> str:
        n, m = self.shape
        gamma = f"({self.gamma:g}, {self._gamma_columns:g})" if self._gamma_columns else f"{self.gamma:g}"
        epsilon = f", epsilon={self.epsilon:g}" if self.epsilon else ""
        return f"Problem({n} × {m}, {self.cost.form} cost, gamma={gamma}, regularizer={self.regularizer!r}{epsilon})"


def _read(parts: dict[str, Any], forbidden: Sequence[Any] = (), maximize: bool = False, **how: Any) -> "Assembly":
    from problems.readers.frames import read_frames  # the readers sit above this module

    given = {name: part for name, part in parts.items() if part is not None or name not in ("a", "b")}
    return read_frames(given, Hints(forbidden=forbidden, maximize=maximize, in_python=True), **how)


def _marks(forbidden: Any) -> tuple[Any, ...]:
    """One mark may stand alone."""
    if type(forbidden) is tuple:
        return forbidden
    return tuple(forbidden) if np.iterable(forbidden) and not isinstance(forbidden, str) else (forbidden,)


def _marked(cost: Any, marks: Sequence[Any], maximize: bool) -> Floats:
    words = [mark for mark in marks if isinstance(mark, str)]
    if words and isinstance(cost, list | tuple | np.ndarray):
        cells = np.array(cost, object)
        cost = np.where(np.isin(cells, words), np.inf, cells)
    return as_costs(as_floats(cost, "cost", copy=False), marks, maximize)


def _listed(matrix: Any, marks: Sequence[Any], maximize: bool) -> SparseCost:
    if is_tidy(matrix) and not (marks or maximize):
        pairs = sparse.csr_array(matrix, copy=True)
        pairs.check_format()
        pairs.data.flags.writeable = False
        return SparseCost(pairs)
    pairs, doubts = as_pairs(matrix)
    for doubt in doubts:
        warnings.warn(f"cost: {doubt}", stacklevel=3)
    return sparse_cost(sparse.coo_array((as_costs(pairs.data, marks, maximize), pairs.coords), shape=pairs.shape))


def gammas_of(gamma: Gamma, kinds: tuple[Kind, Kind]) -> tuple[float, float]:
    if gamma is None and not (kinds[0].has_gamma or kinds[1].has_gamma):
        return 1.0, 1.0
    if isinstance(gamma, float | int):
        return (shared := as_positive(gamma, "gamma")), shared
    pair = list(gamma) if isinstance(gamma, list | tuple) or np.ndim(gamma) == 1 else [gamma]  # type: ignore[arg-type]
    if len(pair) not in (1, 2):
        raise ValueError(f"gamma must be a positive number, or a pair with one for each side, not {gamma!r}")
    if gamma is None:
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
    message = f"entropy needs positive costs: any lower ones were raised to a floor of {ENTROPY_COST_FLOOR:g}"
    warnings.warn(message, stacklevel=4)
    return cost.floored(ENTROPY_COST_FLOOR)
