"""Find adapters. Every module of `solvers.adapters` lists its own in ADAPTERS, and users' are in `solvers.plugins`."""

import difflib
import importlib
import pkgutil
import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path

from solvers import adapters
from solvers.adapter import Adapter
from solvers.parameters import with_parameters
from solvers.plugins.files import file_adapter, names_a_file
from solvers.plugins.programs import command_of, program_adapter
from solvers.specs import PROGRAM, Spec, one_spec

ENTRY_POINT_GROUP = "drot_harness.solvers"
ALL = "all"  # stands for every solver that applies, so none may be called so


@cache
def all_adapters() -> dict[str, Adapter]:
    found: dict[str, Adapter] = {}
    for module in pkgutil.iter_modules(adapters.__path__, f"{adapters.__name__}."):
        found |= {adapter.name: adapter for adapter in importlib.import_module(module.name).ADAPTERS}
    points = [point for point in metadata.entry_points(group=ENTRY_POINT_GROUP) if point.dist]
    for point in sorted(points, key=lambda point: point.value):
        assert point.dist
        name = f"{point.dist.name}:{point.name}" if point.name in (*found, ALL) else point.name
        summary = f"from {point.value}" + f"; renamed, as the name {point.name} is taken" * (name != point.name)
        found[name] = replace(Adapter.of_user(name, point.load), package=point.dist.name, summary=summary)
    return dict(sorted(found.items()))


def solver_names() -> list[str]:
    """The sorted names that `solve` and `--solvers` take, whether or not those solvers can run here.

    Example:
        >>> [name for name in solver_names() if name.startswith("clarabel")]
        ['clarabel-dual', 'clarabel-primal']
    """
    return list(all_adapters())


def namesakes(name: str) -> list[str]:
    """Installed solvers that asked for this name, and had to be given another."""
    return [other for other in all_adapters() if other.endswith(f":{name}")]


def find_adapter(solver: str | Spec) -> Adapter:
    if isinstance(solver, str) and solver in all_adapters():
        return all_adapters()[solver]
    spec = solver if isinstance(solver, Spec) else one_spec(str(solver))
    if spec.target.startswith(PROGRAM):
        return program_adapter(spec)
    if spec.target in all_adapters():
        return with_parameters(all_adapters()[spec.target], spec)
    if names_a_file(spec.target):
        return with_parameters(file_adapter(spec.target), spec)
    if Path(spec.target).is_file():
        raise ValueError(f"unknown solver {spec.target!r}; a program is named as {PROGRAM}{spec.target}")
    nearest = difflib.get_close_matches(spec.target.lower(), solver_names(), n=1, cutoff=0)[0]
    raise ValueError(f"unknown solver {spec.target!r}; did you mean {nearest!r}?")


def relocated(target: str, move: Callable[[Path], Path]) -> str:
    """The same target, with its files looked for in another place."""
    if target.startswith(PROGRAM):
        words = command_of(target)
        return PROGRAM + shlex.join(str(move(Path(word))) if move(Path(word)).is_file() else word for word in words)
    return str(move(Path(target).expanduser())) if names_a_file(target) else target
