"""What the axes of figures show."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from harness.measure.results import Result
from harness.report.cells import LEAST_MB
from problems.arrays import Floats
from problems.regularizers import takes_gamma


class Quantity(NamedTuple):
    name: str  # in captions and the names of files
    label: str  # of its axis
    of: Callable[[Result], float | None]
    least: float = 0.0  # what is not above this is left out

    def is_in(self, result: Result) -> bool:
        return (value := self.of(result)) is not None and self.least < value < math.inf

    def spread(self, seeds: Iterable[Result]) -> Floats:
        """The least, the median and the greatest."""
        return np.quantile([self.of(result) or 0.0 for result in seeds], [0, 0.5, 1])


SIZE = Quantity("n", "size n", lambda result: result.n)
GAMMA = Quantity("γ", "γ", lambda result: result.gamma if takes_gamma(result.regularizer) else None)
EPSILON = Quantity("ε", "ε", lambda result: result.epsilon)
TIME = Quantity("time", "time (s)", lambda result: result.time_s)
MEMORY = Quantity("memory", "peak memory (MB)", lambda result: result.peak_memory_mb, LEAST_MB)
DEVICE_MEMORY = Quantity("device memory", "peak memory on the GPU (MB)", lambda result: result.peak_device_memory_mb)
ITERATIONS = Quantity("iterations", "iterations", lambda result: result.iterations)
ERROR = Quantity("error", "relative error of the objective", lambda result: result.objective_error, -math.inf)
PLAN_ERROR = Quantity("plan error", "distance from the reference's plan", lambda result: result.plan_error, -math.inf)
