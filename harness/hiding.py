"""Python looks beside a script first, where a user's own solvers.py or problems.py hides our package of that name."""

import pickle
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def check_not_hidden() -> None:
    root = Path(__file__).resolve().parents[1]
    for name in ("problems", "solvers"):
        if spec := find_spec(name):
            found = Path(next(iter(spec.submodule_search_locations or ()), str(spec.origin)))
            if found.resolve() != root / name:
                raise ImportError(f"{found} hides drot-harness's package {name!r}: rename it, or move it elsewhere")


def call_pickled(task: bytes) -> Any:
    """For a cluster's worker. A failed import would end that process if Dask itself unpickled the task."""
    check_not_hidden()
    return pickle.loads(task)()
