"""Numbers with names for their rows and columns, from a DataFrame or from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arrays import Floats, as_floats


class Labels(NamedTuple):
    values: Sequence[Any]
    name: str = ""  # of the column or the index that holds them
    place: int = -1  # of that column among the file's

    def picked(self, which: Sequence[int] | np.ndarray) -> "Labels":
        return self._replace(values=[self.values[k] for k in which])


@dataclass(frozen=True, eq=False)
class Table:
    values: Any  # two-dimensional: floats, or a COO array of the pairs that are listed
    rows: tuple[Labels, ...] = ()  # each column of labels
    columns: Labels | None = None
    notes: tuple[str, ...] = ()  # what was assumed
    doubt: str = ""  # why this reading of a file needs the other files to bear it out, and how else to settle it
    suspect: str = ""  # a skipped line that may be data gone bad, to be named if a row turns out to be missing
    lines: Sequence[int] = ()  # the file's line of each row

    @property
    def is_sparse(self) -> bool:
        return sparse.issparse(self.values)

    @property
    def names(self) -> list[str]:
        """Of the columns, or nothing."""
        return [str(name).strip() for name in self.columns.values] if self.columns else []

    def where(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, value {column + 1}" if len(self.lines) else f"entry [{row}, {column}]"

    def with_columns(self, which: Sequence[int]) -> "Table":
        return replace(
            self, values=self.values.take(which, axis=1), columns=self.columns and self.columns.picked(which)
        )

    def with_rows(self, which: Sequence[int]) -> "Table":
        rows, lines = tuple(labels.picked(which) for labels in self.rows), [self.lines[k] for k in which if self.lines]
        return replace(self, values=self.values.take(which, axis=0), rows=rows, lines=lines)

    def without_column(self, place: int) -> "Table":
        return self.with_columns([k for k in range(self.values.shape[1]) if k != place])

    def column(self, place: int) -> "Table":
        return self.with_columns([place])

    def transposed(self) -> "Table":
        return Table(self.values.T, (self.columns,) if self.columns else (), self.rows[0] if self.rows else None)


def whole_numbers(values: Floats, name: str = "", place: int = -1) -> Labels:
    """Labels from ids that were read as numbers."""
    return Labels([int(value) if value.is_integer() else value for value in values.tolist()], name, place)


def is_pandas(values: Any) -> bool:
    """Without importing it, which takes longer than most problems take to solve."""
    return hasattr(values, "iloc") and hasattr(values, "axes")


def index_labels(index: Any) -> Labels:
    return Labels(list(index), " ".join(str(name) for name in index.names if name is not None))


def table_of(values: Any, name: str) -> Table:
    """From a pandas object, or from plain numbers. A vector becomes a column."""
    array = as_floats(values, name, copy=False)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2:
        raise ValueError(f"{name} must be a vector or a table, but its shape is {array.shape}")
    if not is_pandas(values):
        return Table(array)
    return Table(array, (index_labels(values.index),), index_labels(values.columns) if values.ndim == 2 else None)
