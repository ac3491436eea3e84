"""The calls of `drot` against those that they stand in for, as a user's own loop makes them."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

import drot
from benchmarks.timing import Folders, Row, Work, in_turn, ratio, seconds
from harness.units import three_digits
from problems.arrays import Floats
from solvers.outside.simplex import PIVOTS

SEEDS = range(21, 24)
FIRST_CALL = "import drot; drot.emd2([0.5, 0.5], [0.2, 0.8], [[0.0, 1.0], [1.0, 0.0]])"
Arrays = tuple[Floats, Floats, Floats]


def _uniform_on_points(rng: np.random.Generator, count: int, n: int) -> Arrays:
    x, y = rng.standard_normal((2, count, n, 2))
    masses = np.full((count, n), 1 / n)
    return masses, masses, np.square(x[:, :, None] - y[:, None]).sum(axis=-1)


def _random(rng: np.random.Generator, count: int, n: int) -> Arrays:
    a, b = rng.dirichlet(np.ones(n), (2, count))
    return a, b, rng.random((count, n, n))


KINDS: dict[str, Callable[[np.random.Generator, int, int], Arrays]] = {
    "equal masses at points in the plane": _uniform_on_points,
    "random masses and costs": _random,
}


def _raced(work: str, make: Callable[[np.random.Generator], tuple[Work, Work]]) -> Row:
    times = []
    with threadpool_limits(1):
        for seed in SEEDS:
            works = make(np.random.default_rng(seed))
            works[0]()  # compile
            times.append(in_turn(*works, repeats=min(201, 3 + int(0.3 / sum(map(seconds, works))))))
    return ratio(work, times)


def single_calls(folders: Folders) -> Iterator[Row]:
    """One drot.emd2 over one ot.emd2"""
    import ot

    def works(kind: str, n: int, rng: np.random.Generator) -> tuple[Work, Work]:
        a, b, cost = (own[0] for own in KINDS[kind](rng, 1, n))
        return partial(drot.emd2, a, b, cost, threads=1), partial(ot.emd2, a, b, cost, numItermax=PIVOTS)

    for kind in KINDS:
        for n in (4, 8, 16, 50, 128, 256, 400, 1000, 2000):
            yield _raced(f"{kind}, n = {n}", partial(works, kind, n))


def stacks(folders: Folders) -> Iterator[Row]:
    """drot.emd2 on a stack of 3,000 problems over a loop of POT's bare kernel emd_c"""
    from ot.lp.emd_wrap import emd_c

    def works(kind: str, n: int, rng: np.random.Generator) -> tuple[Work, Work]:
        arrays = KINDS[kind](rng, 3000, n)
        problems = list(zip(*arrays, strict=True))
        return partial(drot.emd2, *arrays, threads=1), lambda: [emd_c(*own, PIVOTS, 1) for own in problems]

    for kind in KINDS:
        for n in (12, 25, 50):
            yield _raced(f"{kind}, n = {n}", partial(works, kind, n))


def matchings(folders: Folders) -> Iterator[Row]:
    """drot.linear_sum_assignment on a stack of 200 random costs over a loop of SciPy's"""

    def works(shape: tuple[int, int], rng: np.random.Generator) -> tuple[Work, Work]:
        costs = rng.random((200, *shape))
        return partial(drot.linear_sum_assignment, costs, threads=1), lambda: list(map(linear_sum_assignment, costs))

    for n, m in ((300, 7), (300, 30), (300, 100), (7, 300), (100, 3), (900, 20), (20, 20), (100, 100)):
        yield _raced(f"{n} × {m}", partial(works, (n, m)))


def two_threads(folders: Folders) -> Iterator[Row]:
    """A stack on two threads over itself on one"""

    def works(call: Callable[..., Any], make: Callable[..., Any], rng: np.random.Generator) -> tuple[Work, Work]:
        arrays = make(rng)
        return partial(call, *arrays, threads=2), partial(call, *arrays, threads=1)

    for n in (12, 50):
        yield _raced(f"3,000 random problems, n = {n}", partial(works, drot.emd2, partial(_random, count=3000, n=n)))
    yield _raced(
        "200 matchings, 300 × 100",
        partial(works, drot.linear_sum_assignment, lambda rng: [rng.random((200, 300, 100))]),
    )


def inside_pot(folders: Folders) -> Iterator[Row]:
    """POT under drot.inside_pot over POT alone"""
    import ot

    def both(work: Work) -> tuple[Work, Work]:
        return drot.inside_pot()(work), work

    def barycentre(rng: np.random.Generator) -> tuple[Work, Work]:
        clouds = [rng.standard_normal((1500, 2)) * rng.uniform(0.5, 2, 2) + rng.normal(size=2) for _ in range(3)]
        masses, first = 3 * [np.full(1500, 1 / 1500)], rng.standard_normal((1500, 2))
        return both(partial(ot.lp.free_support_barycenter, clouds, masses, first, numItermax=5))

    yield _raced("a free-support barycentre of three clouds, 1,500 points, five iterations", barycentre)


def first_call(folders: Folders) -> Iterator[Row]:
    """A new process that imports drot and makes one small call"""

    def times() -> list[float]:
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            run = partial(subprocess.run, [sys.executable, "-c", FIRST_CALL], env=environment, check=True)
            return [seconds(run), seconds(run)]

    cold, cached = map(statistics.median, zip(*(times() for _ in range(3)), strict=True))
    yield Row("with an empty cache", "", f"{three_digits(cold)} s")
    yield Row("with the kernels cached", "", f"{three_digits(cached)} s")


TABLES = (single_calls, stacks, matchings, two_threads, inside_pot, first_call)
