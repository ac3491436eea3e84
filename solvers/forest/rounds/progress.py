"""How small a violation is worth a pivot. In exact arithmetic the method is finite; this keeps it so in floats."""

import sys

import numpy as np

from problems.arrays import Floats
from solvers.forest import tuning
from solvers.forest.basis import trees
from solvers.forest.pivoting.pricing import RELATIVE_TOLERANCE
from solvers.forest.stage import Answer, Stage
from solvers.oracles.oracle import OutOfTime

REAL = 1e-9  # of a typical potential: a violation that is surely no rounding


class Progress:
    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.largest_typical = stage.allowed_violation / (16 * RELATIVE_TOLERANCE)  # so the tolerance stays within it
        self.caution = RELATIVE_TOLERANCE
        self.checks = 0
        self.work = float(tuning.WORK_BETWEEN_CHECKS)
        self.step = 1 + sum(stage.shape) // 2000
        self.mass = np.concatenate([side.mass[:: self.step] for side in stage.sides])
        self.restart()

    def restart(self) -> None:
        """The objective has changed, so its past values say nothing."""
        self.stalls = 0
        self.objective = np.inf
        self.potentials = np.zeros(0)

    @property
    def has_stalled(self) -> bool:
        return self.stalls > tuning.STALLS

    def begin_watching(self) -> None:
        self.checks = max(self.checks, tuning.UNWATCHED_ROUNDS)

    def next_budget(self, size: int) -> int:
        """The work before the next check, for so many candidates and nodes."""
        self.work *= tuning.STALLED_GROWTH if self.stalls else tuning.WORK_GROWTH
        return int(min(self.work * size, tuning.MOST_WORK))

    def tolerance_after(self, forest: trees.Forest, f: Floats, g: Floats, violation: float) -> float:
        """Given the worst `violation`, if that is known. When only rounding changes, the tolerance rises above it."""
        sizes = np.abs(np.concatenate([f[:: self.step], g[:: self.step]]))
        mean = sizes @ self.mass / self.mass.sum()
        sizes.partition(len(sizes) // 2)
        typical = min(self.largest_typical, sizes[len(sizes) // 2], mean)
        self.checks += 1
        if self.checks > tuning.UNWATCHED_ROUNDS and not violation > REAL * typical:
            self._watch(Answer(trees.edges_of(forest), f, g), typical)
        if self.stalls >= tuning.HOPELESS_STALLS:
            raise OutOfTime
        return max(float(self.caution * typical), sys.float_info.min)

    def _watch(self, answer: Answer, typical: float) -> None:
        objective = float(answer.edges.costs @ answer.edges.flows)
        potentials = np.concatenate([answer.f, answer.g])
        for side, marginal, own in zip(self.stage.sides, answer.marginals(), (answer.f, answer.g), strict=True):
            objective += float(side.penalty(marginal).sum() if side.smooth else own @ (side.mass - marginal))
        self.stalls = 0 if objective < self.objective else self.stalls + 1
        if self.has_stalled and np.allclose(potentials, self.potentials, rtol=1e-7, atol=1e-7 * typical):
            self.caution *= 2
        self.objective = min(objective, self.objective)
        self.potentials = potentials
