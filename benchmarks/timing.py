"""Timing for the speed benchmark. A figure is a ratio of two times that were taken in turn."""

import math
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from harness.cases.case import Case
from harness.cases.entrants import Entrant
from harness.cases.instance import Instance
from harness.cases.rules import Rules
from harness.measure import memory
from harness.measure.supervisor import measure
from harness.units import MB, three_digits
from problems import Problem, Solution, certify
from solvers import Settings, solve
from solvers.registry import find_adapter

SEEDS = (0, 1)
GAP = {"forest": 1e-9, "project-forget": 1e-6}
Work = Callable[[], object]
Times = tuple[float, float]


class Folders(NamedTuple):
    """Of public data, which is not part of this project."""

    dotmark: Path | None
    instances: Path | None


class Row(NamedTuple):
    work: str
    measured: str
    figure: str


def seconds(work: Work) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turn(*works: Work, repeats: int) -> list[float]:
    """Each one's median. They take turns, so that a slow spell of the machine falls on all."""
    return list(map(statistics.median, zip(*([seconds(work) for work in works] for _ in range(repeats)), strict=True)))


def ratio(work: str, times: Iterable[Iterable[float]]) -> Row:
    """Of the geometric means over several instances, each of which has a pair of times."""
    above, below = map(statistics.geometric_mean, zip(*times, strict=True))
    return Row(work, f"{_duration(above)} / {_duration(below)}", three_digits(above / below))


def _duration(value: float) -> str:
    return f"{three_digits(value)} s" if value >= 1 else f"{three_digits(1000 * value)} ms"


def waited_for(problem: Problem, start: Solution | None = None) -> Work:
    """`solve` as a user calls it: the judge is included, and must find a gap of 1e-9 or less."""
    return lambda: solve(problem, gap_tol=GAP["forest"], start=start)


def solver_alone(solver: str, problem: Problem) -> Work:
    """Our solvers repeat exactly, so the answer is judged once, in what is also the warm-up."""
    adapter = find_adapter(solver)
    certificate = certify(problem, adapter.solve(problem, Settings()))
    if not certificate.meets(gap_tol=GAP[solver]):
        raise SystemExit(f"{solver} did not solve {problem}: {certificate}")
    return lambda: adapter.solve(problem, Settings())


def isolated(instance: Instance, solver: str, time_limit: float = 120.0) -> float:
    """The harness's time, or infinity if the problem was not solved."""
    result = measure(Case(instance, Entrant.of(solver), Rules(time_limit=time_limit, memory_limit=12 * 10**9))).result
    print(f"  {solver}: {result.status}, {result.time_s} s, gap {result.gap}", file=sys.stderr)
    return result.time_s if result.solved and result.time_s else math.inf


def in_a_new_process(solver: str, make: Callable[[], Problem]) -> tuple[float, float]:
    """The seconds for `solve`, and the whole process's peak in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_whole_process, solver, make).result()


def _whole_process(solver: str, make: Callable[[], Problem]) -> tuple[float, float]:
    problem = make()
    return seconds(lambda: solve(problem, solver, gap_tol=GAP[solver])), memory.peak() / MB
