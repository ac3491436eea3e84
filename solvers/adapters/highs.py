"""HiGHS, whose method for quadratic programs is an active-set one."""

from typing import Any

from solvers.outside.cvxpy_solver import WITHOUT_CONES, CvxpySolver, Request


def options(request: Request) -> dict[str, Any]:
    import highspy

    # HiGHS keeps one thread pool for the whole process, and fails if a later call asks for another size.
    highspy.Highs.resetGlobalScheduler(True)
    return {
        "primal_feasibility_tolerance": request.tolerance,
        "dual_feasibility_tolerance": request.tolerance,
        "qp_regularization_value": request.tolerance / 100,  # the default biases the answer by more than the level
        "qp_nullspace_limit": 10**6,
        "time_limit": request.seconds,
        "threads": request.threads,
    }


ADAPTERS = CvxpySolver("HIGHS", options, margin=1, finest=1e-10).adapters(
    "HiGHS's active-set or simplex method", package="highspy", regularizers=WITHOUT_CONES
)
