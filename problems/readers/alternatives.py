"""Whole numbers in the first row or columns may be labels or data. These give each reading, the likelier first."""

import re
from dataclasses import replace

import numpy as np

from problems.labelled.costs import as_pairs, end_columns
from problems.labelled.points import is_mass_name
from problems.labelled.table import Labels, Table, whole_numbers
from problems.readers.hints import Hints, Role
from problems.readers.layout import counts_up
from problems.readers.numbers import WHOLE

COORDINATE = re.compile(r"[xyztuv]|[a-z]*[ _.]?\d+|pos(ition)?|time|lat.*|lon.*|row", re.IGNORECASE)


def _distinct_whole(cells: list[str]) -> bool:
    return all(map(WHOLE.fullmatch, cells)) and len(set(cells)) == len(cells)


def with_or_without_header(table: Table, sample: list[list[str]], labelled: bool) -> list[Table]:
    """`sample` has the first rows' cells. For unnamed columns pandas writes 0, 1, 2, ..."""
    values, line, (first, *others) = table.values, table.lines[0], sample
    fractional = not any(WHOLE.fullmatch(cell) for row in others for cell in row)
    from_zero = counts_up(first, starts=(0,))
    numbered = counts_up(first, starts=()) and len(first) > 2
    stands_out = fractional and len(first) > 1 and _distinct_whole(first) and (labelled or numbered)
    if not others or not (from_zero or stands_out or (labelled and numbered and len(first) > 3)):
        return [table]
    doubt = f"line {line} ({', '.join(first[:4])}) may be a header or data; say which with --header yes or --header no"
    as_data = replace(table, notes=(*table.notes, f"read line {line} as data; if it is a header, use --header yes"))
    rows = tuple(labels._replace(values=labels.values[1:], name=str(labels.values[0])) for labels in table.rows)
    as_header = Table(values[1:], rows, Labels(first), table.notes, suspect=table.suspect, lines=table.lines[1:])
    if from_zero and fractional and len(first) > 1 and values[1:].size > 8:
        return [as_header, replace(as_data, doubt=doubt)]
    if not fractional and (np.array_equal(values[0], values[:, 0]) or len(first) == 1 or values.size <= 8):
        return [as_data, replace(as_header, doubt=doubt)]
    return [replace(as_data, doubt=doubt), replace(as_header, doubt=doubt)]


def with_or_without_index(table: Table, sample: list[list[str]], role: Role) -> list[Table]:
    values, names = table.values, table.names
    sample = sample[1:] if len(sample) > len(values) else sample  # its first row was taken as the header
    if names and is_mass_name(names[0]) and role != "cost":  # masses are no index, but their ids may follow them
        if role != "masses" or len(names) != 2 or is_mass_name(names[1]) or not _whole(values[:, 1]):
            return [table]
        return [replace(table.without_column(1), rows=(whole_numbers(values[:, 1], names[1], 1),))]
    if values.shape[1] < 2 or not all(WHOLE.fullmatch(row[0]) for row in sample):
        return [table]
    counting = values[0, 0] in (0, 1) and (np.diff(values[:, 0]) == 1).all()
    fractional = not any(WHOLE.fullmatch(cell) for row in sample for cell in row[1:])
    distinct = len(np.unique(values[:, 0])) == len(values)
    as_index = replace(table.without_column(0), rows=(whole_numbers(values[:, 0], names[0] if names else "", 0),))
    if role == "masses":  # two columns can be nothing else
        return [as_index if len(values) > 1 and (counting or (distinct and bool(names or fractional))) else table]

    # R names an index X when it saves a table that it has read.
    coordinate = names and COORDINATE.fullmatch(names[0]) and (names[0] != "X" or names[1] == "Y")
    if coordinate or not (counting or (names and distinct and fractional)):
        return [table]
    doubt = f"line {table.lines[0]}: the first column may be an index or data; say which with --index yes or --index no"
    if len(values) < 3:
        return [table, replace(as_index, doubt=doubt)]
    as_data = replace(table, notes=(*table.notes, "read the first column as data; if it is an index, use --index yes"))
    if not (fractional or names) and (len(values) < 5 or np.array_equal(values[0], values[:, 0])):
        return [as_data, replace(as_index, doubt=doubt)]
    return [replace(as_data, doubt=doubt), replace(as_index, doubt=doubt)]


def perhaps_pairs(table: Table, role: Role, hints: Hints) -> list[Table]:
    """A cost may list pairs, one a line, and not be a matrix."""
    if table.is_sparse:
        if role not in ("cost", "pairs", "masses"):
            return [replace(table, values=_filled(table, hints))]
        return [table]
    if role != "cost":
        return [as_pairs(table)] if role == "pairs" else [table]
    values, named = table.values, end_columns([labels.name for labels in table.rows] + table.names)
    repeating = [labels for labels in table.rows if labels.place < 3 and len(set(labels.values)) < len(labels.values)]
    if (named and len(table.rows) > 1) or (len(table.rows) > 1 and repeating and table.rows[0] in repeating):
        return [as_pairs(table)]
    ends = [labels.values for labels in table.rows] + [column.tolist() for column in values.T[:2] if _whole(column)]
    if len(table.rows) + values.shape[1] != 3 or len(ends) < 2 or len(values) < 4 or hints.index is False:
        return [table]
    pairs = list(zip(*ends[:2], strict=True))
    sizes = [len(set(end)) for end in ends[:2]]
    orderly = len(pairs) == sizes[0] * sizes[1] or (not table.rows and pairs == sorted(pairs))
    if (
        len(set(pairs)) < len(pairs)
        or max(sizes) == len(pairs)
        or not (orderly or repeating or not _whole(values[:, -1]))
    ):
        return [table]
    doubt = "it may list pairs, one a line; if so give it with --pairs, and if it is a matrix use --index no"
    return [replace(table, doubt=doubt), replace(as_pairs(table), doubt=doubt)]


def _whole(values: np.ndarray) -> bool:
    return bool((values == np.rint(values)).all() and np.isfinite(values).all())


def _filled(table: Table, hints: Hints) -> np.ndarray:
    """In points or an image, what a sparse array leaves out is zero."""
    hints.check_fits(8 * table.values.shape[0] * table.values.shape[1], "filling in its zeros")
    return table.values.toarray()
