"""Read a delimited text file into every reading that it allows."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from problems.readers import text
from problems.readers.layout import TOTAL, Layout, counts_up, find_layout
from problems.readers.numbers import WHOLE, decimal_mark, is_number, is_word, parse, tidy
from problems.readers.reading import Hints, Reading, Role
from problems.readers.text import Row

HEAD_ROWS, HEAD_CELLS = 200, 50_000  # the layout is found from so much of the file, and then enforced on all of it
PLAIN = {mark: re.compile(rf"[-+0-9eE{mark} ]*") for mark in ".,"}
COORDINATE = re.compile(r"[xyztuv]|[a-z]*[ _.]?\d+|pos(ition)?|time|lat.*|lon.*", re.IGNORECASE)


def read_table(content: bytes, role: Role, hints: Hints) -> list[Reading]:
    notes: list[str] = []
    lines, declared = text.content_lines(text.decode(content, notes), notes)
    delimiter = hints.delimiter or declared or text.find_delimiter(lines)
    if delimiter == "," and not (hints.delimiter or declared) and _is_one_column_of_decimals(lines, role, hints):
        delimiter, hints = ";", replace(hints, decimal=",")
        notes.append("read it as one column with decimal commas")

    rows = text.split(lines, delimiter)
    count = min(HEAD_ROWS, 12 + HEAD_CELLS // (1 + lines[-1][1].count(delimiter)))
    head = [Row(row.line, [tidy(cell) for cell in row.cells]) for row in itertools.islice(rows, count)]
    layout = find_layout(head, hints)
    data = head[layout.skipped :]
    cells = [(row.line, row.cells[k]) for row in data for k in layout.columns if k < len(row.cells)]
    decimal = hints.decimal or decimal_mark(cells, delimiter)
    values, numbers, labels = _values(itertools.chain(data, rows), layout, decimal)

    names = tuple(layout.names[k] for k in layout.columns) if layout.names else ()
    readings = [Reading(values, (*notes, *layout.notes), "", numbers, labels, names)]
    sample = [[row.cells[k] for k in layout.columns] for row in data]
    # Above a single column, a title looks like a header, unless a blank line sets it off.
    titled = layout.width == 1 and layout.skipped > 0 and head[layout.skipped - 1].line + 1 < data[0].line
    if (layout.names is None or titled) and hints.header is None:
        readings = _with_or_without_header(readings[0], sample, role, layout.indexed)
    if not layout.indexed and hints.index is None:
        name = layout.names[layout.columns[0]] if layout.names else None
        readings = [each for reading in readings for each in _with_or_without_index(reading, sample, role, name)]
    return readings


def _values(rows: Iterable[Row], layout: Layout, decimal: str) -> tuple[Floats, tuple[int, ...], tuple[str, ...]]:
    """The numbers, and each row's line and label."""
    values, lines, labels = [], [], []
    others = sorted(set(range(layout.width)) - set(layout.columns))
    unused: set[int] | None = None
    for line, cells in rows:
        if len(cells) > layout.width and not any(map(tidy, cells[layout.width :])):
            cells = cells[: layout.width]
        elif len(cells) == layout.width - 1 and unused and layout.width - 1 in unused:
            cells = [*cells, ""]
        if len(cells) != layout.width:
            raise ValueError(
                f"line {line} has {len(cells)} cells ({cells[0][:30]!r}, ...), but the others have {layout.width}"
            )
        unused = {k for k in others if not tidy(cells[k])} if unused is None else unused
        for k in others:
            if TOTAL.fullmatch(tidy(cells[k])) or (k in unused and is_number(tidy(cells[k])) and k == layout.width - 1):
                raise ValueError(f"line {line}, column {k + 1}: {cells[k]!r} does not belong with the rest; remove it")
        values.append(_row_values(line, cells, layout.columns, decimal))
        lines.append(line)
        labels.append(tidy(cells[others[0]]) if others else "")
    return np.array(values), tuple(lines), tuple(labels)


def _row_values(line: int, cells: list[str], columns: list[int], decimal: str) -> Floats:
    chosen = [cells[k] for k in columns]
    if PLAIN[decimal].fullmatch("".join(chosen)):  # the common case, at NumPy's speed
        try:
            row = np.array(chosen if decimal == "." else [cell.replace(",", ".") for cell in chosen], dtype=np.float64)
            if np.isfinite(row).all():
                return row
        except ValueError:
            pass
    row = np.empty(len(columns))
    for position, k in enumerate(columns):
        try:
            row[position] = parse(tidy(cells[k]), decimal)
        except ValueError as error:
            corner = (
                " (if this line is a header, use --header yes --index yes)"
                if line == 1 and k == 0 and not cells[0]
                else ""
            )
            raise ValueError(f"line {line}, column {k + 1}: {error}{corner}") from None
    return row


def _is_one_column_of_decimals(lines: list[tuple[int, str]], role: Role, hints: Hints) -> bool:
    """Lines such as "0,25" are that, or two columns of whole numbers."""
    texts = [tidy(line) for _, line in lines]
    above = list(itertools.takewhile(lambda line: is_word(line.split(",")[0]) or line[:1] in ',"', texts))
    matches = [re.fullmatch(r"([-+]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?", line) for line in texts[len(above) :]]
    pairs = [(match[1], match[2]) for match in matches if match and match[2]]
    if hints.decimal == "." or not pairs or not all(matches):
        return False
    wholes, fractions = zip(*pairs, strict=True)
    if hints.decimal == ",":
        return True
    if above and "," in above[-1] and ((max(map(len, fractions)) < 13 and set(wholes) != {"0"}) or len(pairs) == 1):
        return False  # the header names two columns
    only_decimals_look_so = any(re.match(r"0\d|.*[eE]|\d{13}", fraction) for fraction in fractions) or "-0" in wholes
    if role == "masses" and len(matches) > 1:  # two columns could only be distinct labels and their masses
        if only_decimals_look_so or len(pairs) < len(matches) or len(set(wholes)) < len(wholes):
            return True
        if above and not counts_up(list(wholes)):
            return True
    elif role != "image" and only_decimals_look_so and (above or any(len(fraction) > 6 for fraction in fractions)):
        return True
    elif len(matches) == 1 or not (above or only_decimals_look_so or set(wholes) == {"0"}):
        return False
    line = next(number for number, line in lines[len(above) :] if "," in line)
    raise ValueError(
        f"line {line}: '{wholes[0]},{fractions[0]}' may be one number or two; "
        "use --decimal , for one, or --decimal . for two"
    )


def _with_or_without_header(reading: Reading, sample: list[list[str]], role: Role, labelled: bool) -> list[Reading]:
    """A first row of 0, 1, 2, ... is what pandas writes for unnamed columns, and may as well be data."""
    values, line, width = reading.values, reading.lines[0], len(sample[0])
    if len(sample) < 2 or not counts_up(sample[0], starts=() if labelled and width > 2 else (0,)):
        return [reading]
    fractional = not any(WHOLE.fullmatch(cell) for row in sample[1:] for cell in row)
    square = len(values) == width and (role == "image" or np.array_equal(values[0], values[:, 0]))
    doubt = (
        f"line {line} ({', '.join(sample[0][:4])}) may be a header or data; say which with --header yes or --header no"
    )
    as_data = replace(reading, notes=(*reading.notes, f"read line {line} as data; if it is a header, use --header yes"))
    as_header = Reading(values[1:], (*reading.notes, f"skipped line {line} as the header"), lines=reading.lines[1:])
    if fractional and width > 1 and width * (len(values) - 1) > 4:
        return [as_header, replace(as_data, doubt=doubt)]
    if not fractional and (square or width <= 2):
        return [as_data, replace(as_header, doubt=doubt)]
    return [replace(as_data, doubt=doubt), replace(as_header, doubt=doubt)]


def _with_or_without_index(reading: Reading, sample: list[list[str]], role: Role, name: str | None) -> list[Reading]:
    """So too a first column that counts up from 0 or 1."""
    values = reading.values
    first = (
        [row[0] for row in sample[-len(values) :]] if len(sample) <= len(values) + 1 else [row[0] for row in sample[1:]]
    )
    counting = values[0, 0] in (0, 1) and (np.diff(values[:, 0]) == 1).all() and all(map(WHOLE.fullmatch, first))
    if (
        values.shape[1] < 2
        or (role == "masses" and len(values) < 2)
        or not counting
        or (name and role != "masses" and COORDINATE.fullmatch(name))
    ):
        return [reading]
    as_index = replace(reading, values=values[:, 1:], notes=(*reading.notes, "skipped the first column as an index"))
    if role == "masses":
        return [as_index]
    doubt = (
        f"line {reading.lines[0]}: the first column counts up from {values[0, 0]:g}, so it may be an index or data; "
        "say which with --index yes or --index no"
    )
    as_data = replace(
        reading, notes=(*reading.notes, "read the first column as data; if it is an index, use --index yes")
    )
    whole = any(WHOLE.fullmatch(cell) for row in sample[1:] for cell in row[1:])
    if len(values) < 3:
        return [reading, replace(as_index, doubt=doubt)]
    if whole and not name and (len(values) < 5 or values.shape[0] == values.shape[1]):
        return [as_data, replace(as_index, doubt=doubt)]
    return [replace(as_data, doubt=doubt), replace(as_index, doubt=doubt)]
