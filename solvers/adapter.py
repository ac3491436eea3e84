"""What an adapter is: a function (problem, settings, **parameters) -> Solution, and a few facts about it."""

import logging
import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeAlias

from problems import Problem, Solution
from problems.regularizers import REGULARIZERS
from solvers.cgroups import cores_in_cgroups

LOG = logging.getLogger("drot")  # warnings reach standard error unless logging is set up otherwise


class Unavailable(RuntimeError):
    """The solver is not installed, has no licence, or the problem is past the licence's cap."""


class Unsupported(ValueError):
    """The method cannot express this problem."""


def available_cores() -> int:
    """Those that this process may run on, within the quota of a container or a batch job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas()])


@cache
def _quotas() -> tuple[int, ...]:
    """Reading them takes longer than a small solve."""
    return tuple(cores_in_cgroups(Path("/")))


@dataclass(frozen=True)
class Settings:
    """The level to reach and the means allowed. The clock starts when the settings are made.

    `device` is "cpu", "cuda", or a GPU's number as in "cuda:1". A solver that has only the CPU ignores it.
    """

    tol: float = 1e-8
    gap_tol: float = 1e-6
    time_limit: float | None = None
    threads: int = field(default_factory=available_cores)
    device: str = field(default="cpu", kw_only=True)
    _started: float = field(default_factory=time.perf_counter, init=False, repr=False, compare=False)

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def remaining(self) -> float:
        """Seconds left, or infinity."""
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed())

    def expired(self) -> bool:
        return self.remaining() == 0

    def trace(self, current: Callable[[], Solution]) -> None:
        """Offer the current iterate. `current` is called only in a traced run, now and then, and off the clock."""


class Stopwatch:
    """Told by a solver in another process when that is launched, and when its timed work begins and ends.

    This one ignores that.
    """

    def launch(self) -> None: ...

    def start(self, process: int | None = None) -> None: ...

    def stop(self) -> None: ...


SolveFunction: TypeAlias = Callable[..., Solution]


class OnPoints(Enum):
    """What a solver does with a cost that is given by points, in the words of a report."""

    GEOMETRY = "Using their geometry"
    GRID = "Using their grid if the metric is cityblock and the grid is small, and otherwise building the matrix"
    EACH_PAIR = "Computing each pair's cost when it is needed"
    MATRIX = "Building the matrix, on the clock"


@dataclass(frozen=True)
class Adapter:
    name: str
    solve: SolveFunction
    summary: str
    package: str | None = "drot-harness"  # the distribution that does the work
    extra: str | None = None  # the extra of this project that installs it
    regularizers: tuple[str, ...] = tuple(REGULARIZERS)
    entropic: bool = field(default=False, kw_only=True)  # it takes a problem with an entropic term
    check_problem: Callable[[Problem], None] | None = None  # raises Unsupported
    check_licence: Callable[[], None] | None = None  # raises Unavailable
    caveat: Callable[[], str] | None = None  # a limit to know of even though it runs
    compiled: bool = False  # on first use
    compile_for: Callable[[Problem], None] | None = None  # if solving a small problem does not compile it all
    solve_from: Callable[[Problem, Settings, Solution], Solution] | None = None  # if it can use a start
    on_points: OnPoints = OnPoints.MATRIX  # known only if it is built in
    modules: tuple[str, ...] = ()  # that it will import, which the harness can then do once for many cases

    # The rest is for users' solvers.
    built_in: bool = True
    load: Callable[[], SolveFunction] | None = None  # gets a Python solver's own function
    files: Callable[[], dict[str, bytes]] | None = None  # its code by relative path, to ship and to tell a change
    executable: Path | None = None
    solve_timed: Callable[[Problem, Settings, Stopwatch], Solution] | None = None  # a program says when it works

    @classmethod
    def of_user(cls, name: str, load: Callable[[], SolveFunction], **facts: Any) -> "Adapter":
        def solve(problem: Problem, settings: Settings, /, **parameters: Any) -> Solution:
            return load()(problem, settings, **parameters)

        return cls(name, solve, "a function", package=None, entropic=True, built_in=False, load=load, **facts)

    def version(self) -> str:
        try:
            return metadata.version(self.package) if self.package else ""
        except metadata.PackageNotFoundError:
            return ""

    def check_available(self) -> None:
        if self.package not in (None, Adapter.package) and not self.version():
            remedy = f"pip install {self.package}" + (f" (the '{self.extra}' extra)" if self.extra else "")
            raise Unavailable(f"{self.package} is not installed: {remedy}")
        if self.check_licence:
            self.check_licence()

    def check_supported(self, problem: Problem) -> None:
        if problem.epsilon and not self.entropic:
            raise Unsupported(f"{self.name} cannot express an entropic term (epsilon)")
        for regularizer in problem.regularizers:
            if regularizer.name not in self.regularizers:
                raise Unsupported(f"{self.name} cannot express the {regularizer.name} regularizer")
        if self.check_problem:
            self.check_problem(problem)
