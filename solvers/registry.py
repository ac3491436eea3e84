"""Find adapters: every module of `solvers.adapters` lists its own in ADAPTERS."""

import difflib
import importlib
import pkgutil
from functools import cache

from solvers import adapters
from solvers.adapter import Adapter
from solvers.plugins import file_adapter, installed_adapters, names_a_file


@cache
def all_adapters() -> dict[str, Adapter]:
    found = installed_adapters()  # first, so that none can take a built-in solver's name
    for module in pkgutil.iter_modules(adapters.__path__, f"{adapters.__name__}."):
        found += importlib.import_module(module.name).ADAPTERS
    return {adapter.name: adapter for adapter in sorted(found, key=lambda adapter: adapter.name)}


def solver_names() -> list[str]:
    """The names that `solve` and `--solvers` take, whether or not they can run here."""
    return list(all_adapters())


def find_adapter(name: str) -> Adapter:
    if name in all_adapters():
        return all_adapters()[name]
    if names_a_file(str(name)):
        return file_adapter(name)
    nearest = difflib.get_close_matches(str(name).lower(), solver_names(), n=1, cutoff=0)[0]
    raise ValueError(f"unknown solver {name!r}; did you mean {nearest!r}?")
