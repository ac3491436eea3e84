"""An answer in standard form, or a ValueError that says what is wrong with its shape."""

from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats, as_floats, as_positive
from problems.plans import csr_plan
from problems.problem import Problem
from problems.solution import Solution
from problems.tiled import TiledPlan


def checked(problem: Problem, solution: Solution) -> tuple[sparse.csr_array | None, Floats | None, Floats | None]:
    """An answer's parts in standard form, sharing nothing writable with it. Entries that a plan repeats are summed.

    The plan is None if the answer is potentials alone. Then it has both, and `blur_of` gives their ε.
    """
    if not isinstance(solution, Solution):
        raise ValueError(f"an answer must be a Solution, not {type(solution).__name__}")
    if solution.plan is None or (solution.epsilon and isinstance(solution.plan, TiledPlan)):  # or so it first came
        if solution.f is None or solution.g is None:
            raise ValueError("a Solution without a plan needs both potentials, f and g")
        blur_of(problem, solution)
        return None, _potentials(solution.f, "f", len(problem.a)), _potentials(solution.g, "g", len(problem.b))
    given = solution.plan if sparse.issparse(solution.plan) else as_floats(solution.plan, "the plan", copy=False)
    if given.shape != problem.shape:
        raise ValueError(f"the plan's shape is {given.shape}, but the problem's is {problem.shape}")
    if given.dtype.kind == "c":
        raise ValueError("the plan must hold real numbers")
    (n, m), plan = problem.shape, given if isinstance(given, sparse.csr_array) else sparse.csr_array(given)
    starts, columns = plan.indptr.copy(), plan.indices.astype(plan.indptr.dtype)
    sound = len(starts) == n + 1 and starts[0] == 0 and starts[n] <= min(len(columns), len(plan.data))
    if not sound or np.count_nonzero(starts[1:] < starts[:-1]) or np.count_nonzero((columns < 0) | (columns >= m)):
        raise ValueError(f"the plan has entries outside its shape of {problem.shape}")
    plan = csr_plan((n, m), plan.data[: starts[n]].astype(np.float64), columns[: starts[n]], starts)
    plan.sum_duplicates()
    if np.count_nonzero(plan.data) < len(plan.data):
        plan.eliminate_zeros()
    return plan, _potentials(solution.f, "f", n), _potentials(solution.g, "g", m)


def blur_of(problem: Problem, solution: Solution) -> float:
    """The ε with which an answer's potentials stand for a plan."""
    if solution.epsilon is None and problem.epsilon is None:
        raise ValueError("potentials stand for a plan only with an ε: return Solution(None, f, g, epsilon=...)")
    return as_positive(problem.epsilon if solution.epsilon is None else solution.epsilon, "the answer's epsilon")


def _potentials(values: Any, name: str, length: int) -> Floats | None:
    if values is None:
        return None
    plain = type(values) is np.ndarray and values.dtype == np.float64
    potentials = (values if plain else as_floats(values, name, copy=False)).copy()
    if potentials.shape != (length,):
        raise ValueError(f"the shape of {name} is {potentials.shape}, but the problem needs {(length,)}")
    return potentials
