"""The forms in which a call's arrays may come: lists of problems, and masses or axes that are left out."""

from collections.abc import Callable, Sequence
from typing import Any

from drot.batch import naming
from problems.arrays import as_floats

RANKS = {"a": 1, "b": 1}  # of one problem's array; the others are matrices


def for_each_listed(call: Callable[..., Any], arguments: dict[str, Any]) -> list[Any] | None:
    """The result for each problem, or None if no argument is a list with an array for each."""
    lists = {name: own for name, own in arguments.items() if _is_listed(own, RANKS.get(name, 2))}
    if not lists:
        return None
    if len({len(own) for own in lists.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(own)}" for name, own in lists.items())
        raise ValueError(f"the lists must hold equally many problems, but {lengths}")
    results = []
    for place, items in enumerate(zip(*lists.values(), strict=True)):
        with naming([place]):
            results.append(call(**(arguments | dict(zip(lists, items, strict=True)))))
    return results


def _is_listed(values: Any, rank: int) -> bool:
    if not isinstance(values, list | tuple):
        return False
    if not len(values):
        return rank == 2  # POT reads an empty list of masses as uniform ones
    return values[0] is None or _depth(values[0]) >= rank


def _depth(values: Any) -> int:
    if isinstance(values, list | tuple):
        return 1 + _depth(values[0]) if len(values) else 1
    return getattr(values, "ndim", 0)


def aligned(arguments: dict[str, Any]) -> Sequence[Any]:
    """As arrays with equally many leading axes, which `vmap` needs. Masses that are left out stay None."""
    arrays = {name: _as_array(own, name) for name, own in arguments.items()}
    leading = {name: own.ndim - RANKS.get(name, 2) for name, own in arrays.items() if own is not None}
    most = max(leading.values())
    return [
        own if not 0 <= leading.get(name, most) < most else own[(None,) * (most - leading[name])]
        for name, own in arrays.items()
    ]


def _as_array(values: Any, name: str) -> Any:
    if name in RANKS and (values is None or (isinstance(values, list | tuple) and not len(values))):
        return None
    if not hasattr(values, "ndim") or hasattr(values, "to_numpy"):
        values = as_floats(values, name)
    return values[:, None] if name in ("x", "y") and values.ndim == 1 else values  # points on a line
