"""Users' solvers: a function in a file, or one that an installed package offers through an entry point.

Their code is imported only when it is called, which in the harness happens in the worker and never beside the judge.
"""

import ast
import importlib.util
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib import metadata
from pathlib import Path

from problems import Problem, Solution
from solvers.adapter import Adapter, Settings, SolveFunction

ENTRY_POINT_GROUP = "drot_harness.solvers"


def names_a_file(name: str) -> bool:
    return re.search(r"\.py(:[^:]*)?$", name) is not None


def file_adapter(name: str) -> Adapter:
    """The adapter for "path/to/file.py:function"."""
    location, colon, function = name.rpartition(":")
    if not colon or not function.isidentifier():
        raise ValueError(f"a solver in a file is named as FILE.py:FUNCTION, not {name!r}")
    path = Path(location).expanduser().absolute()
    if not path.is_file():
        raise ValueError(f"the solver file {location} does not exist")
    try:
        names = _bound_names(ast.parse(path.read_bytes()))
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"the solver file {location} is not valid Python: {error}") from None
    if function not in names and not names & {"*", "__getattr__"}:
        raise ValueError(f"the solver file {location} has no function {function!r}")
    load = cache(partial(_load, path, function))
    return Adapter(name, partial(_call, load), f"from {location}", package=None, built_in=False, source=path)


def installed_adapters() -> list[Adapter]:
    return [
        Adapter(point.name, partial(_call, point.load), f"from {point.value}", point.dist.name, built_in=False)
        for point in metadata.entry_points(group=ENTRY_POINT_GROUP)
        if point.dist
    ]


def _call(load: Callable[[], SolveFunction], problem: Problem, settings: Settings) -> Solution:
    return load()(problem, settings)


def _load(path: Path, function: str) -> SolveFunction:
    sys.path.append(str(path.parent))  # for its sibling modules; last, so that they hide nothing
    found = importlib.util.find_spec(path.stem) if path.stem.isidentifier() else None
    if found and found.origin == str(path):  # under its own name, processes that it spawns can import it too
        return getattr(importlib.import_module(path.stem), function)
    spec = importlib.util.spec_from_file_location(f"drot_user_{path.stem}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, function)


def _bound_names(tree: ast.AST) -> set[str]:
    names = set()
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                names.add(name)
            case ast.alias():
                names.add(node.asname or node.name)
    return names
