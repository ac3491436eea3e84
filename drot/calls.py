"""The calls on arrays."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from drot import fixed_mass
from drot.arguments import aligned, for_each_listed
from drot.batch import Batch, Options, common_axes, has_no_entries
from drot.gradients import through_costs, through_masses
from drot.libraries import library_of
from drot.recent import Recent
from drot.slopes import with_slopes
from drot.solving import Wanted, optima_of
from problems.arrays import as_floats
from problems.costs import METRICS
from problems.problem import Gamma
from solvers.stacks import Optima

Regularizer = str | Sequence[str]
RESULTS = {Wanted.VALUES: 1, Wanted.PLANS: 4, Wanted.POTENTIALS: 6}  # how many of the arrays of `Optima` are filled
IN_TRAINING = Recent()  # a call that needs gradients is most likely a step of a loop


def emd(
    a: Any,
    b: Any,
    M: Any,
    *,
    regularizer: Regularizer = "exact",
    gamma: Gamma = None,
    mass: float | None = None,
    threads: int | None = None,
) -> Any:
    """The optimal plan, as a dense array like that of POT's `ot.emd`.

    The arguments are those of `emd2`.

    Returns:
        The plan, of shape (..., n, m), or a list of plans for a list of problems. No gradient flows through it.

    Example:
        >>> emd([0.5, 0.5], [0.2, 0.8], [[0.0, 1.0], [1.0, 0.0]])
        array([[0.2, 0.3],
               [0. , 0.5]])
    """
    return _plan(Options(regularizer, gamma, mass, threads), a=a, b=b, M=M)


def emd2(
    a: Any,
    b: Any,
    M: Any,
    *,
    regularizer: Regularizer = "exact",
    gamma: Gamma = None,
    mass: float | None = None,
    threads: int | None = None,
) -> Any:
    """The least cost of moving the masses `a` onto `b`, as POT's `ot.emd2` gives it.

    Arrays may be NumPy's, torch's or JAX's. Their leading axes broadcast, and lists hold problems of different sizes.

    Args:
        a: The rows' masses, of shape (..., n), or None for 1/n each.
        b: The columns' masses, of shape (..., m), or None for 1/m each.
        M: The cost of each pair, of shape (..., n, m). `inf` forbids a pair.
        regularizer: The penalty for a marginal that differs from its mass, as for `Problem`. The default allows none.
        gamma: That penalty's weight.
        mass: The amount to move, if that is not all. `a` and `b` are then the most that each node may ship.
        threads: The most threads to use. The default is one for each core.

    Returns:
        The certified objective of each problem, penalties included. It is differentiable by `a`, `b` and `M`.

    Raises:
        ValueError: The input is bad, or has no plan. The message names the problem's place in a batch.
        solvers.NotSolved: An answer could not be certified.

    Example:
        >>> histograms = np.array([[1.0, 0.0], [0.5, 0.5]])
        >>> emd2(histograms[:, None], histograms[None], [[0.0, 1.0], [1.0, 0.0]])
        array([[0. , 0.5],
               [0.5, 0. ]])
    """
    return _objective(Options(regularizer, gamma, mass, threads), a=a, b=b, M=M)


def wasserstein(
    x: Any,
    y: Any,
    a: Any = None,
    b: Any = None,
    *,
    metric: str = "sqeuclidean",
    regularizer: Regularizer = "exact",
    gamma: Gamma = None,
    mass: float | None = None,
    threads: int | None = None,
) -> Any:
    """The least cost of moving the points `x` onto `y`. Memory follows the number of points, and not that of pairs.

    Args:
        x: The first points, of shape (..., n, axes), or (n,) on a line.
        y: The second points, of shape (..., m, axes), or (m,).
        metric: The cost of a pair: "sqeuclidean", "euclidean", "cityblock", "cosine" or "haversine".

    The other arguments are those of `emd2`.

    Returns:
        The certified objective. No root is taken, so by default it is the square of the 2-Wasserstein distance. It is
        differentiable by `x`, `y`, `a` and `b`.

    Example:
        >>> print(wasserstein([[0.0, 0.0], [1.0, 0.0]], [[0.0, 3.0], [1.0, 3.0]]))
        9.0
    """
    if metric not in METRICS:
        raise ValueError(f"unknown metric {metric!r}; choose from {', '.join(METRICS)}")
    return _objective(Options(regularizer, gamma, mass, threads, metric), a=a, b=b, x=x, y=y)


def linear_sum_assignment(cost: Any, maximize: bool = False, *, threads: int | None = None) -> Any:
    """The cheapest matching of rows to columns that leaves no node of the smaller side out, as SciPy's function.

    Args:
        cost: Of shape (..., n, m), or a list of such arrays. `inf` forbids a pair, or `-inf` with `maximize`.
        maximize: Whether to find the greatest sum instead.
        threads: The most threads to use. The default is one for each core.

    Returns:
        The matched rows in rising order, and their columns, each of shape (..., min(n, m)). For a list, a list of such
        pairs. The matching is certified.

    Example:
        >>> linear_sum_assignment([[4, 1], [2, 9], [3, 3]])
        (array([0, 1]), array([1, 0]))
    """
    match = partial(linear_sum_assignment, maximize=maximize, threads=threads)
    if (listed := for_each_listed(match, {"cost": cost})) is not None:
        return listed
    (cost,) = aligned({"cost": cost})

    def layout() -> list[tuple[tuple[int, ...], type]]:
        shape = (*cost.shape[:-2], min(cost.shape[-2:]))
        return [(shape, int), (shape, int)]

    return tuple(library_of([cost]).run(partial(_matching, maximize, threads), [cost], layout))


def _matching(maximize: bool, threads: int | None, cost: Any) -> list[np.ndarray]:
    n, m = (0, 0, *cost.shape)[-2:]
    regularizer = "exact" if n == m else "exact,capacity" if n < m else "capacity,exact"
    cost = -as_floats(cost, "cost", copy=False) if maximize and not has_no_entries(cost) else cost
    batch = Batch.of(np.ones(n), np.ones(m), {"cost": cost}, Options(regularizer, threads=threads))
    if not n * m:
        return 2 * [np.zeros((*batch.axes, 0), int)]
    optima = optima_of(batch, Wanted.PLANS, min(n, m))
    pairs = optima.rows * np.int64(m) + optima.columns
    pairs.sort(axis=1)
    return [own.reshape(*batch.axes, min(n, m)) for own in np.divmod(pairs, m)]


def _plan(options: Options, **arguments: Any) -> Any:
    if (listed := for_each_listed(partial(_plan, options), arguments)) is not None:
        return listed
    a, b, M = arrays = aligned(arguments)

    def forward(a: Any, b: Any, M: Any) -> list[np.ndarray]:
        batch = Batch.of(a, b, {"M": M}, options)
        optima = _optima(batch, Wanted.PLANS)
        used = optima.flows.nonzero()
        plans = np.zeros((batch.count, *batch.shape))
        plans[used[0], optima.rows[used], optima.columns[used]] = optima.flows[used]
        return [plans.reshape(*batch.axes, *batch.shape)]

    library = library_of(list(arguments.values()))
    return library.run(forward, arrays, lambda: [((*common_axes(a, b, {"M": M}), *M.shape[-2:]), float)])[0]


def _objective(options: Options, **arguments: Any) -> Any:
    if (listed := for_each_listed(partial(_objective, options), arguments)) is not None:
        if len({own.shape for own in listed}) > 1:
            return listed
        return library_of(listed).xp.stack(listed) if listed else np.zeros(0)
    library, names = library_of(list(arguments.values())), list(arguments)[2:]
    a, b, *costs = arrays = aligned(arguments)
    by_a, by_b, *by_costs = map(library.needs_gradient, arrays)
    wanted = Wanted.POTENTIALS if by_a or by_b else Wanted.PLANS if any(by_costs) else Wanted.VALUES
    if library.gpu or wanted > Wanted.VALUES:
        options = options._replace(device=library.gpu, recent=IN_TRAINING if wanted > Wanted.VALUES else None)

    def forward(a: Any, b: Any, *costs: Any) -> list[np.ndarray]:
        batch = Batch.of(a, b, dict(zip(names, costs, strict=True)), options)
        return [own.reshape(batch.axes + own.shape[1:]) for own in _optima(batch, wanted)[: RESULTS[wanted]]]

    def layout() -> list[tuple[tuple[int, ...], type]]:
        axes = common_axes(a, b, dict(zip(names, costs, strict=True)))
        n, m = costs[0].shape[-2], costs[-1].shape[-2 if options.metric else -1]
        entries = (*axes, _entries_for((n, m), options))
        plan = [(entries, int), (entries, int), (entries, float)]
        return [(axes, float), *plan, ((*axes, n), float), ((*axes, m), float)][: RESULTS[wanted]]

    value, *more = library.run(forward, arrays, layout)
    if any(by_costs):
        value = value + through_costs(library, costs, options.metric, more[:3])
    for is_needed, masses, slopes in zip((by_a, by_b), (a, b), more[3:], strict=False):
        value = value + through_masses(library, masses, slopes) if is_needed else value
    return value


def _optima(batch: Batch, wanted: Wanted) -> Optima:
    """With the derivatives by the masses for potentials."""
    if batch.options.mass is not None:
        return fixed_mass.optima_for(batch, wanted)
    optima = optima_of(batch, wanted, _entries_for(batch.shape, batch.options))
    return with_slopes(batch, optima) if wanted is Wanted.POTENTIALS else optima


def _entries_for(shape: tuple[int, int], options: Options) -> int:
    return sum(shape) if options.mass is None else fixed_mass.entries_for(shape)
