"""Digests of solver code and of data, by which results that do not belong together are kept apart."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

import solvers
from harness.cases.entrants import Entrant
from harness.cases.instance import Instance


def solver_fingerprint(entrant: Entrant) -> str:
    if entrant.function:
        return _digest([entrant.function.digest.encode()])
    adapter, target = entrant.adapter(), entrant.spec.target
    if adapter.files:
        parts = [*adapter.files().values(), *([adapter.executable.read_bytes()] if adapter.executable else [])]
    elif adapter.built_in:
        parts = [adapter.version().encode(), own_code().encode()]
    else:
        parts = [adapter.version().encode(), *map(Path.read_bytes, _package_sources(adapter.package or ""))]
    if entrant.spec.name:  # then its label does not say what it is
        parts.append(re.sub(r"[^\s:]*/", "", target).encode())
    return _digest(parts)


@cache
def own_code() -> str:
    """Of the built-in solvers, and of the problems that they build on."""
    root = Path(solvers.__file__).parents[1]
    patterns = ("solvers/**/*.py", "problems/*.py", "problems/costs/**/*.py", "problems/judge/**/*.py")
    return _digest(map(Path.read_bytes, sorted(file for pattern in patterns for file in root.glob(pattern))))


def data_fingerprint(instance: Instance) -> str:
    """A built-in family's is of a small instance, which changes if the generator or NumPy's random streams do."""
    if instance.data:
        return instance.data.digest()
    size = 9 if instance.family.target == "images" else 5
    sample = Instance(instance.problem, size, size, 1.0, seed=instance.seed, spec=instance.spec).build()
    return _digest(array.round(9).tobytes() for array in (sample.a, sample.b, sample.cost.dense()))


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
