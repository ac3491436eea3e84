"""Digests of solver code and of data, by which results that do not belong together are kept apart."""

import ast
import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import solvers
from harness.cases.case import Instance
from solvers.registry import find_adapter


def solver_fingerprint(name: str) -> str:
    adapter = find_adapter(name)
    if adapter.source:
        return _digest(source_files(adapter.source).values())
    if adapter.built_in:
        return _digest([adapter.version().encode(), own_code().encode()])
    return _digest([adapter.version().encode(), *map(Path.read_bytes, _package_sources(adapter.package or ""))])


@cache
def own_code() -> str:
    """Of the built-in solvers, and of the problems that they build on."""
    root = Path(solvers.__file__).parents[1]
    patterns = ("solvers/**/*.py", "problems/*.py", "problems/costs/*.py", "problems/judge/*.py")
    return _digest(map(Path.read_bytes, sorted(file for pattern in patterns for file in root.glob(pattern))))


def generator_fingerprint(problem: str, seed: int) -> str:
    """Of a small instance, which changes if the generator or NumPy's random streams do."""
    size = 9 if problem == "images" else 5
    sample = Instance(problem, size, size, 1.0, seed=seed).build()
    return _digest(array.round(9).tobytes() for array in (sample.a, sample.b, sample.cost.dense()))


def source_files(path: Path) -> dict[str, bytes]:
    """A solver's file, and the modules and packages beside it that it imports, directly or not, by relative path."""
    found: dict[str, bytes] = {}
    pending = [path]
    while pending:
        file = pending.pop()
        name = file.relative_to(path.parent).as_posix()
        if name not in found:
            found[name] = file.read_bytes()
            for module in _imports(found[name]) - {"harness", "problems", "solvers"}:
                pending += [*path.parent.glob(f"{module}.py"), *path.parent.glob(f"{module}/**/*.py")]
    return dict(sorted(found.items()))


def _imports(source: bytes) -> set[str]:
    modules: set[str] = set()
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                modules.add(node.module)
    return {module.partition(".")[0] for module in modules}


def _package_sources(package: str) -> list[Path]:
    """Found without importing them. An editable install lists no files, so its entry points' modules are looked up."""
    from importlib.util import find_spec

    sources: set[Path] = set()
    for point in metadata.distribution(package).entry_points:
        spec = find_spec(point.module.partition(".")[0])
        if spec and spec.submodule_search_locations:
            sources.update(file for folder in spec.submodule_search_locations for file in Path(folder).rglob("*.py"))
        elif spec and spec.origin and Path(spec.origin).is_file():
            sources.add(Path(spec.origin))
    return sorted(sources)


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
