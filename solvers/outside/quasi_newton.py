"""SciPy's L-BFGS-B on the plan, watched from outside. A restart forgets the curvature, so it is a last resort."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from problems.arrays import Floats
from solvers.adapter import Unsupported
from solvers.blas import one_blas_thread
from solvers.outside.dense_plan import DenseDual
from solvers.outside.listed_plan import ListedDual

CORRECTIONS = 10
CHECK_EVERY = 10
MOST_RUNS = 100
STOPPED = 99  # SciPy's status when the callback ended the run


def check_size(variables: int, corrections: int = CORRECTIONS) -> None:
    if (2 * corrections + 5) * variables + 11 * corrections**2 + 8 * corrections >= 2**31:
        size = f"{variables:,} variables and {corrections:,} corrections"
        raise Unsupported(f"L-BFGS-B indexes its workspace with 32 bits, too few for {size}")


def first_plan(dual: DenseDual) -> Floats:
    """The empty plan, unless a KL penalty is infinitely steep there."""
    problem = dual.problem
    if not any(side.needs_mass for side in problem.sides):
        return np.zeros(dual.cost.shape)
    a, b = (
        side.mass if side.needs_mass else np.ones(len(side.mass)) * (side.mass.mean() or 1.0) for side in problem.sides
    )
    products = a[dual.rows] * b[dual.columns] if isinstance(dual, ListedDual) else np.outer(a, b)
    return products / np.sqrt(a.sum() * b.sum())


def minimise(
    dual: DenseDual, objective: Callable[..., Any], start: Floats, jac: Any = True, corrections: int = CORRECTIONS
) -> Any:
    """Returns SciPy's last result, with the iterations of all runs in `nit`."""
    from scipy.optimize import Bounds, minimize

    iterations = itertools.count(1)

    def check(flat: Floats) -> None:
        if dual.settings.expired() or (
            next(iterations) % CHECK_EVERY == 0 and dual.is_solved(flat.reshape(dual.cost.shape))
        ):
            raise StopIteration

    # Its own tests are switched off, so that it stops at the common level or when it can do no more.
    options = {"maxcor": corrections, "ftol": 0, "gtol": 0, "maxiter": 10**9, "maxfun": 10**9, "maxls": 50}
    # NumPy and SciPy each bring a BLAS. Called in turn, their thread pools spin against each other.
    with one_blas_thread(), np.errstate(all="ignore"):
        bounds, value, done = Bounds(0, np.inf), np.inf, 0
        for _ in range(MOST_RUNS):  # its line search can break down far from the optimum, as when a KL marginal nears 0
            run = minimize(objective, start, jac=jac, method="L-BFGS-B", bounds=bounds, callback=check, options=options)
            run.nit = done = done + run.nit
            if run.status == STOPPED or not run.fun < value or dual.is_solved(run.x.reshape(dual.cost.shape)):
                break
            start, value = run.x, run.fun
    return run
