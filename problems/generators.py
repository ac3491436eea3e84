"""The benchmark problems. The same arguments always give the same problem."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints, as_count
from problems.problem import Gamma, Problem


def gaussian(
    n: int, gamma: Gamma = 1000.0, *, regularizer: str | Sequence[str] = "quadratic", epsilon: float | None = None
) -> Problem:
    """The paper's Tables 1 and 3: Gaussians of mean ±15 and variance 10, on n equidistant points of [−20, 20].

    Args:
        n: The number of nodes on each side.
        gamma, regularizer, epsilon: As for `Problem`.

    Returns:
        The `Problem`, whose cost is the squared distance.

    Example:
        >>> gaussian(501)
        Problem(501 × 501, line cost, gamma=1000, regularizer='quadratic')
    """
    x = np.linspace(-20, 20, as_count(n, "n"))
    a, b = np.exp(-((x - 15) ** 2) / 20), np.exp(-((x + 15) ** 2) / 20)
    return Problem.from_points(x, x, a / a.sum(), b / b.sum(), gamma=gamma, regularizer=regularizer, epsilon=epsilon)


def random(
    n: int,
    gamma: Gamma = 1000.0,
    *,
    seed: int = 0,
    regularizer: str | Sequence[str] = "quadratic",
    epsilon: float | None = None,
) -> Problem:
    """Masses uniform on the simplex, and a stored cost uniform on [0, 1].

    Args:
        n: The number of nodes on each side.
        gamma, regularizer, epsilon: As for `Problem`.
        seed: Picks the instance. The same arguments always give the same problem.

    Returns:
        The `Problem`.

    Example:
        >>> random(100, gamma=10, seed=1, regularizer="kl")
        Problem(100 × 100, stored cost, gamma=10, regularizer='kl')
    """
    rng = np.random.default_rng(seed)
    a, b = rng.dirichlet(np.ones(as_count(n, "n")), size=2)
    return Problem(a, b, rng.random((n, n)), gamma, regularizer, epsilon=epsilon)


def clouds(
    n: int,
    gamma: Gamma = 1000.0,
    *,
    seed: int = 0,
    regularizer: str | Sequence[str] = "quadratic",
    epsilon: float | None = None,
    metric: str = "sqeuclidean",
    axes: int = 3,
) -> Problem:
    """Two standard normal samples whose means are 1 apart, with uniform masses.

    Args:
        metric: As for `Problem.from_points`.
        axes: The dimension of the points.

    The other arguments and the result are those of `random`.

    Example:
        >>> clouds(100, axes=5).cost.x.shape
        (100, 5)
    """
    x, y = np.random.default_rng(seed).standard_normal((2, as_count(n, "n"), as_count(axes, "axes")))
    y[:, 0] += 1
    return Problem.from_points(x, y, gamma=gamma, metric=metric, regularizer=regularizer, epsilon=epsilon)


def images(
    n: int,
    gamma: Gamma = 1000.0,
    *,
    seed: int = 0,
    regularizer: str | Sequence[str] = "quadratic",
    epsilon: float | None = None,
    metric: str = "sqeuclidean",
) -> Problem:
    """Two smooth random fields on a square grid of n pixels in [0, 1]², each summing to 1.

    A seed gives the same two pictures at every size.

    Args:
        n: The number of pixels in each image, which must be a square.
        metric: As for `Problem.from_points`.

    The other arguments and the result are those of `random`.

    Example:
        >>> images(8 * 8, metric="cityblock").shape
        (64, 64)
    """
    ticks, waves = np.linspace(0, 1, image_side(n)), np.arange(8)
    modes = np.cos(np.pi * np.outer(ticks, waves))
    weights = np.random.default_rng(seed).standard_normal((2, 8, 8)) / (2 + np.hypot(*np.meshgrid(waves, waves)))
    a, b = np.exp(modes @ weights @ modes.T).reshape(2, n)
    pixels = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), axis=2).reshape(n, 2)
    return Problem.from_points(pixels, pixels, a / a.sum(), b / b.sum(), gamma, metric, regularizer, epsilon=epsilon)


def cells(
    n: int,
    gamma: Gamma = 1000.0,
    *,
    seed: int = 0,
    regularizer: str | Sequence[str] = "quadratic",
    epsilon: float | None = None,
    metric: str = "sqeuclidean",
) -> Problem:
    """Like single-cell data at two times: ten clusters in 30 dimensions, which drift, grow and shrink.

    The spread falls from axis to axis, as in principal components. Masses are uniform.

    Args:
        metric: As for `Problem.from_points`.

    The other arguments and the result are those of `random`.

    Example:
        >>> cells(100, regularizer="kl").cost.x.shape
        (100, 30)
    """
    rng, spread = np.random.default_rng(seed), np.arange(1, 31) ** -0.5
    centres, shares = 2 * rng.standard_normal((10, 30)), rng.dirichlet(np.full(10, 4.0))
    drifted, grown = centres + 0.3 * rng.standard_normal((10, 30)), shares * rng.lognormal(0, 0.7, 10)
    x, y = (
        spread * (means[rng.choice(10, as_count(n, "n"), p=sizes / sizes.sum())] + rng.standard_normal((n, 30)))
        for means, sizes in ((centres, shares), (drifted, grown))
    )
    return Problem.from_points(x, y, gamma=gamma, metric=metric, regularizer=regularizer, epsilon=epsilon)


def samples(
    n: int,
    gamma: Gamma = None,
    *,
    seed: int = 0,
    regularizer: str | Sequence[str] = "exact",
    epsilon: float | None = None,
    metric: str = "sqeuclidean",
    axes: int = 1,
) -> Problem:
    """Two unsorted samples of one standard normal distribution, with uniform masses."""
    x, y = np.random.default_rng(seed).standard_normal((2, n, as_count(axes, "axes")))
    return Problem.from_points(x, y, gamma=gamma, metric=metric, regularizer=regularizer, epsilon=epsilon)


def assignment(
    n: int,
    gamma: Gamma = None,
    *,
    seed: int = 0,
    regularizer: str | Sequence[str] = "exact",
    epsilon: float | None = None,
    highest: int | None = None,
) -> Problem:
    """Unit masses, and a stored cost: uniform on [0, 1], or on the whole numbers from 1 to `highest`."""
    costs = _random_costs(np.random.default_rng(seed), n * n, highest)
    return Problem(np.ones(n), np.ones(n), costs.reshape(n, n), gamma, regularizer, epsilon=epsilon)


def sparse_assignment(
    n: int,
    gamma: Gamma = None,
    *,
    seed: int = 0,
    regularizer: str | Sequence[str] = "exact",
    epsilon: float | None = None,
    pairs: int = 10,
    highest: int | None = None,
) -> Problem:
    """Unit masses, and about so many random pairs a row, among them a full matching."""
    cost = _random_graph(np.random.default_rng(seed), n, pairs, highest)
    return Problem.from_sparse(cost, np.ones(n), np.ones(n), gamma, regularizer, epsilon=epsilon)


def sparse_transport(
    n: int,
    gamma: Gamma = None,
    *,
    seed: int = 0,
    regularizer: str | Sequence[str] = "exact",
    epsilon: float | None = None,
    pairs: int = 10,
    highest: int | None = None,
) -> Problem:
    """The same graph, with unequal masses."""
    rng = np.random.default_rng(seed)
    cost = _random_graph(rng, n, pairs, highest)
    return Problem.from_sparse(cost, *_feasible_masses(rng, cost), gamma, regularizer, epsilon=epsilon)


def neighbours(
    n: int,
    gamma: Gamma = None,
    *,
    seed: int = 0,
    regularizer: str | Sequence[str] = "exact",
    epsilon: float | None = None,
    k: int = 16,
    axes: int = 2,
) -> Problem:
    """Two uniform samples in the unit cube. A row may ship to its k nearest columns, at the squared distance."""
    from scipy.spatial import KDTree

    rng = np.random.default_rng(seed)
    x, y = rng.random((2, n, as_count(axes, "axes")))
    distances, columns = KDTree(y).query(x, range(1, 1 + min(n, as_count(k, "k"))))
    cost = _listed(columns, np.square(distances).ravel())
    return Problem.from_sparse(cost, *_feasible_masses(rng, cost), gamma, regularizer, epsilon=epsilon)


FAMILIES: dict[str, Callable[..., Problem]] = {
    family.__name__.replace("_", "-"): family
    for family in (
        gaussian,
        random,
        clouds,
        images,
        cells,
        samples,
        assignment,
        sparse_assignment,
        sparse_transport,
        neighbours,
    )
}


def _random_costs(rng: np.random.Generator, count: int, highest: int | None) -> Floats:
    costs = rng.random(count)
    return costs if highest is None else np.floor(1 + as_count(highest, "highest") * costs)


def _random_graph(rng: np.random.Generator, n: int, pairs: int, highest: int | None) -> sparse.csr_array:
    columns = np.column_stack([rng.permutation(n), rng.integers(n, size=(n, min(n, as_count(pairs, "pairs")) - 1))])
    graph = _listed(columns, np.ones(columns.size))
    graph.data = _random_costs(rng, graph.nnz, highest)
    return graph


def _listed(columns: Ints, costs: Floats) -> sparse.csr_array:
    """From the same number of columns for each row."""
    n, each = columns.shape
    return sparse.csr_array((costs, (np.arange(n).repeat(each), columns.ravel())), shape=(n, n))


def _feasible_masses(rng: np.random.Generator, cost: sparse.csr_array) -> tuple[Floats, Floats]:
    """The marginals of a random plan on these pairs, in whole numbers."""
    plan = sparse.csr_array((rng.integers(1, 100, cost.nnz), cost.indices, cost.indptr), shape=cost.shape)
    return plan.sum(axis=1).astype(float), plan.sum(axis=0).astype(float)


def image_side(n: int) -> int:
    side = math.isqrt(as_count(n, "n"))
    if side * side != n:
        raise ValueError(f"images are square, so n must be a square, such as {side**2} or {(side + 1) ** 2}, not {n}")
    return side
