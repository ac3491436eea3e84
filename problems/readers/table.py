"""Read a delimited text file into every reading that it allows."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from problems.readers import text
from problems.readers.alternatives import with_or_without_header, with_or_without_index
from problems.readers.layout import TOTAL, Layout, counts_up, find_layout
from problems.readers.numbers import decimal_mark, is_number, is_word, parse, tidy
from problems.readers.reading import Hints, Reading, Role
from problems.readers.text import Row

HEAD_ROWS, HEAD_CELLS = 200, 50_000  # the layout is found from so much of the file, and then enforced on all of it
PLAIN = {mark: re.compile(rf"[-+0-9eE{mark} ]*") for mark in ".,"}


def read_table(content: bytes, role: Role, hints: Hints) -> list[Reading]:
    notes: list[str] = []
    if role == "masses":  # their number is known, which settles more than hints meant for another file would
        hints = replace(hints, header=None, index=None)
    lines, declared = text.content_lines(text.decode(content, notes), notes)
    delimiter = hints.delimiter or declared or text.find_delimiter(lines)
    if delimiter == "," and not (hints.delimiter or declared) and _is_one_column_of_decimals(lines, role, hints):
        delimiter = ";"
        hints = replace(hints, decimal=hints.decimal or decimal_mark(lines, ","))
        notes.append("read it as one column, although it has commas")

    rows = text.split(lines, delimiter)
    count = min(HEAD_ROWS, 12 + HEAD_CELLS // (1 + lines[-1][1].count(delimiter)))
    head = [row._replace(cells=[tidy(cell) for cell in row.cells]) for row in itertools.islice(rows, count)]
    layout = find_layout(head, hints)
    data = head[layout.skipped :]
    cells = [(row.line, row.cells[k]) for row in data for k in layout.columns if k < len(row.cells)]
    decimal = hints.decimal or decimal_mark(cells, delimiter)
    values, numbers, labels = _values(itertools.chain(data, rows), layout, decimal)

    if role == "cost" and layout.columns[0] > 1 and len(set(labels)) < len(labels) and any(labels):
        raise ValueError("it lists pairs, one a line; a cost must be a matrix, with a row for each source")
    names = tuple(layout.names[k] for k in layout.columns) if layout.names else ()
    readings = [Reading(values, (*notes, *layout.notes), "", numbers, labels, names)]
    sample = [[row.cells[k] for k in layout.columns] for row in data]
    # Above a single column, a title looks like a header, unless a blank line sets it off.
    titled = layout.width == 1 and layout.skipped > 0 and head[layout.skipped - 1].line + 1 < data[0].line
    if (layout.names is None or titled) and hints.header is None:
        readings = with_or_without_header(readings[0], sample, layout.indexed)
    if not layout.indexed and hints.index is None:
        readings = [each for reading in readings for each in with_or_without_index(reading, sample, role)]
    return readings


def _values(rows: Iterable[Row], layout: Layout, decimal: str) -> tuple[Floats, tuple[int, ...], tuple[str, ...]]:
    """The numbers, and each row's line and label."""
    lines: list[int] = []
    values, labels = [], []
    others = sorted(set(range(layout.width)) - set(layout.columns))
    unused: set[int] | None = None
    for line, cells, _ in rows:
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
            if (lines and TOTAL.fullmatch(tidy(cells[k]))) or (
                k in unused and is_number(tidy(cells[k])) and k == layout.width - 1
            ):
                raise ValueError(f"line {line}, column {k + 1}: {cells[k]!r} does not belong with the rest; remove it")
        values.append(_row_values(line, cells, layout.columns, decimal, first=not lines))
        lines.append(line)
        labels.append(tidy(cells[others[0]]) if others else "")
    return np.array(values), tuple(lines), tuple(labels)


def _row_values(line: int, cells: list[str], columns: list[int], decimal: str, first: bool) -> Floats:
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
            corner = " (if this line is a header, use --header yes --index yes)" * (first and k == 0)
            raise ValueError(f"line {line}, column {k + 1}: {error}{corner}") from None
    return row


def _is_one_column_of_decimals(lines: list[tuple[int, str]], role: Role, hints: Hints) -> bool:
    """Lines such as "0,25" are that, or two columns of whole numbers."""
    texts = [tidy(line) for _, line in lines]
    above = list(itertools.takewhile(lambda line: is_word(line.split(",")[0]) or line[:1] in ',"', texts))
    matches = [re.fullmatch(r"([-+]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?", line) for line in texts[len(above) :]]
    pairs = [(match[1], match[2]) for match in matches if match and match[2]]
    if not pairs or not all(matches) or (hints.decimal == "." and not all(len(pair[1]) == 3 for pair in pairs)):
        return False
    wholes, fractions = zip(*pairs, strict=True)
    if hints.decimal:
        return hints.decimal == "," or role == "masses" or len(pairs) < len(matches)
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
