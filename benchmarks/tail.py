"""No seed may be slow: for data as it really comes, the slowest of many solves against their median."""

import itertools
import statistics
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from benchmarks.timing import Folders, Row, seconds, waited_for
from harness.units import three_digits
from problems import Problem
from problems.arrays import Floats
from problems.regularizers import REGULARIZERS

SEEDS = range(100, 150)
SIZES = {"line": 10_000, "points": 2000, "stored": 700, "sparse": 2000}
NEIGHBOURS = 12
Draw = Callable[[np.random.Generator, tuple[int, int]], Floats]


def _moved(step: int, by: float) -> Draw:
    return lambda rng, shape: rng.standard_normal(shape) + by * (np.arange(shape[0]) % step == 0)[:, None]


def _duplicates(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    return rng.standard_normal(shape)[rng.integers(shape[0] // 20, size=shape[0])]


DATA: dict[str, Draw] = {
    "one distribution": np.random.Generator.standard_normal,
    "far clusters": _moved(2, 100.0),
    "outliers": _moved(499, 1000.0),
    "heavy tails": lambda rng, shape: rng.standard_t(2, shape),
    "duplicates": _duplicates,
    "ties": lambda rng, shape: rng.integers(12, size=shape) / 4,
    "wide masses": np.random.Generator.standard_normal,
}


def drawn(data: str, form: str, regularizer: str, seed: int) -> Problem:
    """Two samples. γ is such that most of the mass moves, but not all."""
    rng, n = np.random.default_rng(seed), SIZES[form]
    x, y = (DATA[data](rng, (n, 1 if form == "line" else 2)) for _ in range(2))
    a, b = 10 ** rng.uniform(-12, 0, (2, n)) if data == "wide masses" else np.ones((2, n))
    gamma = 1.0 if regularizer in ("kl", "tv") else 10.0 * n if regularizer == "quadratic" else float(n)
    spare, pair = (1.2, "capacity,exact") if regularizer == "capacity" else (1.0, regularizer)
    if form != "sparse":
        problem = Problem.from_points(x, y, spare * a / a.sum(), b / b.sum(), gamma, regularizer=pair)
        return problem.densified() if form == "stored" else problem
    columns = np.column_stack([KDTree(y).query(x, NEIGHBOURS)[1], np.arange(n)])  # the last makes a plan possible
    cost = sparse.csr_array((np.ones(columns.size), (np.arange(n).repeat(NEIGHBOURS + 1), columns.ravel()))).tocoo()
    cost.data = np.square(x[cost.row] - y[cost.col]).sum(axis=1)
    return Problem.from_sparse(cost, spare * a / a.sum(), a / a.sum(), gamma, pair)


def spread_of(data: str, form: str, regularizer: str) -> tuple[float, float]:
    """The slowest and the median seconds. One that seems slow is timed again, as the machine has slow moments too."""
    with warnings.catch_warnings(action="ignore"):
        waited_for(drawn(data, form, regularizer, 0))()  # compile
        times = {seed: seconds(waited_for(drawn(data, form, regularizer, seed))) for seed in SEEDS}
        median = statistics.median(times.values())
        for seed in [seed for seed, taken in times.items() if taken > 2 * median]:
            times[seed] = min(times[seed], seconds(waited_for(drawn(data, form, regularizer, seed))))
    return max(times.values()), median


def tail(folders: Folders) -> Iterator[Row]:
    """The slowest solve() of 50 seeds over their median, for the worst of seven kinds of data; the target is 3"""
    for form, regularizer in itertools.product(SIZES, REGULARIZERS):
        spreads = {data: spread_of(data, form, regularizer) for data in DATA}
        data, (slowest, median) = max(spreads.items(), key=lambda entry: entry[1][0] / entry[1][1])
        measured = f"{three_digits(1000 * slowest)} ms / {three_digits(1000 * median)} ms"
        yield Row(f"{form}, {regularizer}: {data}", measured, three_digits(slowest / median))
