"""HiGHS, whose method for quadratic programs is an active-set one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from solvers.outside.cvxpy_solver import WITHOUT_CONES, CvxpySolver, Request


def options(request: Request) -> dict[str, Any]:
    return {
        "primal_feasibility_tolerance": request.tolerance,
        "dual_feasibility_tolerance": request.tolerance,
        "qp_regularization_value": request.tolerance / 100,  # the default biases the answer by more than the level
        "qp_nullspace_limit": 10**6,
        "time_limit": request.seconds,
        "threads": request.threads,
    }


@contextmanager
def own_pool() -> Iterator[None]:
    """HiGHS keeps a pool of threads for each calling thread, and fails if a later call asks for another size.

    So the host's pool is dropped before our call, and ours is dropped before the host's next.
    """
    import highspy

    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


ADAPTERS = CvxpySolver("HIGHS", options, margin=1, finest=1e-10, around=own_pool).adapters(
    "HiGHS's active-set or simplex method", package="highspy", regularizers=WITHOUT_CONES
)
