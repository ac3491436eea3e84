"""The process that each case's warden and worker are forked from.

It imports libraries and loads our compiled kernels. It never sees a problem of the run, and never runs a rival's or a
user's code, so every worker starts clean. Nor does it import torch or JAX, so CUDA cannot have started before a fork.
It reads an order a line, and for each a line of JSON goes back.
"""

import gc
import importlib
import json
import os
import sys
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

from harness.measure import frameworks, warden

SAFE_TO_FORK = {"numpy", "scipy", "numba", "pandas", "sklearn", "cvxpy"}  # of those that users' solvers import


def main() -> None:
    warnings.filterwarnings("ignore", ".*multi-threaded")  # the only threads are BLAS's, which sees to forks itself
    replies = os.dup(1)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)  # libraries print banners
    for order in map(json.loads, sys.stdin):
        if sys.platform == "linux":  # macOS's own libraries do not survive a fork
            with frameworks.hidden():
                _prepare(order, nowhere)
        if not (child := os.fork()):
            try:
                if order["may_use_frameworks"]:
                    frameworks.forget_pot()
                warden.main(order, replies)
                os._exit(0)
            finally:
                os._exit(1)
        if os.waitpid(child, 0)[1]:
            break
    os._exit(0)


def _prepare(order: dict[str, Any], nowhere: int) -> None:
    """Whatever fails here is tried again in the worker, which reports it."""
    modules = [name for name in order["modules"] if order["built_in"] or name.partition(".")[0] in SAFE_TO_FORK]
    terminal = os.dup(2)
    os.dup2(nowhere, 2)
    for name in ("harness.measure.worker", "scipy.sparse.csgraph", *modules):
        with suppress(Exception):
            importlib.import_module(name)
    os.dup2(terminal, 2)
    os.close(terminal)
    if order["built_in"]:
        with suppress(Exception):
            _compile(*order["rehearsal"])
    gc.freeze()  # or each worker's first collection would copy every page


@cache
def _compile(solver: str, form: str, regularizer: str, axes: int, epsilon: float | None) -> None:
    from solvers.registry import find_adapter
    from solvers.warm_up import compile_for, rehearsal_for

    adapter = find_adapter(solver)
    if adapter.compiled:
        compile_for(adapter, rehearsal_for(adapter, form, regularizer, axes, epsilon))


if __name__ == "__main__":
    main()
