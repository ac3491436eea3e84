"""How an answer crosses from the worker to the judge: as plain arrays and numbers, never a pickle."""

import hashlib
import math
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.judge import checked
from problems.judge.answer import blur_of
from problems.plans import rows_of

LONGEST_TEXT = 200


def save_answer(problem: Problem, solution: Solution, folder: Path) -> str:
    """Returns the file's name, which follows from its content: repeats that agree are stored and judged once."""
    arrays = _arrays(problem, solution)
    path = folder / _name(arrays)
    if not path.exists():
        np.savez(path, allow_pickle=False, **arrays)
    return path.name


def answer_name(problem: Problem, solution: Solution) -> str:
    return _name(_arrays(problem, solution))


def load_answer(problem: Problem, path: Path) -> Solution:
    try:
        with np.load(path, allow_pickle=False) as stored:
            if "epsilon" in stored:
                return Solution(None, stored["f"], stored["g"], epsilon=stored["epsilon"].item())
            plan = sparse.coo_array((stored["flows"], (stored["rows"], stored["columns"])), shape=problem.shape)
            return Solution(plan, stored.get("f"), stored.get("g"))
    except (OSError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"the answer could not be read back: {error}") from None


def _arrays(problem: Problem, solution: Solution) -> dict[str, np.ndarray]:
    plan, f, g = checked(problem, solution)
    parts: dict[str, Any] = {"f": f, "g": g}
    if plan is None:
        parts["epsilon"] = blur_of(problem, solution)
    else:
        parts |= {"rows": rows_of(plan), "columns": plan.indices.astype(np.int64, copy=False), "flows": plan.data}
    return {name: np.ascontiguousarray(array) for name, array in parts.items() if array is not None}


def _name(arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha1(" ".join(arrays).encode(), usedforsecurity=False)
    for array in arrays.values():
        digest.update(array.data)
    return f"{digest.hexdigest()}.npz"


def own_word(solution: Solution) -> dict[str, Any]:
    """The iterations and the metrics, as JSON can hold them."""
    iterations, metrics = _plain(solution.iterations), solution.metrics or {}
    if iterations is not None and not (isinstance(iterations, int | float) and iterations == int(iterations) >= 0):
        raise ValueError(f"iterations must be a whole number, not {iterations!r}")
    if not isinstance(metrics, Mapping):
        raise ValueError(f"metrics must map names to values, and cannot be a {type(metrics).__name__}")
    return {
        "iterations": None if iterations is None else int(iterations),
        "metrics": {str(name): _plain(value) for name, value in metrics.items() if value is not None},
    }


def _plain(value: Any) -> float | str | None:
    """A number in any library's wrapping is a number. All else, and infinity, is text."""
    with suppress(AttributeError, ValueError, RuntimeError, TypeError):
        value = value.item()
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)[:LONGEST_TEXT]
