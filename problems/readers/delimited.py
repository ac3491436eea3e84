"""Make a table of delimited text or of a sheet's cells, in every way that they allow."""

import itertools
import math
import re
import sys
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from problems.labelled.costs import MARGIN
from problems.labelled.table import Labels, Table
from problems.readers import text
from problems.readers.alternatives import with_or_without_header, with_or_without_index
from problems.readers.hints import Hints, Role
from problems.readers.layout import TOTAL, Layout, counts_up, find_layout
from problems.readers.numbers import decimal_mark, is_number, is_word, parse, tidy
from problems.readers.text import Row

HEAD_ROWS, HEAD_CELLS = 200, 50_000  # the layout is found from so much of the file, and then enforced on all of it
PLAIN = {mark: re.compile(rf"[-+0-9eE{mark} ]*") for mark in ".,"}


def read_text(content: bytes, role: Role, hints: Hints) -> list[Table]:
    notes: list[str] = []
    lines, declared, blank = text.content_lines(text.decode(content, notes))
    delimiter = hints.delimiter or declared or text.find_delimiter(lines)
    if delimiter == "," and not (hints.delimiter or declared) and _is_one_column_of_decimals(lines, role, hints):
        delimiter = ";"
        hints = replace(hints, decimal=hints.decimal or decimal_mark(lines, ","))
        notes.append("read it as one column, although it has commas")
    tables = read_rows(
        text.split(lines, delimiter), 1 + lines[-1][1].count(delimiter), role, hints, hints.decimal, delimiter
    )
    gap = f"line {blank[0]}, column 1: the cell is empty" if len(blank) == 1 else ""
    return [replace(table, notes=(*notes, *table.notes), suspect=gap or table.suspect) for table in tables]


def read_rows(
    rows: Iterator[Row], width: int, role: Role, hints: Hints, decimal: str | None, delimiter: str = ","
) -> list[Table]:
    if role == "masses":  # their number is known, which settles more than hints meant for another file would
        hints = replace(hints, header=None, index=None)
    count = min(HEAD_ROWS, 12 + HEAD_CELLS // width)
    head = [row._replace(cells=[tidy(cell) for cell in row.cells]) for row in itertools.islice(rows, count)]
    layout = find_layout(head, role, hints)
    data = head[layout.skipped :]
    cells = [(row.line, row.cells[k]) for row in data for k in layout.columns if k < len(row.cells)]
    tables = [_table(itertools.chain(data, rows), layout, role, decimal or decimal_mark(cells, delimiter))]
    if role == "pairs":
        return tables

    sample = [[row.cells[k] if k < len(row.cells) else "" for k in layout.columns] for row in data]
    # Above a single column, a title looks like a header, unless a blank line sets it off.
    titled = layout.width == 1 and layout.skipped > 0 and head[layout.skipped - 1].line + 1 < data[0].line
    if (layout.names is None or titled) and hints.header is None:
        tables = with_or_without_header(tables[0], sample, bool(layout.labels))
    if not layout.labels and hints.index is None:
        tables = [each for table in tables for each in with_or_without_index(table, sample, role)]
    return tables


def _table(rows: Iterable[Row], layout: Layout, role: Role, decimal: str) -> Table:
    values, lines, names = array("d"), array("q"), layout.names or [""] * layout.width
    labels: dict[int, list[str]] = {k: [] for k in layout.labels}
    unused = set(range(layout.width)) - {*layout.columns, *layout.labels}
    # Where a tableau's two margins meet there may be a total, or nothing.
    corner = next(
        (k for k in (layout.columns[-1], layout.columns[0]) if role == "cost" and MARGIN.fullmatch(names[k])), None
    )
    for line, cells, _ in rows:
        if corner is not None and any(MARGIN.fullmatch(tidy(cells[k])) for k in labels if k < len(cells)):
            cells = [*cells[:corner], "0", *cells[corner + 1 :]]
        if len(cells) > layout.width and not any(map(tidy, cells[layout.width :])):
            cells = cells[: layout.width]
        elif len(cells) == layout.width - 1 and layout.width - 1 in unused:
            cells = [*cells, ""]
        if len(cells) != layout.width:
            raise ValueError(
                f"line {line} has {len(cells)} cells ({cells[0][:30]!r}, ...), but the others have {layout.width}"
            )
        for k, own in labels.items():
            own.append(sys.intern(tidy(cells[k])))
        for k in (*labels, *unused):
            if (lines and TOTAL.fullmatch(tidy(cells[k]))) or (
                k in unused and k == layout.width - 1 and is_number(tidy(cells[k]))
            ):
                raise ValueError(f"line {line}, column {k + 1}: {cells[k]!r} does not belong with the rest; remove it")
        values.extend(_row_values(line, cells, layout.columns, decimal, first=not lines))
        lines.append(line)
    return Table(
        np.frombuffer(values).reshape(len(lines), -1),
        tuple(Labels(own, names[k], k) for k, own in labels.items()),
        Labels([names[k] for k in layout.columns], names[0] * bool(labels)) if layout.names else None,
        suspect=layout.suspect,
        lines=lines,
    )


def _row_values(line: int, cells: list[str], columns: list[int], decimal: str, first: bool) -> list[float]:
    chosen = [cells[k] for k in columns]
    if PLAIN[decimal].fullmatch("".join(chosen)):  # the common case
        try:
            row = list(map(float, chosen if decimal == "." else [cell.replace(",", ".") for cell in chosen]))
            if math.isfinite(sum(row)):
                return row
        except ValueError:
            pass
    row = []
    for k in columns:
        try:
            row.append(parse(tidy(cells[k]), decimal))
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
