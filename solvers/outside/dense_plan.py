"""The dual objective as a smooth function of a dense plan, for the methods that follow its gradient."""

import numpy as np

from problems import Problem, Solution, certify
from problems.arrays import Floats
from problems.judge.plan import total_penalty
from problems.judge.potentials import total_gain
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
        return float(np.vdot(self.cost, plan)) + total_penalty(self.problem, *marginals)

    def potentials(self, marginals: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        rows, columns = self.problem.sides
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return rows.potential(marginals[0]), columns.potential(marginals[1])

    def gradient(self, marginals: tuple[Floats, Floats], out: Floats | None = None) -> Floats:
        """C_ij − f_i − g_j, for the potentials that the marginals imply."""
        f, g = self.potentials(marginals)
        out = np.subtract(self.cost, f[:, None], out=out)
        out -= g
        return out

    def is_solved(self, plan: Floats) -> bool:
        """The common test. A cheap estimate comes first, so that the full certificate is paid for about once."""
        problem, settings = self.problem, self.settings
        settings.trace(lambda: Solution(plan))
        marginals = self.marginals(plan)
        f, g = self.potentials(marginals)
        repaired = np.minimum(g, (self.cost - f[:, None]).min(axis=0))
        lower, upper = total_gain(problem, f, repaired), self.value(plan, marginals)
        if lower <= 0 <= upper:  # if the optimum is zero, only the judge can say how near is near enough
            promising = (g - repaired).max() <= (problem.gamma + problem.gamma_columns) * settings.tol
        else:
            promising = upper - lower <= settings.gap_tol * max(abs(upper), abs(lower)) < np.inf
        return bool(promising) and certify(problem, Solution(plan)).meets(settings.tol, settings.gap_tol)
