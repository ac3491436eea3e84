"""Numba compilation, cached on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


# For use in kernels. Indices of one width spare a second compilation; unsigned ones skip the test for wrapping round.
wide = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)


# Kernels cannot allocate arrays: they run without reference counting, which would dominate the short calls.
_njit: Any = partial(cast(Any, numba.njit), error_model="numpy", _nrt=False, no_cfunc_wrapper=True)


def kernel(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, so that plain threads can run it side by side."""
    # Numba notices a change to a function's own file but not to those of its callees, and would run stale code after
    # an update. So the cache's folder is named after all the source that a kernel can call.
    folder = Path(inspect.getfile(function)).parent
    config: Any = numba.config
    chosen = config.CACHE_DIR
    config.CACHE_DIR = str(Path(chosen or folder / "__pycache__") / f"numba-{_digest(folder)}")
    try:
        return _njit(cache=True, nogil=True)(function)
    finally:
        config.CACHE_DIR = chosen


def inner(function: Function) -> Function:
    """A function that only compiled code may call. It needs no wrapper for Python, which is slow to compile."""
    return _njit(no_cpython_wrapper=True)(function)


def inlined(function: Function) -> Function:
    """An inner function that is compiled into its callers: a call passes every field of every array."""
    return _njit(no_cpython_wrapper=True, forceinline=True)(function)


def pasted(function: Function) -> Function:
    """Like `inlined`, but done before typing, which lets it return a slice of an array."""
    return _njit(inline="always")(function)


@cache
def _digest(folder: Path) -> str:
    sources = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
