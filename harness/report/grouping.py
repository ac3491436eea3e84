"""Sorting results into groups."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from harness.measure.results import Result

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def by_solver(results: Iterable[Result]) -> dict[str, list[Result]]:
    return grouped(results, lambda result: result.solver)


def by_level(results: Iterable[Result]) -> dict[float, list[Result]]:
    """The loosest first."""
    return grouped(sorted(results, key=lambda result: -result.level), lambda result: result.level)


def at_tightest_level(results: list[Result]) -> list[Result]:
    tightest = min((result.level for result in results), default=None)
    return [result for result in results if result.level == tightest]


def has_seeds(results: list[Result]) -> bool:
    return len({result.key.seed for result in results}) > 1


def has_levels(results: list[Result]) -> bool:
    return len({result.level for result in results}) > 1
