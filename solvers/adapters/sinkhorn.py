"""Our solver for entropic problems."""

from functools import partial

from problems import Problem, Solution
from solvers.adapter import Adapter, Settings, Unsupported
from solvers.blur.method import Sinkhorn
from solvers.blur.schedule import to_the_level
from solvers.outside.live import on_live_nodes


@partial(on_live_nodes, keeps_points=True)
def solve(problem: Problem, settings: Settings) -> Solution:
    return to_the_level(problem, settings, Sinkhorn(problem))


def check_problem(problem: Problem) -> None:
    if not problem.epsilon:
        raise Unsupported("sinkhorn takes only entropic problems: give an epsilon, or use forest")


ADAPTERS = [
    Adapter(
        "sinkhorn",
        solve,
        "Sinkhorn's method for any penalty, stabilised and extrapolated",
        entropic=True,
        check_problem=check_problem,
    )
]
