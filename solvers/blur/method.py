"""Our iterations: Sinkhorn's, with Anderson's extrapolation wherever that raises the potentials' objective."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from problems import Problem
from problems.arrays import Floats
from solvers.blur.responses import best_response
from solvers.blur.schedule import Aim, Iterate
from solvers.blur.soft_minima import SoftMinima
from solvers.rounding import MANY_STEPS

MEMORY = 20  # steps that an extrapolation draws on
DAMPING = 1e-10  # of its least squares


class Step(NamedTuple):
    f: Floats  # the best response to g
    g: Floats
    next_g: Floats  # the best response to f
    objective: float
    rounding: float  # of the objective
    error: float


class Sinkhorn:
    def __init__(self, problem: Problem) -> None:
        self.rows, self.columns = problem.sides
        self.of_rows = SoftMinima(problem.cost, problem.b)
        self.of_columns = SoftMinima(problem.cost.transposed(), problem.a)

    def __call__(self, f: Floats, g: Floats, aim: Aim) -> Iterator[Iterate]:
        recent = deque([self._step(g, aim.blur)], maxlen=MEMORY)
        steps = 1
        while True:
            last = recent[-1]
            yield Iterate(last.f, last.next_g, steps, last.error)
            step, steps = self._step(self._extrapolated(recent), aim.blur), 1
            if not step.objective >= last.objective - last.rounding:
                step, steps = self._step(last.next_g, aim.blur), 2
            recent.append(step)

    def _step(self, g: Floats, blur: float) -> Step:
        rows, columns = self.rows, self.columns
        g = np.maximum(g, columns.floor)
        f = best_response(rows, self.of_rows(g, blur), blur)
        minima = self.of_columns(f, blur)
        next_g = best_response(columns, minima, blur)
        received, wanted = (columns.mass * np.exp((each - minima) / blur) for each in (g, next_g))
        terms = np.concatenate([rows.gain(f), columns.gain(g), -blur * received])
        return Step(f, g, next_g, terms.sum(), MANY_STEPS * np.abs(terms).sum(), np.abs(received - wanted).sum())

    def _extrapolated(self, recent: deque[Step]) -> Floats:
        """The mixture of the recent steps that would change least, if a step were linear."""
        targets = np.array([step.next_g for step in recent])
        changes = (targets - [step.g for step in recent]) * np.sqrt(self.columns.mass)
        differences = changes[:-1] - changes[-1]
        products = differences @ differences.T
        if not 0 < products.trace() < np.inf:
            return targets[-1]
        products += DAMPING * np.diag(products.diagonal() + DAMPING * products.trace())
        return targets[-1] - np.linalg.solve(products, differences @ changes[-1]) @ (targets[:-1] - targets[-1])
