"""Clarabel, an interior-point method for conic programs."""

from typing import Any

from solvers.outside.cvxpy_solver import CvxpySolver, Request


def options(request: Request) -> dict[str, Any]:
    return {
        **dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), request.tolerance),
        "time_limit": request.seconds,
        "max_threads": request.threads,
        "max_iter": 500,
        "direct_solve_method": "qdldl",  # several times faster on these systems than the default choice
        "accept_unknown": True,  # hand back a stalled iterate, for the judge to decide
    }


ADAPTERS = CvxpySolver("CLARABEL", options, margin=0.1).adapters("Clarabel's interior-point method", package="clarabel")
