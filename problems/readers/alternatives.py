"""A first row or column of whole numbers may be labels or data. These give both readings, the likelier first."""

import re
from dataclasses import replace

import numpy as np

from problems.readers.layout import counts_up
from problems.readers.numbers import WHOLE
from problems.readers.reading import Reading, Role

COORDINATE = re.compile(r"[xyztuv]|[a-z]*[ _.]?\d+|pos(ition)?|time|lat.*|lon.*|row", re.IGNORECASE)


def _distinct_whole(cells: list[str]) -> bool:
    return all(map(WHOLE.fullmatch, cells)) and len(set(cells)) == len(cells)


def with_or_without_header(reading: Reading, sample: list[list[str]], labelled: bool) -> list[Reading]:
    """`sample` has the first rows' cells. For unnamed columns pandas writes 0, 1, 2, ..."""
    values, line, (first, *others) = reading.values, reading.lines[0], sample
    fractional = not any(WHOLE.fullmatch(cell) for row in others for cell in row)
    from_zero = counts_up(first, starts=(0,))
    numbered = counts_up(first, starts=()) and len(first) > 2
    stands_out = fractional and len(first) > 1 and _distinct_whole(first) and (labelled or numbered)
    if not others or not (from_zero or stands_out or (labelled and numbered and len(first) > 3)):
        return [reading]
    doubt = f"line {line} ({', '.join(first[:4])}) may be a header or data; say which with --header yes or --header no"
    as_data = replace(reading, notes=(*reading.notes, f"read line {line} as data; if it is a header, use --header yes"))
    as_header = Reading(values[1:], (*reading.notes, f"skipped line {line} as the header"), lines=reading.lines[1:])
    if from_zero and fractional and len(first) > 1 and values[1:].size > 8:
        return [as_header, replace(as_data, doubt=doubt)]
    if not fractional and (np.array_equal(values[0], values[:, 0]) or len(first) == 1 or values.size <= 8):
        return [as_data, replace(as_header, doubt=doubt)]
    return [replace(as_data, doubt=doubt), replace(as_header, doubt=doubt)]


def with_or_without_index(reading: Reading, sample: list[list[str]], role: Role) -> list[Reading]:
    values, names = reading.values, reading.column_names
    sample = sample[1:] if len(sample) > len(values) else sample  # its first row was taken as the header
    if values.shape[1] < 2 or not all(WHOLE.fullmatch(row[0]) for row in sample):
        return [reading]
    counting = values[0, 0] in (0, 1) and (np.diff(values[:, 0]) == 1).all()
    fractional = not any(WHOLE.fullmatch(cell) for row in sample for cell in row[1:])
    distinct = len(np.unique(values[:, 0])) == len(values)
    notes = (*reading.notes, "skipped the first column as an index")
    as_index = replace(reading, values=values[:, 1:], notes=notes, column_names=names[1:])
    if role == "masses":  # two columns can be nothing else
        return [as_index if len(values) > 1 and (counting or (distinct and bool(names or fractional))) else reading]

    # R names an index X when it saves a table that it has read.
    coordinate = names and COORDINATE.fullmatch(names[0]) and (names[0] != "X" or names[1] == "Y")
    if coordinate or not (counting or (names and distinct and fractional)):
        return [reading]
    doubt = (
        f"line {reading.lines[0]}: the first column may be an index or data; say which with --index yes or --index no"
    )
    if len(values) < 3:
        return [reading, replace(as_index, doubt=doubt)]
    as_data = replace(
        reading, notes=(*reading.notes, "read the first column as data; if it is an index, use --index yes")
    )
    if not (fractional or names) and (len(values) < 5 or np.array_equal(values[0], values[:, 0])):
        return [as_data, replace(as_index, doubt=doubt)]
    return [replace(as_data, doubt=doubt), replace(as_index, doubt=doubt)]
