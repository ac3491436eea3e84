"""A function that is handed over in Python, packed so that another process can run it."""

import hashlib
import io
import pickle
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from solvers.adapter import Adapter
from solvers.plugins.files import OURS

_REGISTERING = threading.Lock()  # cloudpickle has one register for the whole process, which is left as it was found


@dataclass(frozen=True)
class PackedFunction:
    pickled: bytes
    search_path: tuple[str, ...]  # where its owner finds modules
    modules: tuple[str, ...]
    digest: str  # the same for the same code and values, in any process

    @classmethod
    def of(cls, name: str, function: Callable[..., Any]) -> "PackedFunction":
        try:
            pickled = _pickled(function)
        except Exception as error:  # anything that it refers to may refuse, in its own way
            raise ValueError(
                f"the solver {name!r} cannot be sent to a process of its own ({error}); "
                "make that object inside the function"
            ) from None
        essence = _Essence()
        digest = hashlib.sha256(essence.of(function) or pickled).hexdigest()
        search_path = tuple(str(Path(folder).absolute()) for folder in sys.path)
        return cls(pickled, search_path, tuple(sorted(essence.modules)), digest)

    def adapter(self, name: str) -> Adapter:
        @cache
        def load() -> Callable[..., Any]:
            sys.path += [folder for folder in self.search_path if folder not in sys.path]
            return pickle.loads(self.pickled)

        return Adapter.of_user(name, load, modules=self.modules)


def _pickled(function: Callable[..., Any]) -> bytes:
    """With the code itself if it is the user's, since a worker may not have their module."""
    import cloudpickle

    module = sys.modules.get(getattr(getattr(function, "func", function), "__module__", ""))
    with _REGISTERING:
        if module and _is_users(module.__name__) and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            try:
                with suppress(Exception):
                    return cloudpickle.dumps(function)
            finally:
                cloudpickle.unregister_pickle_by_value(module)
        return cloudpickle.dumps(function)


def _is_users(module: str | None) -> bool:
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    if not file:
        return module == "__main__" or module not in sys.modules
    installed = file.startswith(sysconfig.get_path("stdlib")) or "-packages" in file
    return not installed and str(module).partition(".")[0] not in OURS


class _Essence(pickle.Pickler):
    """Writes what a function does, and leaves out what changes from run to run, such as a notebook cell's name."""

    def __init__(self) -> None:
        self.written = io.BytesIO()
        super().__init__(self.written)
        self.fast = True  # no memo, which would tell equal strings apart
        self.seen: set[int] = set()
        self.modules: set[str] = set()  # that it may import

    def of(self, function: Callable[..., Any]) -> bytes | None:
        try:
            self.dump(function)
        except Exception:
            return None
        return self.written.getvalue()

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            self.modules.update(thing.co_names)
            constants = [sorted(map(repr, each)) if isinstance(each, frozenset) else each for each in thing.co_consts]
            return list, ([thing.co_code, thing.co_names, constants],)
        if isinstance(thing, ModuleType):
            self.modules.add(thing.__name__)
            file = _is_users(thing.__name__) and getattr(thing, "__file__", None)
            return list, ([thing.__name__, file and Path(file).read_bytes()],)
        thing = getattr(thing, "py_func", thing)  # Numba's wrapper has a random id
        if not isinstance(thing, FunctionType | type):
            return NotImplemented
        self.modules.add(str(thing.__module__))
        if not _is_users(thing.__module__) and "<" not in thing.__qualname__:
            return NotImplemented
        first_time = id(thing) not in self.seen
        self.seen.add(id(thing))
        return list, (_parts(thing) if first_time else [thing.__name__],)


def _parts(thing: FunctionType | type) -> list[Any]:
    if isinstance(thing, type):
        return [each for each in vars(thing).values() if isinstance(each, FunctionType | int | float | str)]
    used = [thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__]
    enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
    return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, enclosed, used]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
