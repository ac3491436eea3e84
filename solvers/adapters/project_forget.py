"""Our Project and Forget, and the published one as its baseline."""

from problems import Problem, Solution
from problems.regularizers import REGULARIZERS
from solvers.adapter import Adapter, Settings


def solve_tuned(problem: Problem, settings: Settings) -> Solution:
    from solvers.project_forget import tuned

    return tuned.solve(problem, settings)


def solve_as_published(problem: Problem, settings: Settings) -> Solution:
    from solvers.project_forget import paper

    return paper.solve(problem, settings)


SMOOTH = tuple(
    name for name, kind in REGULARIZERS.items() if kind.smooth
)  # a projection needs one potential a marginal
ADAPTERS = [
    Adapter("project-forget", solve_tuned, "Project and Forget, tuned", regularizers=SMOOTH, compiled=True),
    Adapter(
        "project-forget-paper",
        solve_as_published,
        "Project and Forget as published",
        regularizers=SMOOTH,
        compiled=True,
    ),
]
