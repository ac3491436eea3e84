"""The problems of one call, as NumPy arrays whose leading axes broadcast. No array is repeated in memory."""

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, SupportsInt

import numpy as np

from drot.recent import Recent
from problems import Problem
from problems.arrays import Floats, Ints, as_floats
from problems.costs import point_cost
from problems.problem import Gamma
from problems.regularizers import regularizer_pair
from problems.rounding import Precision, precision_of
from solvers import NotSolved


class Options(NamedTuple):
    regularizer: str | Sequence[str] = "exact"
    gamma: Gamma = None
    mass: float | None = None
    threads: int | None = None
    metric: str | None = None  # if the costs are between points
    device: str | None = None
    recent: Recent | None = None  # if a lone problem is likely to be near earlier ones


class Part(NamedTuple):
    """One argument: its distinct items along one axis, and the leading axes that they came in."""

    items: Floats
    axes: tuple[int, ...]
    precision: Precision

    @classmethod
    def of(cls, values: Any, name: str, rank: int) -> "Part":
        """An item has `rank` axes."""
        is_plain = type(values) is np.ndarray
        if is_plain and 0 in values.strides and values.size:  # it has been broadcast already
            values = values[tuple(slice(None if step else 1) for step in values.strides[:-rank])]
        array = np.zeros(np.shape(values)) if has_no_entries(values) else as_floats(values, name, copy=False)
        if array.ndim < rank:
            wanted = "a vector of masses" if rank == 1 else "a matrix"
            raise ValueError(f"{name} must be {wanted}, or a stack of them, but its shape is {array.shape}")
        axes = array.shape[:-rank]
        return cls(array.reshape(math.prod(axes), *array.shape[-rank:]), axes, precision_of(values))

    def picks(self, places: tuple[Ints, ...]) -> Ints | int:
        """Which item each of some problems has, given their places along the batch's axes."""
        if len(self.items) == 1:
            return 0
        return np.ravel_multi_index(places[len(places) - len(self.axes) :], self.axes, mode="clip")


def has_no_entries(values: Any) -> bool:
    return 0 in getattr(values, "shape", ()) or (isinstance(values, list | tuple) and not len(values))


@dataclass
class Batch:
    """The parts are the two sides' masses, and then a matrix or two sets of points."""

    parts: Sequence[Part]
    axes: tuple[int, ...]
    options: Options
    shape: tuple[int, int] = field(init=False)
    count: int = field(init=False)

    def __post_init__(self) -> None:
        self.shape = self.parts[0].items.shape[1], self.parts[1].items.shape[1]
        self.count = math.prod(self.axes)
        self.kinds = regularizer_pair(self.options.regularizer)

    @classmethod
    def of(cls, a: Any, b: Any, costs: dict[str, Any], options: Options) -> "Batch":
        """Masses of None are uniform."""
        parts = [Part.of(values, name, 2) for name, values in costs.items()]
        shape = parts[0].items.shape[1], parts[-1].items.shape[1 if options.metric else 2]
        a, b = (
            np.full(size, 1 / (size or 1)) if masses is None else masses
            for masses, size in zip((a, b), shape, strict=True)
        )
        batch = cls([Part.of(a, "a", 1), Part.of(b, "b", 1), *parts], common_axes(a, b, costs), options)
        if batch.shape != shape:
            raise ValueError(
                f"mismatched shapes: the cost is {shape[0]} × {shape[1]}, "
                f"but a has {batch.shape[0]} masses and b has {batch.shape[1]}"
            )
        return batch

    def picks(self, span: range) -> Ints:
        """For each of these problems, its item of each part."""
        picks = np.zeros((len(span), len(self.parts)), np.int64)
        if self.count > 1:
            places = np.unravel_index(np.arange(span.start, span.stop), self.axes)
            for column, part in enumerate(self.parts):
                picks[:, column] = part.picks(places)
        return picks

    def masses(self) -> tuple[Floats, Floats]:
        """Of each side, with a row for each problem."""
        picks = self.picks(range(self.count))
        return self.parts[0].items[picks[:, 0]], self.parts[1].items[picks[:, 1]]

    def matrices(self, span: range) -> Floats:
        """Of these problems, whose costs are between points."""
        assert self.options.metric
        x, y = self.parts[2:]
        matrices = np.empty((len(span), *self.shape))
        for k, picks in enumerate(self.picks(span)):
            with self.naming(span[k]):
                matrices[k] = point_cost(x.items[picks[2]], y.items[picks[3]], self.options.metric).dense()
        return matrices

    def naming(self, number: int) -> AbstractContextManager[None]:
        return naming(np.unravel_index(number, self.axes))

    def problem(self, picks: Ints) -> Problem:
        a, b, *costs = (part.items[pick] for part, pick in zip(self.parts, picks, strict=True))
        cost = point_cost(costs[0], costs[1], self.options.metric) if self.options.metric else costs[0]
        precisions = self.parts[0].precision, self.parts[1].precision
        return Problem(a, b, cost, self.options.gamma, self.options.regularizer, _precisions=precisions)


@contextmanager
def naming(place: Sequence[SupportsInt]) -> Iterator[None]:
    """Errors say which problem they are about, unless there is only one."""
    try:
        yield
    except (ValueError, NotSolved) as error:
        if place:
            error.args = (f"problem {list(map(int, place))}: {error}", *error.args[1:])
        raise


def common_axes(a: Any, b: Any, costs: dict[str, Any]) -> tuple[int, ...]:
    axes = {"a": np.shape(a)[:-1], "b": np.shape(b)[:-1]} | {name: np.shape(own)[:-2] for name, own in costs.items()}
    if not any(axes.values()):
        return ()
    try:
        return np.broadcast_shapes(*axes.values())
    except ValueError:
        given = ", ".join(f"{name} has {tuple(own)}" for name, own in axes.items() if own)
        raise ValueError(f"mismatched shapes: the leading axes do not broadcast, as {given}") from None
