"""solve(): run one solver in this process, and hand back its answer only if the judge accepts it."""

from contextlib import nullcontext
from numbers import Integral

from problems import Certificate, Problem, Solution, certify
from problems.arrays import as_positive
from problems.certificate import checked
from problems.objectives import implied_potentials
from solvers.adapter import Settings, available_cores
from solvers.registry import find_adapter
from solvers.warm_up import warm_up_problem


class NotSolved(RuntimeError):
    """The solver stopped short of the level. `status` is "inaccurate" or "time_limit"; `solution` is how far it got."""

    def __init__(self, message: str, status: str, solution: Solution, certificate: Certificate) -> None:
        super().__init__(message)
        self.status, self.solution, self.certificate = status, solution, certificate

    def __reduce__(self) -> tuple[object, ...]:
        return NotSolved, (str(self), self.status, self.solution, self.certificate)


def solve(
    problem: Problem,
    solver: str = "forest",
    tol: float = 1e-8,
    gap_tol: float = 1e-6,
    time_limit: float | None = None,
    *,
    threads: int | None = None,
) -> Solution:
    """Solve to feasibility `tol` and certified gap `gap_tol`. The plan comes back as a scipy.sparse CSR array.

    Raises NotSolved if the level was not reached, Unavailable if the solver cannot run here, and Unsupported if it
    cannot express the problem.
    """
    from threadpoolctl import threadpool_limits

    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    tol, gap_tol = as_positive(tol, "tol"), as_positive(gap_tol, "gap_tol")
    time_limit = None if time_limit is None else as_positive(time_limit, "time_limit")
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise ValueError(f"threads must be a whole number of at least 1, not {threads!r}")
    adapter = find_adapter(solver)
    adapter.check_supported(problem)
    adapter.check_available()

    if time_limit and adapter.compiled:  # or compiling would use the time up
        adapter.solve(warm_up_problem(problem.cost.form, problem.regularizer), Settings())
    settings = Settings(tol, gap_tol, time_limit, threads or available_cores())
    with threadpool_limits(threads) if threads else nullcontext():
        answer = adapter.solve(problem, settings)
    status = "time_limit" if settings.expired() else "inaccurate"
    certificate = certify(problem, answer)
    solution = completed(problem, answer)
    if not certificate.meets(tol, gap_tol):
        message = f"{adapter.name} did not solve the problem ({status}): {shortfall(certificate, tol, gap_tol)}"
        raise NotSolved(message, status, solution, certificate)
    return solution


def completed(problem: Problem, solution: Solution) -> Solution:
    """The same answer with a CSR plan and both potentials."""
    plan, f, g = checked(problem, solution)
    plan.eliminate_zeros()
    if f is None or g is None:
        implied_f, implied_g = implied_potentials(problem, plan.sum(axis=1), plan.sum(axis=0))
        f, g = implied_f if f is None else f, implied_g if g is None else g
    return Solution(plan.tocsr(), f.copy(), g.copy(), solution.build_time)


def shortfall(certificate: Certificate, tol: float, gap_tol: float) -> str:
    """Which of the three measures miss the level, in words."""
    measures = (
        ("primal feasibility", certificate.primal_feasibility, tol),
        ("dual feasibility", certificate.dual_feasibility, tol),
        ("gap", certificate.gap, gap_tol),
    )
    missed = ", ".join(f"{name} {value:.2g} > {level:g}" for name, value, level in measures if not value <= level)
    overflows = bool(missed) and certificate.primal_objective > 1e170
    return missed + " (the optimum is beyond 1e170; lower γ or the masses)" * overflows
