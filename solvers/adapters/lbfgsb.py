"""SciPy's L-BFGS-B on the plan. It needs a smooth penalty, and its box cannot bound a marginal from above."""

from problems import Problem, Solution
from problems.arrays import Floats
from solvers.adapter import Adapter, Settings
from solvers.outside.listed_plan import dual_of, solution_of
from solvers.outside.live import on_live_nodes
from solvers.outside.pairs import count_pairs
from solvers.outside.quasi_newton import CORRECTIONS, check_size, first_plan, minimise


@on_live_nodes
def solve(problem: Problem, settings: Settings, *, corrections: int = CORRECTIONS) -> Solution:
    dual = dual_of(problem, settings)

    def objective(flat: Floats) -> tuple[float, Floats]:
        plan = flat.reshape(dual.cost.shape)
        marginals = dual.marginals(plan)
        return dual.value(plan, marginals), dual.gradient(marginals).ravel()

    found = minimise(dual, objective, first_plan(dual).ravel(), corrections=corrections)
    return solution_of(dual, found.x.reshape(dual.cost.shape), found.nit)


def _check(problem: Problem, *, corrections: int = CORRECTIONS) -> None:
    check_size(count_pairs(problem), corrections)


ADAPTERS = [
    Adapter("lbfgsb", solve, "SciPy's L-BFGS-B on the plan", "scipy", None, ("quadratic", "entropy", "kl"), _check)
]
