"""The asv suite: time, memory, objective and gap, over the same problems and adapters as `compare`."""

import importlib
import itertools
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from problems import Certificate, Problem, cells, certify, clouds, gaussian, images, random
from solvers import Settings, Unavailable, Unsupported, solver_names
from solvers.registry import find_adapter

OURS = ["forest", "project-forget"]
PROBLEMS: dict[str, Callable[[], Problem]] = {
    "random-25": lambda: random(25, gamma=10),
    "random-25-kl": lambda: random(25, gamma=1, regularizer="kl"),
    "random-25-tv": lambda: random(25, gamma=0.1, regularizer="tv"),
    "random-25-exact": lambda: random(25, None, regularizer="exact"),
    "line-25-exact": lambda: Problem.from_points(np.sin(range(25)), np.cos(range(25)), regularizer="exact"),
    "gaussian-1001-dense": lambda: gaussian(1001).densified(),
    "gaussian-5001-dense": lambda: gaussian(5001).densified(),
    "gaussian-5001": lambda: gaussian(5001),
    "random-1000": lambda: random(1000),
    "clouds-2000": lambda: clouds(2000),
}
FAR: dict[str, Callable[[], Problem]] = {
    "clouds-2000-kl": lambda: clouds(2000, 10, regularizer="kl"),
    "cells-2000-kl": lambda: cells(2000, (1, 50), regularizer="kl"),
    "random-1000-tv": lambda: random(1000, 0.01, regularizer="tv"),
    "images-4096-exact": lambda: images(4096, None, regularizer="exact"),
    "gaussian-100001-exact": lambda: gaussian(100_001, None, regularizer="exact"),
}
ENTROPIC: dict[str, Callable[[], Problem]] = {
    "clouds-500-entropic": lambda: clouds(500, None, regularizer="exact", epsilon=0.1),
    "clouds-500-kl-entropic": lambda: clouds(500, 10, regularizer="kl", epsilon=0.1),
}
BUILDERS = PROBLEMS | FAR | ENTROPIC
SMALL = [name for name in PROBLEMS if name.split("-")[1] == "25"]
BLURRED = ["sinkhorn", "pot-sinkhorn", "ott-sinkhorn", "geomloss"]  # they reach the level only on entropic problems
ROUNDED = [
    ("random-25-kl", "lbfgsb"),
    ("random-25-kl", "pot-lbfgsb"),
]  # rounding ends their line search just short of it


# asv forks each benchmark from the process that imported this file, so these are imported once and not once a cell.
for library in ("cvxpy", "numba", "ot", "celer"):
    with suppress(ImportError):
        importlib.import_module(library)

Certificates = dict[tuple[str, str], Certificate | Exception]


def _certificates(problems: list[str], solvers: list[str]) -> Certificates:
    """Every cell, solved once in one process. That also compiles, or the first peakmem_ would count the compiler."""
    found: Certificates = {}
    for name, solver in itertools.product(problems, solvers):
        problem = BUILDERS[name]()
        try:
            adapter = find_adapter(solver)
            adapter.check_supported(problem)
            adapter.check_available()
            found[name, solver] = certify(problem, adapter.solve(problem, Settings()))
        except (Unavailable, Unsupported) as reason:
            found[name, solver] = NotImplementedError(str(reason))  # asv's way to skip
        except Exception as error:  # it fails its own cell, and no other
            found[name, solver] = RuntimeError(repr(error))
    return found


@cache
def _warmed_up(name: str, solver: str) -> Callable[[], object]:
    """The call to time, once it has been made: --quick would leave the warm-up out."""
    problem, adapter = BUILDERS[name](), find_adapter(solver)
    adapter.solve(problem, Settings())
    return lambda: adapter.solve(problem, Settings())


class _Suite:
    """Each benchmark of each cell has a process of its own, so only time_ and peakmem_ solve again."""

    param_names = ("problem", "solver")
    timeout = 600
    rounds = 1
    repeat = (5, 20, 1.0)

    def setup(self, certificates: Certificates, problem: str, solver: str) -> None:
        if (problem, solver) in ROUNDED:
            raise NotImplementedError("it cannot reach the level")
        certificate = certificates[problem, solver]
        if isinstance(certificate, Exception):
            raise certificate
        if not certificate.meets():
            raise AssertionError(f"not solved, so its time would mean nothing: {certificate}")
        self.certificate = certificate

    def time_solve(self, _: Certificates, problem: str, solver: str) -> None:
        _warmed_up(problem, solver)()

    def peakmem_solve(self, _: Certificates, problem: str, solver: str) -> None:
        _warmed_up(problem, solver)

    def track_objective(self, *_: Any) -> float:
        return self.certificate.dual_objective

    def track_gap(self, *_: Any) -> float:
        return self.certificate.gap

    time_solve.setup = lambda _, problem, solver: _warmed_up(problem, solver)  # type: ignore[attr-defined]
    track_objective.unit = "objective"  # type: ignore[attr-defined]
    track_gap.unit = "relative gap"  # type: ignore[attr-defined]


class EverySolver(_Suite):
    """Small enough for every adapter, CPLEX's Community Edition included."""

    params = (SMALL, [name for name in solver_names() if name not in BLURRED])

    def setup_cache(self) -> Certificates:
        return _certificates(*self.params)


class OurSolvers(_Suite):
    params = ([name for name in PROBLEMS if name not in SMALL], OURS)

    def setup_cache(self) -> Certificates:
        return _certificates(*self.params)


class EntropicProblems(_Suite):
    params = (list(ENTROPIC), BLURRED)

    def setup_cache(self) -> Certificates:
        return _certificates(*self.params)


class MassTravelsFar(_Suite):
    params = (list(FAR), ["forest"])

    def setup_cache(self) -> Certificates:
        return _certificates(*self.params)
