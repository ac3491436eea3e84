"""SciPy's L-BFGS-B on the plan. Its box cannot hold the exponential regularizer's bounds on the marginals."""

import itertools

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from solvers.adapter import Adapter, Settings, Unsupported
from solvers.outside.blas import one_blas_thread
from solvers.outside.dense_plan import DenseDual

CORRECTIONS = 10
CHECK_EVERY = 10


def check_size(variables: int) -> None:
    if (2 * CORRECTIONS + 5) * variables + 11 * CORRECTIONS**2 + 8 * CORRECTIONS >= 2**31:
        raise Unsupported(f"L-BFGS-B indexes its workspace with 32 bits, too few for {variables:,} variables")


def solve(problem: Problem, settings: Settings) -> Solution:
    from scipy.optimize import Bounds, minimize

    n, m = problem.shape
    check_size(n * m)
    dual, iterations = DenseDual(problem, settings), itertools.count(1)

    def objective(flat: Floats) -> tuple[float, Floats]:
        plan = flat.reshape(n, m)
        marginals = dual.marginals(plan)
        return dual.value(plan, marginals), dual.gradient(marginals).ravel()

    def check(flat: Floats) -> None:
        if settings.expired() or (next(iterations) % CHECK_EVERY == 0 and dual.is_solved(flat.reshape(n, m))):
            raise StopIteration

    # Its own tests are switched off, so that it stops at the common level or when it can do no more.
    options = {"maxcor": CORRECTIONS, "ftol": 0, "gtol": 0, "maxiter": 10**9, "maxfun": 10**9, "maxls": 50}
    # NumPy and SciPy each bring a BLAS. Called in turn, their thread pools spin against each other.
    with one_blas_thread():
        result = minimize(
            objective,
            np.zeros(n * m),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(0, np.inf),
            callback=check,
            options=options,
        )
    return Solution(result.x.reshape(n, m))


ADAPTERS = [Adapter("lbfgsb", solve, "SciPy's L-BFGS-B on the plan", "scipy", regularizers=("quadratic", "entropy"))]
