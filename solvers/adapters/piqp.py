"""PIQP, a proximal interior-point method for quadratic programs. It takes no time limit, so the harness ends it."""

from typing import Any

from solvers.outside.cvxpy_solver import WITHOUT_CONES, CvxpySolver, Request


def options(request: Request) -> dict[str, Any]:
    import piqp

    tolerances = ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel")
    # Eliminating the primal's n·m inequalities leaves a system of size n + m.
    factorisation = piqp.KKTSolver.sparse_ldlt_ineq_cond if request.model == "primal" else piqp.KKTSolver.sparse_ldlt
    return {**dict.fromkeys(tolerances, request.tolerance), "kkt_solver": factorisation, "max_iter": 500}


ADAPTERS = CvxpySolver("PIQP", options, margin=10).adapters(
    "PIQP's interior-point method", package="piqp", regularizers=WITHOUT_CONES
)
