"""solve() against a bare call of the fastest specialist for each class, both on one core.

Our time includes building the Problem and the judge. A specialist gets its input ready made, off its clock.
"""

import statistics
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks import bare_calls
from benchmarks.timing import Folders, Row, Work, in_turn, ratio, seconds
from harness.units import three_digits
from problems import Problem, clouds, images, random, read_instance
from problems.costs import PointCost, SparseCost
from problems.generators import assignment, neighbours, samples, sparse_assignment, sparse_transport
from solvers import solve

SEEDS = range(11, 21)  # a rival's time can differ twofold from one to the next
FEW_SEEDS = SEEDS[:3]  # for problems that take seconds
Rivals = dict[str, Callable[[Problem], Work]]
ASSIGNING: Rivals = {"lapx": bare_calls.lapx, "SciPy": bare_calls.scipy, "OR-tools": bare_calls.ortools}
SHIPPING: Rivals = {"POT": bare_calls.pot, "LEMON": bare_calls.lemon}


def from_scratch(problem: Problem, threads: int | None = 1) -> Work:
    """As a user waits for it, from the arrays."""
    a, b = problem.a, problem.b
    cost = problem.cost
    gamma, regularizer = problem.gamma, problem.regularizer
    if isinstance(cost, PointCost):
        build = partial(Problem.from_points, cost.x, cost.y, a, b, gamma, cost.metric, regularizer)
    elif isinstance(cost, SparseCost):
        build = partial(Problem.from_sparse, cost.pairs, a, b, gamma, regularizer)
    else:
        build = partial(Problem, a, b, cost.dense(), gamma, regularizer)
    return lambda: solve(build(), threads=threads)


def _exact(problem: Problem) -> Work:
    cost: Any = problem.cost
    return from_scratch(Problem.from_points(cost.x, cost.y, regularizer="exact"))


def _exact_random(n: int, seed: int) -> Problem:
    return random(n, None, seed=seed, regularizer="exact")


CLASSES: dict[str, tuple[Callable[..., Problem], Rivals]] = {
    "sparse assignment, 50,000 a side": (partial(sparse_assignment, 50_000), {"OR-tools": bare_calls.ortools}),
    "sparse transport, 20,000 a side": (partial(sparse_transport, 20_000), SHIPPING),
    "16 nearest neighbours, 20,000 a side": (partial(neighbours, 20_000), SHIPPING),
    "dense assignment 2,000, floats": (partial(assignment, 2000), {"lapx": bare_calls.lapx}),
    "dense assignment 2,000, integers to 100": (partial(assignment, 2000, highest=100), {"lapx": bare_calls.lapx}),
    "a million unsorted points on a line": (partial(samples, 10**6), {"POT": bare_calls.sorting}),
    "tv on a line, 50,000, cityblock, γ = 0.01": (
        partial(samples, 50_000, 0.01, regularizer="tv", metric="cityblock"),
        {"POT": bare_calls.sorting},
    ),
    "images 128 × 128, cityblock": (
        partial(images, 128**2, None, regularizer="exact", metric="cityblock"),
        {"LEMON on the grid": bare_calls.lemon_on_the_grid},
    ),
    "2,000 points with 784 axes": (
        partial(samples, 2000, axes=784),
        {"a product and lapx": bare_calls.product_and_lapx},
    ),
    "tv on clouds in the plane, 10,000, γ = 0.1": (
        partial(clouds, 10_000, 0.1, regularizer="tv", axes=2),
        {"our own exact": _exact},
    ),
    "random 12": (partial(_exact_random, 12), {"POT": bare_calls.pot}),
    "random 50": (partial(_exact_random, 50), {"POT": bare_calls.pot}),
}


def raced(problem: Problem, rivals: Rivals) -> dict[str, float]:
    """Our median seconds under "", and each rival's."""
    solve(problem)  # compile
    works = {"": from_scratch(problem), **{name: bare(problem) for name, bare in rivals.items()}}
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        first = {name: seconds(work) for name, work in works.items()}
        close = {
            name: work for name, work in works.items() if first[name] < 5 * min(list(first.values())[1:]) or not name
        }
        repeats = min(101, max(1, int(0.5 / sum(first[name] for name in close))))
        return dict(zip(close, in_turn(*close.values(), repeats=repeats), strict=True))


def _against_the_best(work: str, races: list[dict[str, float]]) -> Row:
    always = [name for name in races[0] if name and all(name in race for race in races)]
    best = min(always, key=lambda name: statistics.geometric_mean(race[name] for race in races))
    row = ratio(f"{work} / {best}", [(race[""], race[best]) for race in races])
    worst = max(race[""] / race[best] for race in races)
    return row._replace(figure=row.figure + f" (at worst {three_digits(worst)})" * (len(races) > 1))


def against_specialists(folders: Folders) -> Iterator[Row]:
    """solve(), with building the problem and the judge, over a bare call of the fastest specialist, on one core"""
    for work, (make, rivals) in CLASSES.items():
        yield _against_the_best(work, [raced(make(seed=seed), rivals) for seed in SEEDS])


def published_instances(folders: Folders) -> Iterator[Row]:
    """The same on published instances"""
    ratios = []
    for path in sorted(Path(folders.instances).iterdir()) if folders.instances else ():
        problem = read_instance(path)
        is_assignment = problem.shape[0] == problem.shape[1] and problem.a.min() == problem.a.max()
        race = raced(problem, SHIPPING | (ASSIGNING if is_assignment else {}))
        ratios.append(race[""] / min(list(race.values())[1:]))
        yield _against_the_best(path.name.partition(".")[0], [race])
    if ratios:
        yield Row("geometric mean", "", three_digits(statistics.geometric_mean(ratios)))


def second_core(folders: Folders) -> Iterator[Row]:
    """The time of solve() on one thread over that on two"""
    for work, make, repeats in (
        ("images 256 × 256", partial(images, 256**2), 3),
        ("images 512 × 512", partial(images, 512**2), 1),
        ("clouds 65,536", partial(clouds, 65_536), 3),
    ):
        problems = (make(None, seed=seed, regularizer="exact") for seed in FEW_SEEDS)
        yield ratio(work, (in_turn(from_scratch(each, 1), from_scratch(each, 2), repeats=repeats) for each in problems))
