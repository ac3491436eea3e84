"""The dual objective as a smooth function of a dense plan, for the methods that follow its gradient."""

import numpy as np

from problems import Problem, Solution, certify
from problems.arrays import Floats
from problems.objectives import implied_potentials, marginal_penalty, potentials_objective, relative_gap
from solvers.adapter import Settings


class DenseDual:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.cost = problem.cost.dense()
        if self.cost.max() == np.inf:  # any cost that is never worth paying keeps the pair empty, and sums finite
            self.cost = np.minimum(self.cost, 1e100)

    def marginals(self, plan: Floats) -> tuple[Floats, Floats]:
        n, m = plan.shape
        return plan @ np.ones(m), np.ones(n) @ plan

    def value(self, plan: Floats, marginals: tuple[Floats, Floats]) -> float:
        return float(np.vdot(self.cost, plan)) + marginal_penalty(self.problem, *marginals)

    def gradient(self, marginals: tuple[Floats, Floats], out: Floats | None = None) -> Floats:
        """C_ij − f_i − g_j, for the potentials that the marginals imply."""
        f, g = implied_potentials(self.problem, *marginals)
        out = np.subtract(self.cost, f[:, None], out=out)
        out -= g
        return out

    def is_solved(self, plan: Floats) -> bool:
        """The common test. A cheap estimate comes first, so that the full certificate is paid for about once."""
        problem, settings = self.problem, self.settings
        settings.trace(lambda: Solution(plan))
        marginals = self.marginals(plan)
        f, g = implied_potentials(problem, *marginals)
        repaired = np.minimum(g, (self.cost - f[:, None]).min(axis=0))
        if not (g - repaired).max() <= (problem.gamma + problem.gamma_columns) * settings.tol:
            return False
        lower = potentials_objective(problem, f, repaired)
        if settings.gap_tol < relative_gap(problem, lower, self.value(plan, marginals)) < np.inf:
            return False
        return certify(problem, Solution(plan)).meets(settings.tol, settings.gap_tol)
