"""A function in a Python file, named as FILE.py:FUNCTION."""

import ast
import importlib.util
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from solvers.adapter import Adapter

OURS = {"harness", "problems", "solvers"}


def names_a_file(target: str) -> bool:
    return re.search(r"\.py(:[^:]*)?$", target) is not None


def file_adapter(target: str) -> Adapter:
    path, function = located(target, "solver")
    modules = {module for source in source_files(path).values() for module in _imports(source)}
    return Adapter.of_user(
        target,
        cache(partial(load_function, path, function)),
        modules=tuple(sorted(modules)),
        files=partial(source_files, path),
    )


def located(target: str, kind: str) -> tuple[Path, str]:
    """The file and the function's name, checked as far as that can be done without running anything."""
    location, colon, function = target.rpartition(":")
    if not colon or not function.isidentifier():
        raise ValueError(f"a {kind} in a file is named as FILE.py:FUNCTION, not {target!r}")
    path = Path(location).expanduser().absolute()
    if not path.is_file():
        raise ValueError(f"the {kind} file {location} does not exist")
    try:
        names = _bound_names(ast.parse(path.read_bytes()))
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"the {kind} file {location} is not valid Python: {error}") from None
    if function not in names and not names & {"*", "__getattr__"}:
        raise ValueError(f"the {kind} file {location} has no function {function!r}")
    return path, function


def load_function(path: Path, function: str) -> Callable[..., Any]:
    try:
        return getattr(_module_at(path), function)
    except ImportError as error:
        if error.name in OURS and (sibling := path.with_name(f"{error.name}.py")).is_file():
            raise ImportError(f"drot-harness's package {error.name!r} hides {sibling}: rename that file") from error
        raise


def _module_at(path: Path) -> ModuleType:
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for its sibling modules; last, so that they hide nothing
    found = importlib.util.find_spec(path.stem) if path.stem.isidentifier() else None
    if found and found.origin == str(path):  # under its own name, processes that it spawns can import it too
        return importlib.import_module(path.stem)
    spec = importlib.util.spec_from_file_location(f"drot_user_{path.stem}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def source_files(path: Path) -> dict[str, bytes]:
    """A file, and the modules and packages beside it that it imports, directly or not, by relative path."""
    found: dict[str, bytes] = {}
    pending = [path]
    while pending:
        file = pending.pop()
        name = file.relative_to(path.parent).as_posix()
        if name not in found:
            found[name] = file.read_bytes()
            for package in {module.partition(".")[0] for module in _imports(found[name])} - OURS:
                pending += [*path.parent.glob(f"{package}.py"), *path.parent.glob(f"{package}/**/*.py")]
    return dict(sorted(found.items()))


def _imports(source: bytes) -> set[str]:
    modules: set[str] = set()
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                modules.add(node.module)
    return modules


def _bound_names(tree: ast.AST) -> set[str]:
    names = set()
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                names.add(name)
            case ast.alias():
                names.add(node.asname or node.name)
    return names
