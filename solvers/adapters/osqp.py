"""OSQP, an operator-splitting method for quadratic programs."""

from typing import Any

from solvers.outside.cvxpy_solver import WITHOUT_CONES, CvxpySolver, Request


def options(request: Request) -> dict[str, Any]:
    return {
        "eps_abs": request.tolerance,
        "eps_rel": request.tolerance,
        "time_limit": request.seconds,
        "max_iter": 10**9,
        "polishing": True,  # solves for the guessed active set exactly, which often saves the last digits' iterations
    }


def pass_on_ctrl_c(raw: Any) -> None:
    """OSQP catches the signal itself."""
    if raw.info.status == "interrupted":
        raise KeyboardInterrupt


ADAPTERS = CvxpySolver("OSQP", options, margin=1000, resumes=True, review=pass_on_ctrl_c).adapters(
    "OSQP's operator splitting", package="osqp", regularizers=WITHOUT_CONES
)
