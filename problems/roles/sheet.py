"""A sheet is a table's typed columns, before they have roles. A table is a block of its numbers, with their labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.hints import Purpose
from problems.rounding import DOUBLE, Precision

NodeLabels = tuple[Sequence[Any] | None, Sequence[Any] | None]
Coded = tuple[list[Any], Ints]  # a column's distinct cells as they first come, and each row's place among them


class Kind(Enum):
    """How a column is written."""

    WORDS = auto()
    QUOTED = auto()  # numbers that the file itself marks as labels
    WHOLE = auto()
    FRACTIONS = auto()
    NUMBERS = auto()  # of both kinds, or it cannot be told


class Labels(NamedTuple):
    values: Sequence[Any]
    name: str = ""  # of the column or the index that holds them
    is_reordered: bool = False  # a list of pairs has them in no order of their own

    def picked(self, which: Sequence[int]) -> "Labels":
        return self._replace(values=[self.values[k] for k in which])


class Table(NamedTuple):
    values: Any  # two-dimensional: floats, or a COO array of the pairs that are listed
    origin: str  # what messages call it
    rows: tuple[Labels, ...] = ()  # each column of labels
    columns: Labels | None = None
    precision: Precision = DOUBLE  # of the type that the values came in

    def transposed(self) -> "Table":
        rows = (self.columns,) if self.columns else ()
        return self._replace(values=self.values.T, rows=rows, columns=next(iter(self.rows), None))


class Cast(NamedTuple):
    """A sheet's cost or coordinates, and the masses that it holds for the sides "a" and "b"."""

    table: Table
    masses: dict[str, Table]


@dataclass(frozen=True, eq=False)
class Sheet:
    numbers: Any  # with NaN where a cell holds none, which is an error only if it is used; or a COO array
    header: Labels | None = None
    kinds: Sequence[Kind] = ()  # of each column, unless it is a bare array
    cells: Callable[[int], Coded] | None = None
    where: Callable[[int, int], str] = lambda row, column: f"entry [{row}, {column}]"
    fault: Callable[[int, int], str] = lambda row, column: " is NaN"  # why that cell is no number
    index: tuple[Labels, ...] = ()  # a frame's own
    precisions: Sequence[Precision] = ()  # of each column's type, if the source has types
    is_text: bool = False
    gaps: Any = None  # which cells are missing, if that forbids their pairs
    origin: str = ""
    labels: tuple[int, ...] = ()  # the columns that this reading takes for labels
    notes: tuple[str, ...] = ()  # what was assumed
    warnings: tuple[str, ...] = ()
    doubt: str = ""  # why this reading needs the other tables to bear it out, and how else to settle it
    guess: str = ""  # what to warn of, if another reading fits as well
    suspect: str = ""  # a skipped line that may be data gone bad, to be named if a row turns out to be missing

    @property
    def is_sparse(self) -> bool:
        return sparse.issparse(self.numbers)

    @cached_property
    def names(self) -> list[str]:
        return [str(name).strip() for name in self.header.values] if self.header else [""] * self.numbers.shape[1]

    @cached_property
    def data(self) -> list[int]:
        """The columns that are no labels."""
        return sorted(set(range(self.numbers.shape[1])).difference(self.labels))

    def called(self, column: int) -> str:
        return repr(self.names[column]) if self.names[column] else f"column {column + 1}"

    def find(self, name: str | None) -> int | None:
        """A column by its name, or else by its place from 1."""
        key, names = (name or "").strip(), [name.casefold() for name in self.names]
        if key and key.casefold() in names:
            return self.names.index(key) if key in self.names else names.index(key.casefold())
        return int(key) - 1 if key.isdecimal() and 0 < int(key) <= len(names) else None

    def pick(self, names: Sequence[str]) -> list[int]:
        found = [k for k in map(self.find, names) if k is not None]
        if len(set(found)) < len(names):
            there = ", ".join(map(self.called, range(min(40, len(self.names)))))
            raise self.error(f"--columns must name different ones among its own: {there}")
        return found

    def coded(self, column: int) -> Coded:
        if self.cells:
            return self.cells(column)
        distinct, codes = np.unique(self.numbers[:, column], return_inverse=True)
        return [int(value) if value.is_integer() else value for value in distinct.tolist()], codes

    def is_whole(self, column: int) -> bool:
        return bool((np.rint(self.numbers[:, column]) == self.numbers[:, column]).all())

    def row_labels(self) -> tuple[Labels, ...]:
        coded = [(self.coded(k), self.names[k]) for k in self.labels]
        return (
            *(Labels([distinct[k] for k in codes.tolist()], name) for (distinct, codes), name in coded),
            *self.index,
        )

    def table(self, purpose: Purpose, columns: Sequence[int], rows: Sequence[int] | None = None) -> Table:
        labels = self.row_labels() if rows is None else tuple(each.picked(rows) for each in self.row_labels())
        header = self.header and self.header.picked(columns)
        return Table(self.block(purpose, columns, rows), self.origin, labels, header, self.precision(columns))

    def precision(self, columns: Sequence[int]) -> Precision:
        """That of the coarsest of them."""
        return max((self.precisions[k] for k in columns if self.precisions), default=DOUBLE)

    def block(self, purpose: Purpose, columns: Sequence[int], rows: Sequence[int] | None = None) -> Floats:
        """Those cells' numbers, or an error that names the first that cannot serve."""
        if not columns:
            first = self.labels[-1]
            raise self.error(
                f"every column holds labels, and none numbers ({self.where(0, first)}{self.fault(0, first)})"
            )
        is_all = list(columns) == list(range(self.numbers.shape[1]))
        values = self.numbers if is_all else np.ascontiguousarray(self.numbers[:, columns])
        values = values if rows is None else values.take(rows, axis=0)
        is_cost = purpose in ("cost", "pairs")
        if self.gaps is not None and is_cost:
            values = np.where(self.gaps[np.ix_(range(len(values)) if rows is None else rows, columns)], np.inf, values)
        lowest = values.min(initial=0.0)
        if np.isnan(lowest):
            bad, cause = np.isnan(values), ""
        elif lowest == -np.inf or (not is_cost and values.max(initial=0.0) == np.inf):
            bad, cause = (
                values == -np.inf if is_cost else np.isinf(values),
                " is infinite; only a cost may be, and only +inf",
            )
        elif lowest < 0 and purpose in ("masses", "image"):
            bad, cause = values < 0, " is negative, which a mass cannot be"
        else:
            return values
        row, column = map(int, np.unravel_index(bad.argmax(), bad.shape))
        cell = row if rows is None else rows[row], columns[column]
        raise self.error(self.where(*cell) + (cause or self.fault(*cell) + "; inf would forbid the pair" * is_cost))

    def error(self, cause: str) -> ValueError:
        return ValueError(f"{self.origin}: {cause}")
