"""Numba compilation, cached on disk."""

import gc
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, event
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

from problems.arrays import Floats

FOLDERS = ("kernels", "oracles", "forest", "project_forget")
COMPILED = ("problems/jit.py", "problems/max_flow.py", *(f"solvers/{folder}/**/*.py" for folder in FOLDERS))
LOG = logging.getLogger("drot")
_KERNELS: set[Any] = set()

Function = TypeVar("Function", bound=Callable[..., Any])


# For use in kernels. Indices of one width spare a second compilation; unsigned ones skip the test for wrapping round.
wide = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)


# Kernels cannot allocate arrays: they run without reference counting, which would dominate the short calls.
_njit: Any = partial(cast(Any, numba.njit), error_model="numpy", _nrt=False, no_cfunc_wrapper=True)


def kernel(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, so that plain threads can run it side by side."""
    compiled = _njit(nogil=True)(function)
    with suppress(RuntimeError):  # with nowhere to write, each process compiles for itself
        compiled._cache = _Cache(function)
    _KERNELS.add(compiled)
    return compiled


def inner(function: Function) -> Function:
    """A function that only compiled code may call. It needs no wrapper for Python, which is slow to compile."""
    return _njit(no_cpython_wrapper=True)(function)


def inlined(function: Function) -> Function:
    """An inner function that is compiled into its callers: a call passes every field of every array."""
    return _njit(no_cpython_wrapper=True, forceinline=True)(function)


def pasted(function: Function) -> Function:
    """Like `inlined`, but done before typing. For a wrapper round much code, which then is not compiled once more."""
    return _njit(inline="always")(function)


def address_of(function: Any, *examples: Any) -> int:
    """Compile a kernel that returns nothing, for arguments like these. Other kernels can then use `call_at`.

    They do not contain it, so it is compiled only for those who need it.
    """
    kinds = tuple(map(numba.typeof, examples))
    function.compile(kinds)
    result = function.overloads[kinds]
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def _call_at(typing: Any, address: Any, arguments: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(numba.none, kinds).as_pointer())
        convention.call_function(builder, function, numba.none, kinds, cgutils.unpack_tuple(builder, values[1]))
        return context.get_dummy_value()

    return numba.none(address, arguments), write


call_at = cast(Callable[[int, tuple[Any, ...]], None], intrinsic(_call_at))


def read_only(array: Floats) -> Floats:
    """Numba compiles anew for each layout, and for writable and read-only arrays, so kernels get the one kind."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


class _Cache(FunctionCache):
    """Numba notices a change to a function's own file but not to those of its callees, and would run stale code after
    an update. So each entry is filed under a digest of all the source that a kernel can call, wherever the cache is.
    """

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), _digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a file is cut off, which unpickling reports in many ways; the kernel is compiled anew
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # as on a full disk; the next process compiles again
            super().save_overload(sig, data)


@cache
def _digest() -> str:
    sources = sorted(path for pattern in COMPILED for path in Path(__file__).parents[1].glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


class _Notice(event.Listener):
    """Says once why the first call is slow. Numba raises this event only when the cache has failed it."""

    given = paused = False

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in _KERNELS:
            self.paused = gc.isenabled()
            gc.disable()  # compiling makes millions of objects, and collecting among them takes a tenth of its time
            if not self.given:
                LOG.warning("Compiling for this machine. It can take half a minute, once for each kind of problem.")
            self.given = True

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] in _KERNELS and self.paused:
            gc.enable()


event.register("numba:compile", _Notice())
