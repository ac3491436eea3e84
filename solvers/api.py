"""solve(): run one solver in this process, and hand back its answer only if the judge accepts it."""

import math
import warnings
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse

from problems import Certificate, Problem, Solution
from problems.arrays import as_count, as_positive
from problems.costs import PointCost
from problems.hardware import Hardware, using
from problems.judge import certified, checked, lower_bound
from problems.judge.limits import limit_met
from problems.tiled import pairs_in
from solvers.adapter import Settings, available_cores
from solvers.blas import threads_limited
from solvers.devices import as_device
from solvers.outside.tightening import NoAnswer
from solvers.registry import find_adapter
from solvers.warm_up import compile_for, traits, warm_up_problem

MOST_STORED = 1 << 25  # pairs, in the plan that potentials stand for; a larger one is computed on demand
IDLE = 1e-9  # of the lighter side's mass
DROPPED_GRADIENT = "solve() drops the gradients of its tensors; drot.emd2 and drot.wasserstein keep them"


class NotSolved(RuntimeError):
    """The solver stopped short of `tol` or `gap_tol`. The message says by how much.

    Attributes:
        status: "inaccurate" or "time_limit".
        solution: The solver's last answer.
        certificate: What the judge proved about that answer.

    Example:
        >>> from problems import gaussian
        >>> try:
        ...     solve(gaussian(20), "projected-gradient", time_limit=1e-9)
        ... except NotSolved as error:
        ...     print(error.status, error.certificate.meets())
        time_limit False
    """

    def __init__(self, message: str, status: str, solution: Solution, certificate: Certificate) -> None:
        super().__init__(message)
        self.status, self.solution, self.certificate = status, solution, certificate

    def __reduce__(self) -> tuple[object, ...]:
        return NotSolved, (str(self), self.status, self.solution, self.certificate)


def reference_for(epsilon: float | None) -> str:
    """Our solver for problems with this ε. As a reference, its potentials are checked like any others."""
    return "sinkhorn" if epsilon else "forest"


def solve(
    problem: Problem,
    solver: str | None = None,
    tol: float = 1e-8,
    gap_tol: float = 1e-6,
    time_limit: float | None = None,
    *,
    threads: int | None = None,
    start: Solution | None = None,
    device: str | None = None,
) -> Solution:
    """Solve a problem in this process, and return the answer only if the judge accepts it.

    Args:
        problem: The problem.
        solver: One of `solver_names()`, with any parameters in brackets, as in "lbfgsb[corrections=20]". The default
            is "forest", or "sinkhorn" for an entropic problem.
        tol: The most `Certificate.infeasibility` to accept.
        gap_tol: The most `Certificate.objective_error` to accept.
        time_limit: In seconds. Compiling our solvers does not count, and some other solvers take no limit.
        threads: The most threads to use. The default is one for each core.
        start: The solution of a nearby problem of the same shape. It can save "forest" time, and others ignore it.
        device: "cpu", "cuda" or such as "cuda:1", for solvers that can use a GPU. The default is the device of the
            problem's tensors, or else the CPU.

    Returns:
        A `Solution` with `plan`, potentials `f` and `g`, `objective` and `certificate`. The plan is a CSR array, but
        that of an entropic problem with over 2²⁵ pairs is computed on demand.

    Raises:
        NotSolved: The answer missed `tol` or `gap_tol`.
        Unavailable: The solver cannot run here.
        Unsupported: The solver cannot express the problem.

    Example:
        >>> from problems import Problem
        >>> solution = solve(Problem([0.5, 0.5], [0.25, 0.75], [[1, 3], [2, 1]], regularizer="exact"))
        >>> solution.objective, solution.plan.toarray().tolist()
        (1.5, [[0.25, 0.25], [0.0, 0.5]])
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    tol, gap_tol = as_positive(tol, "tol"), as_positive(gap_tol, "gap_tol")
    time_limit = None if time_limit is None else as_positive(time_limit, "time_limit")
    threads = None if threads is None else as_count(threads, "threads")
    device = problem._origin.device if device is None else as_device(device)
    reference = reference_for(problem.epsilon)
    adapter = find_adapter(reference if solver is None else solver)
    adapter.check_supported(problem)
    adapter.check_available()
    start = None if start is None else _usable(problem, start)
    if problem._origin.has_gradient:
        warnings.warn(DROPPED_GRADIENT, stacklevel=2)
    if adapter.solve_small and not time_limit and (solution := adapter.solve_small(problem, gap_tol)):
        return solution

    if time_limit and adapter.compiled:  # or compiling would use the time up
        _warm_up(adapter.name, problem.regularizer, *traits(problem.cost))
    settings = Settings(tol, gap_tol, time_limit, threads or available_cores(), device=device)
    cause = ""
    with threads_limited(threads) if threads else nullcontext():
        try:
            if start and adapter.solve_from:
                answer = adapter.solve_from(problem, settings, start)
            else:
                answer = adapter.solve(problem, settings)
        except NoAnswer as reason:  # the empty plan stands for it, so that NotSolved always has a certificate
            answer, cause = Solution(sparse.csr_array(problem.shape)), str(reason)
    status = "time_limit" if settings.expired() else "inaccurate"

    def second_opinion(gap: float) -> float:
        """A rival's plan may be better than its potentials can prove."""
        if gap <= gap_tol or adapter.name == reference or cause or settings.expired():
            return -math.inf
        return lower_bound(problem, find_adapter(reference).solve(problem, settings))

    solution = _vouched_for(problem, answer, gap_tol) if adapter.compiled else None
    if not solution:
        with _for_the_judge(problem, settings):
            solution = certified(problem, answer, second_opinion, gap_tol)
    has_held_a_matrix = adapter.built_in and not problem.epsilon
    if solution.epsilon and (has_held_a_matrix or pairs_in(problem.cost) <= MOST_STORED):
        solution = replace(solution, plan=solution.plan.tocsr())
    certificate = solution.certificate
    assert certificate
    if not certificate.meets(tol, gap_tol):
        cause = cause or shortfall(problem, solution, tol, gap_tol)
        raise NotSolved(f"{adapter.name} did not solve the problem ({status}): {cause}", status, solution, certificate)
    if note := idle_note(problem, solution):
        warnings.warn(note, stacklevel=2)
    return solution


def _vouched_for(problem: Problem, answer: Solution, level: float) -> Solution | None:
    """The judge's shortcut needs Numba, which other solvers should not have to wait for."""
    from problems.judge.compiled import vouched_for

    return vouched_for(problem, answer, level)


def _for_the_judge(problem: Problem, settings: Settings) -> AbstractContextManager[object]:
    """Its passes over many points get the solver's hardware."""
    stack = ExitStack()
    if isinstance(problem.cost, PointCost) and problem.cost.has_shortcut():
        stack.enter_context(threads_limited(1, "blas"))
        stack.enter_context(using(Hardware(settings.device, settings.threads)))
    return stack


def _usable(problem: Problem, start: Solution) -> Solution:
    try:
        plan, f, g = checked(problem, start)
    except ValueError as error:
        raise ValueError(f"start does not fit this problem: {error}") from None
    n, m = problem.shape
    plan = sparse.csr_array((n, m)) if plan is None else plan
    return Solution(plan, np.zeros(n) if f is None else f, np.zeros(m) if g is None else g)


@cache
def _warm_up(solver: str, regularizer: str, form: str, axes: int) -> None:
    compile_for(find_adapter(solver), warm_up_problem(form, regularizer, axes))


def idle_note(problem: Problem, solution: Solution) -> str:
    """A word of warning if an optimal plan moves nothing, or next to nothing, though there is mass on both sides."""
    moved = solution.plan.sum() if solution.epsilon else np.add.reduce(solution.plan.data)
    if moved >= IDLE * min(side.total for side in problem.sides):
        return ""
    if not any(side.has_gamma for side in problem.sides):
        return "no mass moves: with capacity on both sides, only a negative cost is worth shipping for"
    return "no mass moves: γ (gamma) may be too small for these costs"


def shortfall(problem: Problem, judged: Solution, tol: float, gap_tol: float) -> str:
    """Which of the two measures miss the level, and any limit of double precision that may be why, in words."""
    certificate = judged.certificate
    assert certificate
    error = "gap" if certificate.objective_error == certificate.gap else "objective error"
    measures = (("infeasibility", certificate.infeasibility, tol), (error, certificate.objective_error, gap_tol))
    missed = ", ".join(f"{name} {value:.2g} > {level:g}" for name, value, level in measures if not value <= level)
    limit = missed and limit_met(problem, judged)
    return f"{missed} ({limit})" if limit else missed
