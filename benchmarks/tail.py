"""No seed may be slow: for data as it really comes, the slowest of many solves against their median and POT."""

import itertools
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from scipy import sparse

from benchmarks import bare_calls
from benchmarks.families import AWKWARD, DATA, SIZES, drawn
from benchmarks.timing import Folders, Row, seconds
from harness.units import three_digits
from problems import Problem
from problems.costs import LineCost
from problems.quiet import silenced
from problems.regularizers import REGULARIZERS
from solvers import solve

SEEDS = range(100, 150)
GRACE = 0.001  # seconds, which any solve may take beyond twice POT's time


class Spread(NamedTuple):
    slowest: float
    median: float
    emd: float  # POT's time for balanced transport on the slowest seed

    @property
    def over_median(self) -> float:
        return self.slowest / self.median

    @property
    def over_emd(self) -> float:
        return max(self.slowest - GRACE, 0.0) / self.emd


def spread_of(make: Callable[[int], Problem]) -> Spread:
    """One that seems slow is timed again, as the machine has slow moments too."""
    with silenced():
        solve(make(0))  # compile
        times = {seed: seconds(partial(solve, make(seed))) for seed in SEEDS}
        timed_again = set()
        while (seed := max(times, key=times.__getitem__)) not in timed_again:
            times[seed] = min(times[seed], seconds(partial(solve, make(seed))))
            timed_again.add(seed)
        emd = bare_calls.pot(_balanced(make(seed)))
        first = seconds(emd)
        return Spread(times[seed], statistics.median(times.values()), min(first, seconds(emd)) if first < 1 else first)


def _balanced(problem: Problem) -> Problem:
    """With the same costs, as a stored matrix or, if pairs are forbidden, as a list of the others."""
    if isinstance(cost := problem.cost, LineCost):  # POT would take a minute, so it gets a fifth of the points
        return Problem.from_points(cost.x[::5], cost.y[::5], regularizer="exact").densified()
    b = problem.b if problem.regularizer == "exact" else problem.b * (problem.a.sum() / problem.b.sum())
    balanced = Problem(problem.a, b, problem.cost, regularizer="exact")
    if (pairs := problem.cost.allowed_pairs()) is None:
        return balanced.densified()
    listed = sparse.coo_array((problem.cost.at(*pairs), pairs), shape=problem.shape)
    return Problem.from_sparse(listed, problem.a, b, regularizer="exact")


def _row(work: str, spread: Spread, over_emd: float) -> Row:
    measured = " / ".join(f"{three_digits(1000 * taken)} ms" for taken in spread)
    return Row(work, measured, f"{three_digits(spread.over_median)}; {three_digits(over_emd)}")


def tail(folders: Folders) -> Iterator[Row]:
    """The slowest solve() of 50 seeds, their median, and POT's emd on the slowest, for the worst of 7 kinds of data.

    The figures are the slowest over the median, and over emd once a millisecond is taken off; the targets are 3 and 2.
    On a line, emd has only a fifth of the points.
    """
    for form, regularizer in itertools.product(SIZES, REGULARIZERS):
        spreads = {data: spread_of(partial(drawn, data, form, regularizer)) for data in DATA}
        worst = max(spreads, key=lambda data: spreads[data].over_median)
        yield _row(f"{form}, {regularizer}: {worst}", spreads[worst], max(own.over_emd for own in spreads.values()))


def awkward_tail(folders: Folders) -> Iterator[Row]:
    """The same for input that is hard on a simplex method, or on its rounding"""
    for name, make in AWKWARD.items():
        spread = spread_of(make)
        yield _row(name, spread, spread.over_emd)
