"""How an answer crosses from the worker to the judge: as plain arrays, never a pickle."""

import hashlib
import zipfile
from pathlib import Path

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.judge import checked
from problems.plans import rows_of


def save_answer(problem: Problem, solution: Solution, folder: Path) -> str:
    """Returns the file's name, which follows from its content: repeats that agree are stored and judged once."""
    plan, f, g = checked(problem, solution)
    parts = {"rows": rows_of(plan), "columns": plan.indices, "flows": plan.data, "f": f, "g": g}
    arrays = {name: np.ascontiguousarray(array) for name, array in parts.items() if array is not None}
    digest = hashlib.sha1(" ".join(arrays).encode(), usedforsecurity=False)
    for array in arrays.values():
        digest.update(array.data)
    path = folder / f"{digest.hexdigest()}.npz"
    if not path.exists():
        np.savez(path, allow_pickle=False, **arrays)
    return path.name


def load_answer(problem: Problem, path: Path) -> Solution:
    try:
        with np.load(path, allow_pickle=False) as stored:
            plan = sparse.coo_array((stored["flows"], (stored["rows"], stored["columns"])), shape=problem.shape)
            return Solution(plan, stored.get("f"), stored.get("g"))
    except (OSError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"the answer could not be read back: {error}") from None
