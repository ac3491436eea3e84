"""The asv suite: time, memory, objective and gap, over the same problems and adapters as `compare`."""

from collections.abc import Callable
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
SMALL = [name for name in PROBLEMS if name.split("-")[1] == "25"]
BLURRED = ["pot-sinkhorn"]  # it does not reach the level, so it has no time to track
ROUNDED = [
    ("random-25-kl", "lbfgsb"),
    ("random-25-kl", "pot-lbfgsb"),
]  # rounding ends their line search just short of it


class _Suite:
    param_names = ("problem", "solver")
    timeout = 300
    rounds = 1
    repeat = (5, 20, 1.0)

    def setup_cache(self) -> None:
        """Compile in a process of its own, or the first peakmem_ would count the compiler."""
        for solver in solver_names():
            if find_adapter(solver).compiled:
                for problem in (
                    gaussian(12),
                    gaussian(300).densified(),
                    clouds(12),
                    cells(12),
                    random(12, regularizer="kl"),
                ):
                    find_adapter(solver).solve(problem, Settings())

    setup_cache.timeout = 600  # type: ignore[attr-defined]

    def setup(self, problem: str, solver: str) -> None:
        """Also the warm-up, which --quick would otherwise leave out."""
        if (problem, solver) in ROUNDED:
            raise NotImplementedError("it cannot reach the level")
        self.problem = {**PROBLEMS, **FAR}[problem]()
        try:
            self.adapter = find_adapter(solver)
            self.adapter.check_available()
            self.adapter.check_supported(self.problem)
            self.certificate: Certificate = certify(self.problem, self.adapter.solve(self.problem, Settings()))
        except (Unavailable, Unsupported) as reason:
            raise NotImplementedError(str(reason)) from None  # asv's way to skip
        if not self.certificate.meets():
            raise AssertionError(f"not solved, so its time would mean nothing: {self.certificate}")

    def time_solve(self, *_: Any) -> None:
        self.adapter.solve(self.problem, Settings())

    def peakmem_solve(self, *_: Any) -> None:
        self.adapter.solve(self.problem, Settings())

    def track_objective(self, *_: Any) -> float:
        return self.certificate.dual_objective

    def track_gap(self, *_: Any) -> float:
        return self.certificate.gap

    track_objective.unit = "objective"  # type: ignore[attr-defined]
    track_gap.unit = "relative gap"  # type: ignore[attr-defined]


class EverySolver(_Suite):
    """Small enough for every adapter, CPLEX's Community Edition included."""

    params = (SMALL, [name for name in solver_names() if name not in BLURRED])


class OurSolvers(_Suite):
    params = ([name for name in PROBLEMS if name not in SMALL], OURS)


class MassTravelsFar(_Suite):
    params = (list(FAR), ["forest"])
