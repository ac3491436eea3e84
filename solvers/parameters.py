"""A solver's parameters are the keyword arguments of its function."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, get_args, get_origin

from problems.arrays import as_count, as_positive
from solvers.adapter import Adapter
from solvers.specs import Spec


def with_parameters(adapter: Adapter, spec: Spec) -> Adapter:
    """A built-in solver's are checked here. A user's cannot be, without loading their code."""
    options = spec.options
    if options and adapter.built_in:
        known = own_parameters(adapter.solve)
        spec.check_parameters(known)
        options = {key: _checked(value, known[key], f"{adapter.name}'s {key}") for key, value in options.items()}
        if check := adapter.check_problem:  # what a solver can take may depend on them
            wanted = {key: options[key] for key in own_parameters(check) if key in options}
            adapter = replace(adapter, check_problem=partial(check, **wanted))
    return replace(adapter, solve=partial(adapter.solve, **options)) if options else adapter


def own_parameters(function: Callable[..., Any]) -> dict[str, Any]:
    """Of one of our functions: the keyword-only arguments, with their types."""
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.annotation for each in parameters if each.kind is each.KEYWORD_ONLY}


def keywords_of(function: Callable[..., Any], after: int) -> list[str] | None:
    """Of a user's function: the names that it takes after its first few arguments, or None if it takes any."""
    parameters = list(inspect.signature(function).parameters.values())
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return None
    either = [each.name for each in parameters[after:] if each.kind is each.POSITIONAL_OR_KEYWORD]
    return either + list(own_parameters(function))


def _checked(value: Any, kind: Any, name: str) -> Any:
    if get_origin(kind) is not Literal:
        return as_count(value, name) if kind is int else as_positive(value, name)
    if value not in get_args(kind):
        raise ValueError(f"{name} must be one of {', '.join(get_args(kind))}, not {value!r}")
    return value
