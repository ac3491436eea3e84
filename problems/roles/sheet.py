"""A sheet is a table's typed columns, before they have roles. A table is a block of its numbers, with their labels."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from problems.arrays import Floats, Ints, as_floats, as_pairs, is_sparse
from problems.hints import Hints, Purpose
from problems.roles.names import may_be_key_and_value
from problems.rounding import DOUBLE, Precision, precision_of

Aside = tuple[int, str, bool]  # a line that is neither data nor header: its number, its text, and if it may be data
Coded = tuple[list[Any], Ints]  # a column's distinct cells as they first come, and each row's place among them


class Kind(Enum):
    """How a column is written."""

    WORDS = "words"
    QUOTED = "numbers that the file itself marks as labels"
    WHOLE = "whole numbers"
    FRACTIONS = "fractions"
    NUMBERS = "numbers of both kinds"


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


Cast = tuple[Table, dict[str, Table]]  # a sheet's cost or coordinates, and the masses that it holds for "a" and "b"


@dataclass(eq=False)
class Sheet:
    numbers: Any  # with NaN where a cell holds none, which is an error only if it is used; or a COO array
    header: Labels | None = None
    kinds: Sequence[Kind] = ()  # of each column, unless it is a bare array
    cells: Callable[[int], Coded] | None = None
    where: Callable[[int, int], str] = lambda row, column: f"entry [{row}, {column}]"
    fault: Callable[[int, int], str] = lambda row, column: " is NaN"  # why that cell is no number
    is_text: bool = False
    header_line: int = 0
    asides: Sequence[Aside] = ()
    suspect: str = ""  # a skipped line that may be data gone bad, to be named if a row turns out to be missing
    index: tuple[Labels, ...] = ()  # a frame's own
    precisions: Sequence[Precision] = ()  # of each column's type, if the source has types
    gaps: Any = None  # which cells forbid their pairs, if they are costs
    origin: str = ""
    hints: Hints = field(default_factory=Hints)
    labels: tuple[int, ...] = ()  # the columns that this reading takes for labels
    spare: dict[int, str] = field(default_factory=dict)  # those that it has no use for, and why
    notes: tuple[str, ...] = ()  # what was assumed
    warnings: tuple[str, ...] = ()
    doubt: str = ""  # why this reading needs the other tables to bear it out, and how else to settle it
    guess: str = ""  # what to warn of, if another reading fits as well

    def __post_init__(self) -> None:
        """`block` records what is used, so that whatever is not can be named."""
        self.is_sparse = is_sparse(self.numbers)
        self.used_rows = np.zeros(self.numbers.shape[0], bool)
        self.used_columns: set[int] = set()

    @cached_property
    def names(self) -> list[str]:
        return [str(name).strip() for name in self.header.values] if self.header else [""] * self.numbers.shape[1]

    @cached_property
    def data(self) -> list[int]:
        return sorted(set(range(self.numbers.shape[1])).difference(self.labels, self.spare))

    @property
    def heading(self) -> str:
        return f"line {self.header_line} ({', '.join(self.names[:4])[:40]!r}) is taken for the header"

    @property
    def if_titled(self) -> str:
        """Advice, if its header may as well be a key and its value, such as "Source,ACME"."""
        is_bare = self.header_line and Kind.WORDS not in self.kinds and not self.hints.header
        may_be_title = is_bare and may_be_key_and_value(self.names)
        return f"{self.heading}; if it is a title, use --header no" if may_be_title else ""

    def called(self, *columns: int) -> str:
        called = (repr(self.names[k]) if self.names[k] else f"column {k + 1}" for k in columns[:40])
        return ", ".join(called) + f" and {len(columns) - 40:,} more" * (len(columns) > 40)

    def find(self, name: str | None) -> int | None:
        """A column by its name, or else by its place from 1."""
        key, names = (name or "").strip(), [name.casefold() for name in self.names]
        if key and key.casefold() in names:
            return self.names.index(key) if key in self.names else names.index(key.casefold())
        return int(key) - 1 if key.isdecimal() and 0 < int(key) <= len(names) else None

    def picked(self) -> list[int]:
        """The columns that the user chose."""
        found = [k for k in map(self.find, self.hints.columns) if k is not None]
        if len(set(found)) < len(self.hints.columns):
            raise self.error(f"--columns must name different ones of {self.called(*range(len(self.names)))}")
        return found

    def coded(self, column: int) -> Coded:
        if self.cells:
            distinct, codes = self.cells(column)
            codes = codes[: len(self.numbers)]  # without a row of totals
            return distinct[: codes.max() + 1], codes
        values, codes = np.unique(self.numbers[:, column], return_inverse=True)
        return [int(value) if value.is_integer() else value for value in values.tolist()], codes

    def cell(self, row: int, column: int) -> str:
        distinct, codes = self.coded(column)
        return str(distinct[codes[row]])

    def is_whole(self, column: int) -> bool:
        return bool((np.rint(self.numbers[:, column]) == self.numbers[:, column]).all())

    def row_labels(self) -> tuple[Labels, ...]:
        own = (Labels(self.coded(k)[0], self.names[k]).picked(self.coded(k)[1].tolist()) for k in self.labels)
        return *own, *self.index

    def table(self, purpose: Purpose, columns: Sequence[int], rows: Sequence[int] | None = None) -> Table:
        labels = self.row_labels() if rows is None else tuple(each.picked(rows) for each in self.row_labels())
        header = self.header and self.header.picked(columns)
        coarsest = max((self.precisions[k] for k in columns if self.precisions), default=DOUBLE)
        return Table(self.block(purpose, columns, rows), self.origin, labels, header, coarsest)

    def masses(self, column: int, labels: tuple[Labels, ...]) -> Table:
        origin = f"the column {self.called(column)} of {self.origin}"
        precision = self.precisions[column] if self.precisions else DOUBLE
        return Table(self.block("masses", [column]), origin, labels, None, precision)

    def block(self, purpose: Purpose, columns: Sequence[int], rows: Sequence[int] | None = None) -> Floats:
        """Those cells' numbers, or an error that names the first that cannot serve."""
        if not columns:
            raise self.error(f"no column is left for its {purpose} ({self.where(0, -1)}{self.fault(0, -1)})")
        down = slice(None) if rows is None else list(rows)
        across = slice(None) if list(columns) == list(range(len(self.names))) else list(columns)
        self.used_rows[down] = True
        self.used_columns.update(columns)
        values, is_cost = np.ascontiguousarray(self.numbers[:, across][down]), purpose in ("cost", "pairs")
        if self.gaps is not None and is_cost:
            values = np.where(self.gaps[:, across][down], np.inf, values)
        least = 0.0 if purpose in ("masses", "image") else np.finfo(float).min
        if values.min(initial=0.0) >= least and (is_cost or values.max(initial=0.0) < np.inf):
            return values
        row, column = np.argwhere(~(values >= least) | (np.isinf(values) & (not is_cost)))[0].tolist()
        cell, value = (row if rows is None else rows[row], columns[column]), values[row, column]
        cause = " is infinite; only a cost may be +inf" if np.isinf(value) else " is negative, which a mass cannot be"
        raise self.refusal(purpose, *cell, self.fault(*cell) if np.isnan(value) else cause)

    def refusal(self, purpose: Purpose, row: int, column: int, cause: str) -> ValueError:
        """Of a cell, with every way out that may apply."""
        mark = self.cell(row, column)
        forbid = self.hints.advice(f"--forbidden={shlex.quote(mark)}", f"pass forbidden=[{mark or None!r}]")
        ways = {
            f'if it means "no route", write inf or {forbid}': purpose in ("cost", "pairs"),
            "if its line is a header, use --header yes": self.is_text and row == 0 and not self.header,
            "if its column holds labels, use --index yes": self.is_text and column == 0 and purpose != "masses",
            "to leave its column out, use --columns": purpose == "points" and not self.hints.in_python,
            "if its line is no data, remove it": self.is_text,
        }
        return self.error("; ".join([self.where(row, column) + cause, *filter(ways.get, ways)]))

    def warn(self, text: str) -> None:
        self.warnings += (text,)

    def error(self, cause: str) -> ValueError:
        return ValueError(f"{self.origin}: {cause}")


def array_sheet(values: Any, name: str, may_be_sparse: bool = False) -> Sheet:
    """A vector becomes a column."""
    if may_be_sparse and is_sparse(values):
        pairs, doubts = as_pairs(values)
        return Sheet(pairs, warnings=doubts)
    if (array := as_floats(values, name, copy=False)).ndim not in (1, 2):
        raise ValueError(f"{name} must be a vector or a table, but its shape is {array.shape}")
    return Sheet(array.reshape(len(array), -1), precisions=[precision_of(values)] * (array.size // len(array)))
