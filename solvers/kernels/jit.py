"""Numba compilation, cached on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function`. It releases the GIL, so that plain threads can run it side by side.

    Kernels cannot allocate arrays: they run without reference counting, which would dominate the short calls.
    """
    return _compiled(function)


def inlined(function: Function) -> Function:
    """Compile a function into its callers: a call passes every field of every array, which a hot loop cannot afford."""
    return _compiled(function, forceinline=True)


def pasted(function: Function) -> Function:
    """Like `inlined`, but done before typing, which lets it return a slice of an array."""
    return _compiled(function, inline="always")


def _compiled(function: Function, **options: object) -> Function:
    # Numba notices a change to a function's own file but not to those of its callees, and would run stale code after
    # an update. So the cache's folder is named after all the source that a kernel can call.
    folder = Path(inspect.getfile(function)).parent
    config: Any = numba.config
    njit: Any = numba.njit
    chosen = config.CACHE_DIR
    config.CACHE_DIR = str(Path(chosen or folder / "__pycache__") / f"numba-{_digest(folder)}")
    try:
        return cast(Function, njit(cache=True, nogil=True, error_model="numpy", _nrt=False, **options)(function))
    finally:
        config.CACHE_DIR = chosen


@cache
def _digest(folder: Path) -> str:
    sources = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
