"""In a loop, a problem is often near one of the last few. Their answers are offered as starts."""

from collections import deque
from typing import Any

from problems import Problem, Solution
from problems.plans import Entries
from solvers import solve

KEPT = 8  # answers; a barycentre goes round several problems in each of its steps


class Recent:
    def __init__(self) -> None:
        self.answers: deque[Solution] = deque(maxlen=KEPT)

    def solve(self, problem: Problem, **settings: Any) -> Solution:
        """From the answer whose plan is now the cheapest. `forest` passes over a start that would not pay."""
        alike = [own for own in self.answers.copy() if own.plan.shape == problem.shape]
        start = min(alike, key=lambda own: Entries.of(own.plan, problem.cost).cost(), default=None)
        self.answers.append(solution := solve(problem, start=start, **settings))
        return solution
