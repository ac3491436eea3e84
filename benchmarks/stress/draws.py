"""Awkward problems: each seed crosses one kind of masses, costs, shape, form, regularizers and start."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse
from scipy.special import softmax

from problems import Problem, Solution
from problems.arrays import Floats
from problems.regularizers import LINEAR, REGULARIZERS
from solvers.forest import tuning
from solvers.small import paths, simplex

Random = np.random.Generator
Choice = TypeVar("Choice")

MASSES: dict[str, Callable[[Random, int], Any]] = {
    "simplex": lambda rng, n: rng.dirichlet(np.ones(n)),
    "uniform": lambda rng, n: np.full(n, 1 / n),
    "some zero": lambda rng, n: rng.random(n) * (rng.random(n) < 0.5),
    "counts": lambda rng, n: rng.integers(0, 5, n),
    "large counts": lambda rng, n: rng.integers(0, 10**6, n),
    "wide": lambda rng, n: 10 ** rng.uniform(-25, 0, n),
    "softmax": lambda rng, n: softmax(rng.normal(size=n) * rng.choice([1, 10, 40, 300])),
    "bump": lambda rng, n: softmax(-np.square((np.linspace(0, 1, n) - rng.random()) / rng.choice([0.02, 0.1]))),
    "sparse simplex": lambda rng, n: rng.dirichlet(np.full(n, 0.05)),
    "subnormal": lambda rng, n: np.where(rng.random(n) < 0.3, 5e-324 * rng.integers(1, 999, n), rng.random(n)),
    "a few huge": lambda rng, n: np.where(rng.random(n) < 0.1, 10.0 ** rng.integers(6, 13), rng.integers(1, 99, n)),
}
MATRICES: dict[str, Callable[[Random, tuple[int, int]], Any]] = {
    "random": lambda rng, shape: rng.random(shape),
    "tied": lambda rng, shape: rng.integers(0, 3, shape),
    "whole": lambda rng, shape: rng.integers(1, 1000, shape),
    "constant": lambda rng, shape: np.full(shape, rng.choice([0.0, 0.7])),
    "zero diagonal": lambda rng, shape: rng.random(shape) * (1 - np.eye(*shape)),
    "negative": lambda rng, shape: rng.normal(size=shape),
    "wide": lambda rng, shape: 10 ** rng.uniform(-8, 4, shape),
    "rank one": lambda rng, shape: np.outer(rng.random(shape[0]), rng.random(shape[1])),
    "barred": lambda rng, shape: np.where(rng.random(shape) < 0.4, rng.choice([1e9, 1e30]), rng.random(shape)),
    "forbidden": lambda rng, shape: np.where(rng.random(shape) < rng.uniform(0.1, 0.7), np.inf, rng.random(shape)),
    "banded": lambda rng, shape: np.where(_off_diagonal(shape) > rng.uniform(0.1, 0.6), np.inf, rng.random(shape)),
}
POINTS: dict[str, Callable[[Random, int, int], Any]] = {
    "normal": lambda rng, n, axes: rng.normal(size=(n, axes)) + rng.choice([0, 3]),
    "sorted": lambda rng, n, axes: np.sort(rng.random((n, axes)), axis=0),
    "duplicates": lambda rng, n, axes: rng.integers(0, 3, (n, axes)),
    "far away": lambda rng, n, axes: 1e8 + rng.normal(size=(n, axes)),
    "far clusters": lambda rng, n, axes: rng.normal(size=(n, axes)) + 1e3 * (np.arange(n) % 2)[:, None],
    "heavy tails": lambda rng, n, axes: rng.standard_t(1.5, (n, axes)),
    "collinear": lambda rng, n, axes: rng.normal(size=(n, 1)) * np.ones(axes),
    "circle": lambda rng, n, axes: rng.uniform(1, 2) * np.sin(rng.uniform(0, 7, (n, 1)) + np.pi / 2 * np.arange(axes)),
    "grid": lambda rng, n, axes: np.column_stack(np.divmod(np.arange(n), math.isqrt(n)))[:, :axes],
}
# The sides of a square at which `forest` takes another way.
_PAIRS = paths.MOST_PAIRS, tuning.SINKHORN_FROM, tuning.EVERY_LINEAR_PAIR_UP_TO, paths.MOST_PAIRS_TO_MATCH
THRESHOLDS = (*map(math.isqrt, _PAIRS), tuning.PLENTY, tuning.SMALL // 2, simplex.MOST_NODES // 2)
AXES = (1, 1, 1, 2, 2, 2, 3, 7, 8, tuning.STORED_FROM_AXES - 1, tuning.STORED_FROM_AXES)


class Draw(NamedTuple):
    problem: Problem
    start: Solution | None
    words: str  # what was crossed


def drawn(seed: int) -> Draw:
    """A cross that makes no problem, as when forbidden pairs leave no plan, is drawn again."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            return _draw(rng)
        except ValueError as error:
            if not any(cause in str(error) for cause in ("exact", "unbounded", "negative costs", "is empty")):
                raise


def _draw(rng: Random) -> Draw:
    n, m = _shape(rng)
    regularizers = _regularizers(rng)
    kinds = _pick(rng, MASSES), _pick(rng, MASSES)
    kinds = kinds if rng.random() < 0.5 else (kinds[0], kinds[0])
    a, b = (np.asarray(MASSES[kind](rng, size), float) for kind, size in zip(kinds, (n, m), strict=True))
    is_identical = n == m and rng.random() < 0.2
    b = a if is_identical else _matched(rng, a, b, regularizers)
    gammas = 10.0 ** rng.integers(-4, 10, 2)
    gamma = tuple(gammas) if rng.random() < 0.3 else gammas[0]

    kind = _pick(rng, [*MATRICES, *POINTS])
    if kind in POINTS:
        axes, metric = _pick(rng, AXES), _pick(rng, ["sqeuclidean", "sqeuclidean", "euclidean", "cityblock"])
        x, y = (POINTS[kind](rng, size, axes) for size in (n, m))
        problem = Problem.from_points(x, x if n == m and rng.random() < 0.3 else y, a, b, gamma, metric, regularizers)
        kind = f"{kind} with {axes} axes, {metric}"
    else:
        problem = Problem(a, b, MATRICES[kind](rng, (n, m)), gamma, regularizers)
    start = _pick(rng, [None] * 6 + list(STARTS))
    words = f"masses {kinds[0]} and {kinds[1]}, cost {kind}, start {start}"
    return Draw(_in_any_form(rng, problem), STARTS[start](rng, problem) if start else None, words)


def _shape(rng: Random) -> tuple[int, int]:
    """Most are small, so that there can be very many."""
    share = rng.random()
    edge = math.isqrt(tuning.EVERY_PAIR_UP_TO)
    small = [1, 2, 3, 5, 7, 12, 17, edge, edge + 1, 40]
    sides = small if share < 0.85 else [_pick(rng, THRESHOLDS) + int(rng.integers(2))]
    n = tuning.LATTICE_FROM + int(rng.integers(-1, 25)) if share > 0.995 else _pick(rng, sides)
    m = _pick(rng, [n, n, _pick(rng, sides), max(1, n // tuning.SKEWED), 3 * n // 2])
    return (int(n), int(m)) if rng.random() < 0.5 else (int(m), int(n))


def _regularizers(rng: Random) -> tuple[str, str]:
    """Every pair comes up, and the usual ones more often."""
    one = _pick(rng, REGULARIZERS)
    any_pair, linear_pair = ((_pick(rng, names), _pick(rng, names)) for names in (REGULARIZERS, LINEAR))
    return _pick(rng, [("exact", "exact"), (one, one), linear_pair, any_pair])


def _matched(rng: Random, a: Floats, b: Floats, regularizers: tuple[str, str]) -> Floats:
    """`b`, with a total that suits the regularizers."""
    if not (a.sum() > 1e-300 < b.sum() and ("exact" in regularizers or rng.random() < 0.5)):
        return b
    spare = 1.0 if regularizers[0] == regularizers[1] else _pick(rng, [1.0, 1.3])
    return b / b.sum() * a.sum() * (spare if regularizers[0] == "exact" else 1 / spare)


def _in_any_form(rng: Random, problem: Problem) -> Problem:
    """As it is, stored, listed, or with its costs shifted so that the optimum is near zero."""
    form = _pick(rng, ["own", "own", "own", "stored", "sparse", "shifted"])
    if form == "own":
        return problem
    cost, gammas = problem.cost.dense(), (problem.gamma, problem.gamma_columns)
    if form == "sparse":
        pairs = sparse.coo_array((cost[cost < np.inf], np.nonzero(cost < np.inf)), shape=cost.shape)
        return Problem.from_sparse(pairs, problem.a, problem.b, gammas, problem.regularizer)
    if form == "shifted" and problem.regularizer == "exact" and problem.a.any() and cost.max() < 1e9:
        import ot

        cost = cost - ot.emd2(problem.a / problem.a.sum(), problem.b / problem.b.sum(), cost)
    return Problem(problem.a, problem.b, cost, gammas, problem.regularizer)


def _unrelated(rng: Random, problem: Problem) -> Solution:
    from solvers import solve

    a, b = (rng.dirichlet(np.ones(size)) for size in problem.shape)
    return solve(Problem(a, b, rng.random(problem.shape), regularizer="exact"))


def _nearby(rng: Random, problem: Problem) -> Solution:
    from solvers import NotSolved, solve

    cost = problem.cost.dense() * rng.uniform(1, 1.01, problem.shape)
    try:
        return solve(Problem(problem.a, problem.b, cost, (problem.gamma, problem.gamma_columns), problem.regularizer))
    except NotSolved as failure:
        return failure.solution


def _nonsense(rng: Random, problem: Problem) -> Solution:
    plan = rng.random(problem.shape)
    f, g = (rng.normal(size=size) * 1e30 for size in problem.shape)
    return Solution(plan, f, g)


STARTS = {"unrelated": _unrelated, "nearby": _nearby, "nonsense": _nonsense}


def _pick(rng: Random, choices: Iterable[Choice]) -> Choice:
    listed = list(choices)
    return listed[rng.integers(len(listed))]


def _off_diagonal(shape: tuple[int, int]) -> Floats:
    return np.abs(np.linspace(0, 1, shape[0])[:, None] - np.linspace(0, 1, shape[1]))
