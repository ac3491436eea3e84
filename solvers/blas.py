"""Limits on the threads of BLAS and OpenMP."""

import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

# BLAS has one limit for the whole process. Two threads that each put back what they found could leave it changed, so
# only the thread that holds this lock sets it. OpenMP has a limit for each thread.
_BLAS_OWNER = threading.RLock()


@contextmanager
def threads_limited(count: int, api: str | None = None) -> Iterator[None]:
    """At most `count` threads for "blas", for "openmp", or for both. A lower limit of the host's stands."""
    with ExitStack() as undo:
        apis = {api} if api else {"blas", "openmp"}
        if _BLAS_OWNER.acquire(blocking=False):
            undo.callback(_BLAS_OWNER.release)
        else:
            apis.discard("blas")
        libraries = _libraries(len(sys.modules))
        pools = [pool for pool in libraries.lib_controllers if pool.user_api in apis]
        if too_wide := [pool.filepath for pool in pools if (pool.num_threads or 0) > count]:
            undo.enter_context(libraries.select(filepath=too_wide).limit(limits=count))
        yield


def one_blas_thread(wanted: bool = True) -> AbstractContextManager[Any]:
    """Where they cost a solver more than they give."""
    import scipy.optimize  # noqa: F401  (its BLAS must be loaded to be found)

    return threads_limited(1, "blas") if wanted else nullcontext()


@lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """Finding them takes milliseconds, so it is done again only after an import, which may have loaded one more."""
    return ThreadpoolController()
