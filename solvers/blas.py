"""Limits on the threads of BLAS and OpenMP."""

import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

# BLAS has one limit for the whole process. Two threads that each put back what they found could leave it changed, so
# only the thread that holds this lock sets it. OpenMP has a limit for each thread.
_BLAS_OWNER = threading.RLock()


@contextmanager
def threads_limited(count: int, api: str | None = None) -> Iterator[None]:
    """At most `count` threads for "blas", for "openmp", or for both. A lower limit of the host's stands.

    threadpoolctl's own context manager would add some 20 µs, which is much for a small solve.
    """
    owns_blas = _BLAS_OWNER.acquire(blocking=False)
    lowered = []
    try:
        for pool in _pools(len(sys.modules)):
            is_ours = api in (None, pool.user_api) and (owns_blas or pool.user_api != "blas")
            if is_ours and (before := pool.get_num_threads() or 0) > count:
                lowered.append((pool, before))
                pool.set_num_threads(count)
        yield
    finally:
        for pool, before in lowered:
            pool.set_num_threads(before)
        for pool, _ in lowered:  # or else newer versions of threadpoolctl would ignore the limits of all other threads
            if hasattr(pool, "clear_controlling_thread"):
                pool.clear_controlling_thread()
        if owns_blas:
            _BLAS_OWNER.release()


def one_blas_thread(wanted: bool = True) -> AbstractContextManager[Any]:
    """Where they cost a solver more than they give."""
    import scipy.optimize  # noqa: F401  (its BLAS must be loaded to be found)

    return threads_limited(1, "blas") if wanted else nullcontext()


@lru_cache(maxsize=1)
def _pools(modules: int) -> list[Any]:
    """Finding them takes milliseconds, so it is done again only after an import, which may have loaded one more."""
    return ThreadpoolController().lib_controllers
