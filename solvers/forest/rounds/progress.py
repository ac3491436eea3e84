"""The bound on the rounds' work, and how small a violation is worth a pivot."""

import math
from collections.abc import Callable

import numpy as np

from problems.arrays import Floats
from solvers.forest import tuning
from solvers.forest.optimality import objectives
from solvers.forest.stage import Answer, Stage
from solvers.rounding import FEW_STEPS, PILED_UP, TINY


class Stalled(Exception):
    """The rounds have passed their budget, have long ceased to gain, or their numbers have gone bad."""


class Progress:
    """In exact arithmetic the rounds end by themselves. With rounding they may go round, which this cuts short."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        nodes = sum(stage.shape)
        self.work_left = tuning.WORK_BOUND * nodes * math.isqrt(nodes)
        self.rounds = 0
        # Degenerate pivots gain nothing, nor do those among tiny masses, and their runs grow with the stage.
        self.patience = max(1, nodes // tuning.PATIENT_NODES)
        self.restart()

    def restart(self) -> None:
        """The objective has changed, so its past values say nothing."""
        self.stalls = 0
        self.rises = 0
        self.objective = np.inf

    @property
    def has_stalled(self) -> bool:
        return self.stalls > self.patience * tuning.STALLS

    @property
    def distrusts_trades(self) -> bool:
        """Of all steps, only trades between trees can raise the objective, and so only they can go round by design."""
        return self.rises > tuning.RISES or self.has_stalled

    def spend(self, work: int) -> None:
        self.stage.run.work += work
        self.work_left -= work
        if self.work_left < 0:
            raise Stalled

    def count_round(self, current: Callable[[], Answer]) -> None:
        self.rounds += 1
        if self.rounds > tuning.MOST_ROUNDS:
            raise Stalled
        if self.rounds > tuning.UNWATCHED_ROUNDS:
            self.watch(current())

    def watch(self, answer: Answer) -> None:
        objective = objectives(self.stage, answer).cost
        self.stalls = 0 if objective + FEW_STEPS * abs(objective) < self.objective else self.stalls + 1
        self.rises += objective - PILED_UP * abs(objective) > self.objective
        self.objective = min(self.objective, objective)
        most = tuning.HOPELESS_STALLS if self.stage.is_linear else tuning.HOPELESS_SMOOTH_STALLS
        if self.stalls > self.patience * most or np.isnan(answer.f).any() or np.isnan(answer.g).any():
            raise Stalled


def tolerance_for(stage: Stage, f: Floats, g: Floats) -> float:
    """A potential near zero has the rounding of the larger ones that it was made from, so a typical one sets it."""
    step = 1 + sum(stage.shape) // tuning.POTENTIAL_SAMPLE
    sizes = np.abs(np.concatenate([f[::step], g[::step]]))
    mass = np.concatenate([side.mass[::step] for side in stage.sides])
    mean = np.add.reduce(sizes * mass) / mass.sum()
    sizes.partition(len(sizes) // 2)
    typical = min(sizes[len(sizes) // 2], mean)
    return max(PILED_UP * float(typical), TINY) if typical < np.inf else TINY
