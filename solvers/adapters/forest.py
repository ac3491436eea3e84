"""Our exact solver."""

from problems import Problem, Solution
from solvers.adapter import Adapter, OnPoints, Settings
from solvers.warm_up import traits


def solve(problem: Problem, settings: Settings, start: Solution | None = None) -> Solution:
    from solvers.forest import method

    return method.solve(problem, settings, start)


def solve_small(problem: Problem, level: float) -> Solution | None:
    import solvers.stacks

    return solvers.stacks.solved_alone(problem, level)


def compile_for(problem: Problem) -> None:
    from solvers.forest import warm_up

    warm_up.rehearse(*traits(problem.cost), problem.regularizer)


ADAPTERS = [
    Adapter(
        "forest",
        solve,
        "Exact network simplex method for any penalty",
        compiled=True,
        solve_from=solve,
        solve_small=solve_small,
        compile_for=compile_for,
        on_points=OnPoints.GEOMETRY,
    )
]
