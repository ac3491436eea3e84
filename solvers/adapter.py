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
    """The solver is not installed, has no licence, or the problem is past the licence's cap.

    A solver of your own may raise it too, and the harness then reports it as `unavailable`.

    Example:
        >>> def my_solver(problem, settings):
        ...     raise Unavailable("no licence was found")
        >>> my_solver(None, Settings())
        Traceback (most recent call last):
        solvers.adapter.Unavailable: no licence was found
    """


class Unsupported(ValueError):
    """The method cannot express this problem. A solver of your own may raise it too.

    Example:
        >>> from solvers import solve
        >>> solve(Problem([1], [1], [[1]], regularizer="exact"), "lbfgsb")
        Traceback (most recent call last):
        solvers.adapter.Unsupported: lbfgsb cannot express the exact regularizer
    """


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
    """What a solver is told beside the problem: the accuracy to reach, and the means allowed.

    The clock starts when the settings are made. Build them yourself only to call a solver of your own directly.

    Attributes:
        tol: The most `Certificate.infeasibility` that will be accepted.
        gap_tol: The most `Certificate.objective_error` that will be accepted.
        time_limit: In seconds, or None for no limit.
        threads: The most threads to use. The default is one for each core.
        device: "cpu", "cuda", or a GPU's number as in "cuda:1". A solver that has only the CPU ignores it.

    Example:
        >>> settings = Settings(gap_tol=1e-4, time_limit=3600)
        >>> settings.tol, settings.gap_tol, settings.device
        (1e-08, 0.0001, 'cpu')
    """

    tol: float = 1e-8
    gap_tol: float = 1e-6
    time_limit: float | None = None
    threads: int = field(default_factory=available_cores)
    device: str = field(default="cpu", kw_only=True)
    _started: float = field(default_factory=time.perf_counter, init=False, repr=False, compare=False)

    def elapsed(self) -> float:
        """Seconds since the settings were made.

        Example:
            >>> 0 <= Settings().elapsed() < 3600
            True
        """
        return time.perf_counter() - self._started

    def remaining(self) -> float:
        """Seconds left, or infinity if there is no time limit.

        Example:
            >>> Settings().remaining()
            inf
        """
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed())

    def expired(self) -> bool:
        """Whether the time is up. A solver should then return its last iterate.

        Example:
            >>> Settings(time_limit=3600).expired(), Settings(time_limit=0).expired()
            (False, True)
        """
        return self.remaining() == 0

    def trace(self, current: Callable[[], Solution]) -> None:
        """Offer the current iterate for a convergence plot.

        Args:
            current: Returns the iterate. It is called only in a run with `--trace`, now and then, and off the clock.

        Example:
            >>> plan = [[1.0]]
            >>> Settings().trace(lambda: Solution(plan))
        """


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
    # From a problem and a level to a certified answer, in one compiled call, or to None if it has none to give.
    solve_small: Callable[[Problem, float], Solution | None] | None = field(default=None, kw_only=True)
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
