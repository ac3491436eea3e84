"""How small a violation is worth a pivot. In exact arithmetic the method is finite; this keeps it so in floats."""

import numpy as np

from problems.arrays import Floats
from solvers.forest import trees
from solvers.forest.pricing import RELATIVE_TOLERANCE
from solvers.forest.stage import Stage

UNWATCHED = 6  # most problems are solved within so many rounds, and are spared the watching
PATIENCE = 3
HOPELESS = 300


class Progress:
    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.largest_typical = stage.allowed_violation / (16 * RELATIVE_TOLERANCE)  # so the tolerance stays within it
        self.tolerance = 0.0
        self.caution = RELATIVE_TOLERANCE
        self.checks = 0
        self.step = 1 + sum(stage.shape) // 2000
        self.mass = np.concatenate([side.mass[:: self.step] for side in stage.sides])
        self.restart()

    def restart(self) -> None:
        """The objective has changed, so its past values say nothing."""
        self.stalls, self.objective, self.potentials = 0, np.inf, np.zeros(0)

    def is_possible(self, forest: trees.Forest, f: Floats, g: Floats) -> bool:
        """Called between rounds. When only rounding changes from one to the next, the tolerance rises above it."""
        sizes = np.abs(np.concatenate([f[:: self.step], g[:: self.step]]))
        mean = sizes @ self.mass / self.mass.sum()
        sizes.partition(len(sizes) // 2)
        typical = min(self.largest_typical, sizes[len(sizes) // 2], mean)
        self.checks += 1
        if self.checks > UNWATCHED:
            self._watch(forest, np.concatenate([f, g]), typical)
        self.tolerance = float(self.caution * typical)
        return self.stalls < HOPELESS

    def _watch(self, forest: trees.Forest, potentials: Floats, typical: float) -> None:
        plan, nodes = trees.plan_of(forest), forest.nodes
        objective = (forest.families["cost"] * nodes["flow"])[nodes["parent"] > 0].sum()
        for side, marginal, own in zip(
            self.stage.sides, (plan.sum(axis=1), plan.sum(axis=0)), np.split(potentials, [forest.n]), strict=True
        ):
            objective += side.penalty(marginal).sum() if side.smooth else own @ (side.mass - marginal)
        self.stalls = 0 if objective < self.objective else self.stalls + 1
        if self.stalls > PATIENCE and np.allclose(potentials, self.potentials, rtol=1e-7, atol=1e-7 * typical):
            self.caution *= 2
        self.objective, self.potentials = min(objective, self.objective), potentials
