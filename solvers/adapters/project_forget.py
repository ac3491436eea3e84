"""Our Project and Forget, and the published one as its baseline."""

from problems import Problem, Solution
from solvers.adapter import Adapter, Settings


def solve_tuned(problem: Problem, settings: Settings) -> Solution:
    from solvers.project_forget import tuned

    return tuned.solve(problem, settings)


def solve_as_published(problem: Problem, settings: Settings) -> Solution:
    from solvers.project_forget import paper

    return paper.solve(problem, settings)


ADAPTERS = [
    Adapter("project-forget", solve_tuned, "Project and Forget, tuned", compiled=True),
    Adapter("project-forget-paper", solve_as_published, "Project and Forget as published", compiled=True),
]
