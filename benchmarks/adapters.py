"""Each rival's adapter against a bare call of its library."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks import bare_calls
from benchmarks.timing import SEEDS, Folders, Row, Work, in_turn, ratio
from problems import Problem, Solution, certify, clouds, images, random
from solvers import Settings, solve
from solvers.registry import find_adapter


def _matrix(n: int, seed: int) -> Problem:
    return random(n, None, seed=seed, regularizer="exact")


def _assignment(n: int, seed: int) -> Problem:
    return Problem(np.ones(n), np.ones(n), np.random.default_rng(seed).random((n, n)), regularizer="exact")


def _graph(n: int, seed: int, equal: bool = False) -> Problem:
    """About ten pairs a row. The masses are the marginals of a plan on them."""
    rng = np.random.default_rng(seed)
    columns = np.column_stack([rng.permutation(n), rng.integers(n, size=(n, 9))])
    plan = sparse.csr_array((rng.integers(1, 100, 10 * n), (np.arange(n).repeat(10), columns.ravel())))
    a, b = np.ones((2, n)) if equal else (plan.sum(axis=1), plan.sum(axis=0))
    cost = sparse.csr_array((rng.random(plan.nnz), plan.indices, plan.indptr))
    return Problem.from_sparse(cost, a, b, regularizer="exact")


def _points(n: int, seed: int) -> Problem:
    return clouds(n, None, seed=seed, regularizer="exact")


def _line(n: int, seed: int, regularizer: str = "exact") -> Problem:
    x, y = np.random.default_rng(seed).standard_normal((2, n))
    return Problem.from_points(x, y, gamma=0.01, metric="cityblock", regularizer=regularizer)


def _pixels(n: int, seed: int) -> Problem:
    pair: Any = images(n, seed=seed)
    return Problem.from_points(pair.cost.x, pair.cost.y, pair.a, pair.b, metric="cityblock", regularizer="exact")


PROBLEMS: dict[str, Callable[[int], Problem]] = {
    "random 1000": partial(_matrix, 1000),
    "clouds 1000": partial(_points, 1000),
    "sparse transport 5000": partial(_graph, 5000),
    "dense assignment 2000": partial(_assignment, 2000),
    "sparse assignment 20,000": partial(_graph, 20_000, equal=True),
    "a line of 1,000,000": partial(_line, 1_000_000),
    "a line of 50,000, tv": partial(_line, 50_000, regularizer="tv"),
    "images 128 × 128, cityblock": partial(_pixels, 128**2),
}
TRANSPORT = ("random 1000", "clouds 1000", "sparse transport 5000")
ASSIGNMENT = ("dense assignment 2000", "clouds 1000", "sparse assignment 20,000")


def _races() -> list[tuple[str, Callable[[Problem], Work], tuple[str, ...]]]:
    import ot
    import sparse_ot

    return [
        ("pot-emd", partial(bare_calls.emd, ot), TRANSPORT),
        ("sparse-ot", partial(bare_calls.emd, sparse_ot), TRANSPORT),
        ("pot-lazy", bare_calls.lazy, ("clouds 1000",)),
        ("pot-1d", bare_calls.sorting, ("a line of 1,000,000", "a line of 50,000, tv")),
        ("scipy-assignment", bare_calls.scipy, ASSIGNMENT),
        ("lapx", bare_calls.lapx, ASSIGNMENT),
        ("ortools", bare_calls.ortools, (*ASSIGNMENT, "random 1000", "sparse transport 5000")),
        ("lemon", bare_calls.lemon, TRANSPORT),
        ("lemon", bare_calls.lemon_on_the_grid, ("images 128 × 128, cityblock",)),
    ]


def _adapted(solver: str, problem: Problem) -> Work:
    """Its plan is checked once, against forest's potentials, in what is also the warm-up."""
    work = partial(find_adapter(solver).solve, problem, Settings())
    optimum = solve(problem)
    certificate = certify(problem, Solution(work().plan, optimum.f, optimum.g))
    if not certificate.meets():
        raise SystemExit(f"{solver} did not solve {problem}: {certificate}")
    return work


def adapters_against_bare_calls(folders: Folders) -> Iterator[Row]:
    """A rival's time through our adapter over that of a bare call of its library; the target is 1.5"""
    for solver, bare, names in _races():
        for name in names:
            with warnings.catch_warnings(action="ignore"):
                problems = map(PROBLEMS[name], SEEDS)
                times = [in_turn(_adapted(solver, problem), bare(problem), repeats=3) for problem in problems]
            yield ratio(f"{solver}, {name}", times)
