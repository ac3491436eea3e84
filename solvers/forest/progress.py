"""How small a violation is worth a pivot. In exact arithmetic the method is finite; this keeps it so in floats."""

import numpy as np

from problems import Problem
from problems.objectives import marginal_penalty
from solvers.forest import trees
from solvers.forest.pivots import RELATIVE_TOLERANCE

UNWATCHED = 4  # most problems are solved within so many rounds, and are spared the watching
PATIENCE = 3
HOPELESS = 300


class Progress:
    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem = problem
        self.largest_typical = problem.gamma * tol / (8 * RELATIVE_TOLERANCE)  # which keeps the tolerance within `tol`
        self.tolerance = 0.0
        self.caution = RELATIVE_TOLERANCE
        self.checks = self.stalls = 0
        self.objective = np.inf
        self.levels = np.zeros(0)

    def is_possible(self, forest: trees.Forest) -> bool:
        """Called between rounds. When only rounding changes from one to the next, the tolerance rises above it."""
        sample = slice(None, None, 1 + len(forest.level) // 2000)
        sizes, mass = np.abs(forest.level[sample]), forest.mass[sample]
        finite = sizes < np.inf
        sizes, mass = sizes[finite], mass[finite]
        typical = (
            min(np.median(sizes), np.average(sizes, weights=mass) if mass.any() else np.inf) if len(sizes) else 0.0
        )
        typical = min(typical, self.largest_typical)
        self.checks += 1
        if self.checks > UNWATCHED:
            self._watch(forest, typical)
        self.tolerance = float(self.caution * typical)
        return self.stalls < HOPELESS

    def _watch(self, forest: trees.Forest, typical: float) -> None:
        edges, levels = trees.edges(forest), np.nan_to_num(forest.level)
        objective = (edges.costs * edges.flows).sum() + marginal_penalty(
            self.problem, *edges.marginals(self.problem.shape)
        )
        self.stalls = 0 if objective < self.objective else self.stalls + 1
        if self.stalls > PATIENCE and np.allclose(levels, self.levels, rtol=1e-7, atol=1e-7 * typical):
            self.caution *= 2
        self.objective, self.levels = min(objective, self.objective), levels
