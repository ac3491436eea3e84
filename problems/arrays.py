"""Turn whatever a caller passes into read-only float64 arrays, or say what is wrong with it."""

import math
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]


def as_floats(values: Any, name: str, *, copy: bool = True) -> Floats:
    """A C-ordered, read-only array. Without `copy` it may be a view; the caller's own flags stay as they were."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.size:  # the checks cost a small solve much
        array = np.array(values, order="C", copy=copy or None).view()
        array.flags.writeable = False
        return array
    if sparse.issparse(values):
        raise ValueError(f"{name} is a sparse array; if its missing entries are zeros, pass its toarray()")
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them first")
    if hasattr(values, "detach"):  # a torch tensor may need gradients, be on a GPU, or have a type that NumPy lacks
        values = values.detach().cpu()
        values = values.double() if values.is_floating_point() else values
    try:
        given = np.asarray(values)
        if given.dtype.kind in "cmM":
            raise TypeError(f"its type is {given.dtype}")
        array = np.array(given, dtype=np.float64, order="C", copy=copy or None).view()
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    array.flags.writeable = False
    return array


def refuse(array: Floats, bad: NDArray[np.bool_], name: str, rule: str) -> None:
    """Raise for the first entry marked `bad`."""
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        value = "NaN" if np.isnan(array[index]) else f"{array[index]:g}"
        raise ValueError(f"{name}[{', '.join(map(str, index))}] is {value}: {rule}")


def as_masses(values: Any, name: str) -> Floats:
    masses = as_floats(values, name)
    if masses.ndim == 2 and 1 in masses.shape:  # a row or a column of a table
        masses = masses.reshape(-1)
    if masses.ndim != 1:
        raise ValueError(f"{name} must be a vector of masses, but its shape is {masses.shape}")
    if np.count_nonzero((masses >= 0) & (masses < np.inf)) < len(masses):
        refuse(masses, ~np.isfinite(masses), name, "masses must be finite")
        refuse(masses, masses < 0, name, "masses cannot be negative")
    return masses


def as_points(values: Any, name: str) -> Floats:
    points = as_floats(values, name)
    if points.ndim not in (1, 2):
        raise ValueError(f"{name} must hold one point a row, but its shape is {points.shape}")
    refuse(points, ~np.isfinite(points), name, "coordinates must be finite")
    return points.reshape(len(points), -1)


def as_count(value: Any, name: str) -> int:
    if not (isinstance(value, Integral) and int(value) >= 1):
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def as_positive(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}")
    return number


def ascending(values: Floats) -> Ints:
    """As argsort, for finite values. A plain sort is far quicker, so each carries its index in its last digits."""
    digits = (1 << len(values).bit_length()) - 1
    tagged = values.view(np.int64) & ~digits
    tagged |= np.arange(len(values))
    tagged.view(np.float64).sort()
    order = tagged & digits
    is_tied = np.zeros(len(values), bool)  # in the digits that are left
    is_tied[1:] = (tagged[1:] ^ tagged[:-1]).view(np.uint64) <= digits
    is_tied[:-1] |= is_tied[1:]
    tied = order[is_tied]
    order[is_tied] = tied[np.argsort(values.take(tied))]
    return order
