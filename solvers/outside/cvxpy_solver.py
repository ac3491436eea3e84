"""Make a `-primal` and a `-dual` adapter out of a solver that CVXPY can drive."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from problems import Problem, Solution
from problems.quiet import silenced
from problems.regularizers import LINEAR
from solvers.adapter import Adapter, Settings
from solvers.outside.pairs import count_pairs
from solvers.outside.tightening import NoAnswer, tighten

WITHOUT_CONES = ("quadratic", *LINEAR)  # the regularizers of a quadratic or linear program
LONGEST = 1e9  # seconds; not every solver takes an infinite time limit


@dataclass(frozen=True)
class Request:
    """What an adapter turns into its solver's own options."""

    model: str  # "primal" or "dual"
    tolerance: float
    seconds: float
    threads: int
    shape: tuple[int, int]


@dataclass(frozen=True)
class CvxpySolver:
    name: str  # CVXPY's name for it
    options: Callable[[Request], dict[str, Any]]
    margin: float  # its first tolerance, as a share of the common level
    finest: float = 1e-13  # the tightest tolerance worth asking for
    resumes: bool = False  # it can go on from its last iterate, so tightening in small steps is cheap
    check_size: Callable[[int], None] | None = None  # given a count of variables or constraints; raises Unavailable
    review: Callable[[Any], None] | None = None  # sees the solver's own result before CVXPY does
    around: Callable[[], AbstractContextManager[Any]] = nullcontext  # is entered for each call of the solver

    def adapters(self, summary: str, **facts: Any) -> list[Adapter]:
        return [
            Adapter(
                f"{self.name.lower()}-{model}",
                partial(self.solve, model),
                f"{summary}, over {what}",
                modules=("solvers.outside.cvxpy_models",),
                **facts,
            )
            for model, what in (("primal", "the potentials"), ("dual", "the plan"))
        ]

    def solve(
        self, model_name: str, problem: Problem, settings: Settings, *, tolerance: float | None = None
    ) -> Solution:
        """Given a `tolerance` for the solver's own test, it runs once. Otherwise, until the level is reached."""
        import cvxpy as cp

        from solvers.outside.cvxpy_models import MODELS

        if self.check_size:  # each pair is a variable or a constraint, so a large model need not be built to tell
            self.check_size(count_pairs(problem))
        started = time.perf_counter()
        program, answer = MODELS[model_name](problem)
        build_time, iterations = time.perf_counter() - started, 0

        def attempt(tolerance: float) -> Solution:
            nonlocal build_time, iterations

            def options() -> dict[str, Any]:
                seconds = min(max(settings.remaining(), 1e-3), LONGEST)
                return self.options(Request(model_name, tolerance, seconds, settings.threads, problem.shape))

            # In separate steps, so that the solver's time limit is what remains after compilation.
            started = time.perf_counter()
            data, chain, inverse = program.get_problem_data(self.name, solver_opts=options())
            build_time += time.perf_counter() - started
            if self.check_size:
                self.check_size(_size(data))
            try:
                with silenced(), self.around():  # the certificate judges accuracy
                    raw = chain.solve_via_data(program, data, warm_start=self.resumes, solver_opts=options())
                    if self.review:
                        self.review(raw)
                    program.unpack_results(raw, chain, inverse)
            except (cp.SolverError, ValueError) as error:
                if isinstance(error, ValueError) and "invalid solution" not in str(error):
                    raise
                raise NoAnswer(f"{self.name} stopped without an answer") from None
            if program.status not in cp.settings.SOLUTION_PRESENT:
                raise NoAnswer(f"{self.name} stopped without an answer, calling the problem {program.status}")
            iterations += int(program.solver_stats.num_iters or 0)  # not every solver tells
            return answer()

        first = self.margin * min(settings.tol, settings.gap_tol / 100)
        factor = 10 if self.resumes else 100
        solution = attempt(tolerance) if tolerance else tighten(problem, settings, attempt, first, self.finest, factor)
        return replace(solution, build_time=build_time, iterations=iterations or None)


def _size(data: dict[str, Any]) -> int:
    """The more of a compiled model's variables and constraints, with those that CVXPY added."""
    matrices = [data[name] for name in ("A", "F") if name in data]  # a quadratic program has its inequalities apart
    return max(matrices[0].shape[1], sum(matrix.shape[0] for matrix in matrices))
