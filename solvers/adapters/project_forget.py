"""Our Project and Forget, and the published one as its baseline."""

from problems import Problem, Solution
from problems.regularizers import REGULARIZERS
from solvers.adapter import Adapter, OnPoints, Settings


def solve_tuned(problem: Problem, settings: Settings) -> Solution:
    from solvers.project_forget import tuned

    return tuned.solve(problem, settings)


def solve_as_published(problem: Problem, settings: Settings, *, sweeps: int = 100) -> Solution:
    from solvers.project_forget import paper

    return paper.solve(problem, settings, sweeps)


# A projection needs one potential a marginal.
SMOOTH = tuple(name for name, kind in REGULARIZERS.items() if kind.smooth)
ADAPTERS = [
    Adapter(name, solve, summary, regularizers=SMOOTH, compiled=True, on_points=OnPoints.GEOMETRY)
    for name, solve, summary in (
        ("project-forget", solve_tuned, "Project and Forget, tuned"),
        ("project-forget-paper", solve_as_published, "Project and Forget as published"),
    )
]
