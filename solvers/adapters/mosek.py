"""MOSEK's interior-point method. It has one set of tolerances for a model with cones, and another for a linear one."""

from typing import Any

from solvers.adapter import Unavailable
from solvers.outside.cvxpy_solver import CvxpySolver, Request


def options(request: Request) -> dict[str, Any]:
    conic = [f"MSK_DPAR_INTPNT_CO_TOL_{name}" for name in ("PFEAS", "DFEAS", "REL_GAP", "MU_RED")]
    linear = [f"MSK_DPAR_INTPNT_TOL_{name}" for name in ("PFEAS", "DFEAS", "REL_GAP")]  # its MU_RED is 1e-16 already
    parameters: dict[str, Any] = {
        **dict.fromkeys(conic + linear, request.tolerance),
        "MSK_DPAR_INTPNT_CO_TOL_NEAR_REL": 1.0,  # by default a stall loosens every tolerance 1000-fold
        "MSK_DPAR_OPTIMIZER_MAX_TIME": request.seconds,
        "MSK_IPAR_NUM_THREADS": request.threads,
    }
    if request.model == "dual":  # CVXPY dualises it into n × m rows, and its docs advise having MOSEK undo that
        parameters["MSK_IPAR_INTPNT_SOLVE_FORM"] = "MSK_SOLVE_DUAL"
    return {"mosek_params": parameters, "accept_unknown": True}  # the judge decides on a stalled iterate


def check_licence() -> None:
    import mosek

    try:
        with mosek.Env() as environment:
            for feature in (mosek.feature.pts, mosek.feature.pton):  # the base system, and conic models
                environment.checkoutlicense(feature)
    except mosek.Error as error:
        code = int(error.errno)
        cause = {1008: "has no licence", 1001: "has an expired licence"}.get(code, "could not check out a licence")
        remedy = "put one at ~/mosek/mosek.lic or set MOSEKLM_LICENSE_FILE"
        raise Unavailable(f"MOSEK {cause} (error {code}): {remedy}") from None


ADAPTERS = CvxpySolver("MOSEK", options, margin=0.01).adapters(
    "MOSEK's interior-point method", package="mosek", extra="mosek", check_licence=check_licence
)
