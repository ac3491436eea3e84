"""SCS, an operator-splitting method for conic programs."""

from typing import Any

from solvers.outside.cvxpy_solver import CvxpySolver, Request


def options(request: Request) -> dict[str, Any]:
    return {
        "eps_abs": request.tolerance,
        "eps_rel": request.tolerance,
        "time_limit_secs": request.seconds,
        "max_iters": 10**9,
    }


def pass_on_ctrl_c(raw: dict[str, Any]) -> None:
    """SCS catches the signal itself."""
    if raw["info"]["status"] == "interrupted":
        raise KeyboardInterrupt


ADAPTERS = CvxpySolver("SCS", options, margin=10, resumes=True, review=pass_on_ctrl_c).adapters(
    "SCS's operator splitting", package="scs"
)
