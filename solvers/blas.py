"""Where BLAS threads cost a solver more than they give."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any


def one_blas_thread(wanted: bool = True) -> AbstractContextManager[Any]:
    return _thread_pools().limit(limits=1, user_api="blas") if wanted else nullcontext()


@cache
def _thread_pools() -> Any:
    import scipy.optimize  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
