"""Numba compilation, cached on disk."""

import gc
import hashlib
import logging
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic

from problems.arrays import Floats

if cast(Any, numba.config).DISABLE_JIT:
    raise ImportError("drot-harness's kernels cannot run as plain Python: unset NUMBA_DISABLE_JIT")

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
    return _njit(no_cpython_wrapper=True, pipeline_class=_ForLinking)(function)


def inlined(function: Function) -> Function:
    """An inner function that is compiled into its callers: a call passes every field of every array."""
    return _njit(no_cpython_wrapper=True, pipeline_class=_ForLinking, forceinline=True)(function)


class _ForLinking(Compiler):
    """An inner function runs only as part of its callers, so it needs no machine code of its own."""

    def __init__(self, typing: Any, target: Any, library: Any, *more: Any) -> None:
        super().__init__(typing, target, _LinkedLibrary(target.codegen(), "inner"), *more)


class _LinkedLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """The callers get a copy. The functions here are made private, and are then dropped as unused."""
        self._shared_module = self._final_module.clone()
        for module, linkage in ((self._shared_module, "linkonce_odr"), (self._final_module, "internal")):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                    function.linkage = linkage
        super()._optimize_final_module()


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
    """Numba notices a change to a function's own file but not to those of its callees and constants, and would run
    stale code after an update. So the cache is stamped with a digest of the kernel's whole package, and of this one.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digests = [_digest(module.partition(".")[0]) for module in (function.__module__, __name__)]
        stamp = numba.__version__, self._impl.locator.get_source_stamp(), digests
        self._cache_file = _LabelledFiles(self.cache_path, self._impl.filename_base, stamp)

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


class _LabelledFiles(IndexDataCacheFile):
    """Numba writes the index before the data, and reuses the data's name. If the second write fails, or two processes
    write at once, the index points to other machine code. So the data says what it is, and is checked when it is read.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, ((self._source_stamp, key), data))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        return entry[1] if entry and entry[0] == (self._source_stamp, key) else None


@cache
def _digest(package: str) -> str:
    folders = getattr(sys.modules.get(package), "__path__", ())
    sources = sorted(path for folder in folders for path in Path(folder).rglob("[!.]*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class _Notice(event.Listener):
    """Says once why the first call is slow. Numba raises this event only when the cache has failed it.

    Compiling makes millions of objects, and collecting among them takes a tenth of its time. So the collector is
    paused meanwhile, unless other threads may need it.
    """

    given = False
    pausing: Any = None  # the event that paused it; the kernels that this one calls are compiled within it

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] not in _KERNELS:
            return
        if not self.given:
            LOG.warning("Compiling for this machine. It can take half a minute, once for each kind of problem.")
        self.given = True
        if gc.isenabled() and threading.active_count() == 1:
            self.pausing = started.data
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data is self.pausing:
            self.pausing = None
            gc.enable()


event.register("numba:compile", _Notice())
