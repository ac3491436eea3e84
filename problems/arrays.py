"""Turn whatever a caller passes into read-only float64 arrays, or say what is wrong with it."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
NodeLabels: TypeAlias = tuple[Sequence[Any] | None, Sequence[Any] | None]

INFINITY_BITS = 0x7FF << 52
PADDING = "its zeros were taken for the padding of its blocks, and are forbidden; if they are free, pass its tocoo()"
FREE_ZEROS = "the zeros on its diagonals were taken for free pairs; if they are only padding, pass its tocsr()"


def has_labels(values: Any) -> bool:
    """Whether it is a frame or a dict, without importing a library, which takes longer than most solves."""
    if type(values) is np.ndarray:
        return False
    is_frame = hasattr(values, "iloc") or hasattr(values, "to_pandas") or hasattr(values, "__arrow_c_stream__")
    return is_frame or (isinstance(values, Mapping) and not sparse.issparse(values))


def is_sparse(values: Any) -> bool:
    """Whether it is a sparse matrix of SciPy or torch."""
    return sparse.issparse(values) or (hasattr(values, "detach") and "sparse" in str(getattr(values, "layout", "")))


def as_floats(values: Any, name: str, *, copy: bool = True) -> Floats:
    """A C-ordered, read-only array. Without `copy` it may be a view; the caller's own flags stay as they were."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.size:  # the checks cost a small solve much
        array = values.copy() if copy else np.asarray(values, order="C").view()
        array.setflags(write=False)
        return array
    if is_sparse(values) or hasattr(values, "todense"):
        raise ValueError(
            f"{name} is a sparse array; make it dense if its missing entries are zeros, "
            "or use Problem.from_sparse if they are forbidden pairs"
        )
    if isinstance(values, Mapping):
        raise ValueError(f"{name} is a dict, and an array is needed here")
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        given = np.asarray(_without_tensors(values))
        if given.dtype.kind in "cmM":
            raise TypeError(f"its type is {given.dtype}")
        array = np.array(given, dtype=np.float64, order="C", copy=copy or None).view()
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    array.flags.writeable = False
    return array


def _without_tensors(values: Any) -> Any:
    """A torch tensor may need gradients, be on a GPU, or have a type that NumPy lacks. So may those in a list."""
    first = values
    while isinstance(first, list | tuple) and first:
        first = first[0]
    if not hasattr(first, "detach"):
        return values
    if first is not values:
        return list(map(_without_tensors, values))
    values = values.detach().cpu()
    return np.asarray(values.double() if values.is_floating_point() else values)


def as_pairs(matrix: Any) -> tuple[sparse.coo_array, tuple[str, ...]]:
    """The entries that a sparse matrix stores, with a warning if some of its zeros may or may not be meant."""
    if matrix.ndim != 2:
        raise ValueError(f"a sparse cost must be a matrix, but its shape is {tuple(matrix.shape)}")
    if not sparse.issparse(matrix):
        if matrix.dense_dim() or "sparse_b" in str(matrix.layout):
            raise ValueError("cost is a sparse tensor of blocks, whose zeros may be padding; pass one of single pairs")
        tensor = matrix.detach().cpu().to_sparse_coo().coalesce()
        return sparse.coo_array((_without_tensors(tensor.values()), tensor.indices().numpy()), shape=tensor.shape), ()
    if matrix.format == "dia":  # SciPy's own conversion drops the zeros
        rows = np.arange(min(matrix.shape[1], matrix.data.shape[1])) - matrix.offsets[:, None]
        diagonals, columns = np.nonzero((rows >= 0) & (rows < matrix.shape[0]))
        costs = matrix.data[diagonals, columns]
        is_mixed = len(np.intersect1d(diagonals[costs == 0], diagonals[costs != 0])) > 0
        return sparse.coo_array((costs, (rows[diagonals, columns], columns)), matrix.shape), (FREE_ZEROS,) * is_mixed
    pairs = sparse.coo_array(matrix, copy=matrix.format == "bsr")
    is_padded = matrix.format == "bsr" and matrix.blocksize != (1, 1) and not pairs.data.all()
    if is_padded:
        pairs.eliminate_zeros()
    return pairs, (PADDING,) * is_padded


def as_costs(values: Floats, forbidden: Sequence[Any], maximize: bool) -> Floats:
    """With inf for the marks that are numbers, and negated if they are profits, of which either infinity forbids."""
    if not (forbidden or maximize):
        return values
    marks = [_as_number(mark) for mark in forbidden]
    is_forbidden = np.isin(values, marks) | (np.isnan(values) & any(mark is None or mark != mark for mark in forbidden))
    if maximize:
        return np.where(is_forbidden | (np.abs(values) >= np.finfo(float).max), np.inf, 0.0 - values)
    return np.where(is_forbidden, np.inf, values)


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def listed(labels: Sequence[Any], most: int = 5, spelt: Callable[[Any], str] = repr) -> str:
    """The first few, for a message."""
    shown = (label if isinstance(label, str) and label.isdecimal() else spelt(label) for label in labels[:most])
    return ", ".join(each[:60] for each in shown) + f" and {len(labels) - most:,} more" * (len(labels) > most)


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
    bits = masses.view(np.uint64)  # in which NaN and all negative numbers come after inf, so that one pass tells
    if bits.item(bits.argmax()) >= INFINITY_BITS:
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
    if not 0 < (number := _as_number(value)) < math.inf:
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
