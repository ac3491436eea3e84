"""CPLEX, left to choose its method: barrier for a quadratic model, and simplex for a linear one.

On several threads it may race barrier against simplex. The package on PyPI is the Community Edition, capped in size.
"""

from functools import cache
from typing import Any

from solvers.adapter import Unavailable
from solvers.outside.cvxpy_solver import WITHOUT_CONES, CvxpySolver, Request

CAP = 1000
CAP_ERROR = 1016
CAP_NOTE = f"CPLEX Community Edition is capped at {CAP} variables or constraints (n up to about 30)"


def options(request: Request) -> dict[str, Any]:
    simplex_tolerance = max(request.tolerance, 1e-9)  # the least that CPLEX takes
    parameters = {
        "barrier.convergetol": request.tolerance,
        "simplex.tolerances.feasibility": simplex_tolerance,
        "simplex.tolerances.optimality": simplex_tolerance,
        "timelimit": request.seconds,
        "threads": request.threads,
    }
    if request.model == "primal":  # with the potentials set aside as dense columns, the n × m rows need no factor
        parameters["barrier.colnonzeros"] = max(3, max(request.shape) // 2)
    return {"cplex_params": parameters}


def keep_iterate(raw: dict[str, Any]) -> None:
    """CVXPY drops the iterate after a stall or a time-out. It is for the judge to decide on that."""
    solution = raw["model"].solution
    code, codes = solution.get_status(), solution.status
    if code == codes.abort_user:
        raise KeyboardInterrupt
    if code in (codes.num_best, codes.abort_time_limit) and solution.get_solution_type() != solution.type.none:
        solution.get_status = lambda: codes.optimal_infeasible


@cache
def is_capped() -> bool:
    """Ask CPLEX itself, since CVXPY reports the cap as it does any other failure."""
    import cplex

    with cplex.Cplex() as model:
        for silence in (model.set_log_stream, model.set_results_stream, model.set_error_stream):
            silence(None)
        model.variables.add(obj=[1.0] * (CAP + 1))
        try:
            model.solve()
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] != CAP_ERROR:
                raise
            return True
    return False


def check_size(size: int) -> None:
    if size > CAP and is_capped():
        raise Unavailable(f"{CAP_NOTE}: larger problems need a full CPLEX licence")


ADAPTERS = CvxpySolver(
    "CPLEX", options, margin=0.01, finest=1e-12, check_size=check_size, review=keep_iterate
).adapters(
    "CPLEX's barrier or simplex method",
    package="cplex",
    extra="cplex",
    regularizers=WITHOUT_CONES,
    caveat=lambda: CAP_NOTE if is_capped() else "",
)
