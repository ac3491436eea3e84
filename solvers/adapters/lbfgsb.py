"""SciPy's L-BFGS-B on the plan. It needs a smooth penalty, and its box cannot bound a marginal from above."""

from problems import Problem, Solution
from problems.arrays import Floats
from solvers.adapter import Adapter, Settings
from solvers.outside.dense_plan import DenseDual
from solvers.outside.live import on_live_nodes
from solvers.outside.quasi_newton import check_size, first_plan, minimise


@on_live_nodes
def solve(problem: Problem, settings: Settings) -> Solution:
    dual = DenseDual(problem, settings)

    def objective(flat: Floats) -> tuple[float, Floats]:
        plan = flat.reshape(problem.shape)
        marginals = dual.marginals(plan)
        return dual.value(plan, marginals), dual.gradient(marginals).ravel()

    return Solution(minimise(dual, objective, first_plan(problem).ravel()).x.reshape(problem.shape))


ADAPTERS = [
    Adapter("lbfgsb", solve, "SciPy's L-BFGS-B on the plan", "scipy", None, ("quadratic", "entropy", "kl"), check_size)
]
