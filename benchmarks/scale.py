"""forest on large problems: many axes, a second core, and starts from earlier answers."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.families import clusters, digit_features, normal_samples, nudged, patches
from benchmarks.specialists import from_scratch
from benchmarks.timing import Folders, Row, in_turn, ratio, seconds
from harness.units import three_digits
from problems import Problem, clouds, images, random
from problems.costs import PointCost
from solvers import solve

SEEDS = range(31, 34)
HEIGHT = 256  # rows of one block of a product
MANY_AXES: dict[str, Callable[[int], Problem]] = {
    "normal, 20,000 × 20,000": partial(normal_samples, n=20_000, m=20_000),
    "normal, 20,000 × 27,001": partial(normal_samples, n=20_000, m=27_001),
    "ten clusters, 20,000 × 20,000": partial(clusters, n=20_000, m=20_000),
    "ten clusters, 20,000 × 27,001": partial(clusters, n=20_000, m=27_001),
    "ten clusters, 20,000 × 20,000, kl, γ = 100": partial(clusters, n=20_000, m=20_000, regularizer="kl"),
}
ONE_SEED: dict[str, Callable[[int], Problem]] = {
    "normal, 50,000 × 41,003": partial(normal_samples, n=50_000, m=41_003),
    "ten clusters, 50,000 × 50,000": partial(clusters, n=50_000, m=50_000),
    "MNIST's principal axes, 20,000 × 21,003": partial(digit_features, n=20_000, m=21_003),
    "patches of photographs, 36 axes, 20,000 × 20,000": partial(patches, n=20_000, m=20_000),
}


def product_time(problem: Problem) -> float:
    """Of all pairs' inner products in single precision, on one core, in blocks that reuse their memory."""
    assert isinstance(problem.cost, PointCost)
    x, y = problem.cost.x.astype(np.float32), np.ascontiguousarray(problem.cost.y.T, np.float32)
    block = np.ones((HEIGHT, y.shape[1]), np.float32)
    with threadpool_limits(1):
        started = time.perf_counter()
        for rows in np.split(x, range(HEIGHT, len(x), HEIGHT)):
            np.matmul(rows, y, out=block[: len(rows)])
        return time.perf_counter() - started


def many_axes(folders: Folders) -> Iterator[Row]:
    """Points with 32 axes: the time of solve() on one core, on two, and of one product of all pairs.

    The figures are the first in products, with that of the slowest seed, and the gain from the second core.
    """
    solve(clusters(0, 2000, 2001)), solve(clusters(0, 2000, 2000, "kl")), solve(clusters(0, 2000, 2000))  # compile
    for families, seeds in ((MANY_AXES, SEEDS), (ONE_SEED, SEEDS[:1])):
        for work, make in families.items():
            times = np.array([_on_one_and_two(make(seed)) for seed in seeds])
            one, two, product = np.exp(np.log(times).mean(axis=0))
            measured = " / ".join(f"{three_digits(own)} s" for own in (one, two, product))
            worst = three_digits((times[:, 0] / times[:, 2]).max())
            yield Row(work, measured, f"{three_digits(one / product)} (at worst {worst}); {three_digits(one / two)}")


def _on_one_and_two(problem: Problem) -> list[float]:
    return [seconds(from_scratch(problem, 1)), seconds(from_scratch(problem, 2)), product_time(problem)]


def _weighted(make: Callable[..., Problem], seed: int) -> Problem:
    return nudged(make(seed=seed), "masses", 0.2, seed)


NEAR: dict[str, Callable[[int], Problem]] = {
    "4,096 points in the plane": partial(_weighted, partial(clouds, 4096, None, regularizer="exact", axes=2)),
    "the same with kl, γ = 10": partial(_weighted, partial(clouds, 4096, 10.0, regularizer="kl", axes=2)),
    "the same as a matrix": lambda seed: NEAR["4,096 points in the plane"](seed).densified(),
    "images 128 × 128": lambda seed: images(128**2, None, seed=seed, regularizer="exact"),
    "a random matrix of 2,000": lambda seed: random(2000, None, seed=seed, regularizer="exact"),
    "5,000 × 6,001 points with 32 axes": partial(normal_samples, n=5000, m=6001),
}
CHANGES = {
    "points or costs by 0.1 %": ("costs", 0.001),
    "masses by 0.1 %": ("masses", 0.001),
    "masses by 1 %": ("masses", 0.01),
}


def warm_starts(folders: Folders) -> Iterator[Row]:
    """solve() from an earlier answer over solve() from nothing, on one core. Problems are exact unless said."""
    for work, make in NEAR.items():
        times: dict[str, list[list[float]]] = {}
        for seed in SEEDS:
            problem = make(seed)
            near, unrelated = solve(problem), solve(make(seed + 100))
            cases = {name: (nudged(problem, *change), near) for name, change in CHANGES.items()}
            for name, (changed, start) in (cases | {"an unrelated start": (problem, unrelated)}).items():
                works = (partial(solve, changed, threads=1, start=own) for own in (start, None))
                times.setdefault(name, []).append(in_turn(*works, repeats=3))
        yield from (ratio(f"{work}: {name}", pairs) for name, pairs in times.items())
