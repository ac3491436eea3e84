"""Limits on the threads of BLAS and OpenMP."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


@contextmanager
def threads_limited(count: int, api: str | None = None) -> Iterator[None]:
    pools = [pool for pool in _pools(len(sys.modules)) if api in (None, pool.user_api)]
    changed = [(pool, before) for pool in pools if (before := pool.get_num_threads()) != count]
    for pool, _ in changed:
        pool.set_num_threads(count)
    try:
        yield
    finally:
        for pool, before in changed:
            pool.set_num_threads(before)


def one_blas_thread(wanted: bool = True) -> AbstractContextManager[Any]:
    """Where they cost a solver more than they give."""
    import scipy.optimize  # noqa: F401  (its BLAS must be loaded to be found)

    return threads_limited(1, "blas") if wanted else nullcontext()


@lru_cache(maxsize=1)
def _pools(modules: int) -> list[Any]:
    """Finding them takes milliseconds, so it is done again only after an import, which may have loaded one more."""
    return ThreadpoolController().lib_controllers
