"""An answer in standard form, or a ValueError that says what is wrong with its shape."""

from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats, as_floats
from problems.plans import csr_plan
from problems.problem import Problem
from problems.solution import Solution


def checked(problem: Problem, solution: Solution) -> tuple[sparse.csr_array, Floats | None, Floats | None]:
    """An answer's parts in standard form, sharing nothing writable with it. Entries that a plan repeats are summed."""
    if not isinstance(solution, Solution):
        raise ValueError(f"an answer must be a Solution, not {type(solution).__name__}")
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


def _potentials(values: Any, name: str, length: int) -> Floats | None:
    if values is None:
        return None
    plain = type(values) is np.ndarray and values.dtype == np.float64
    potentials = (values if plain else as_floats(values, name, copy=False)).copy()
    if potentials.shape != (length,):
        raise ValueError(f"the shape of {name} is {potentials.shape}, but the problem needs {(length,)}")
    return potentials
