"""Make a sheet of cells that hold text, from a delimited file or a workbook."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa

from problems.hints import Hints, Purpose
from problems.readers.layout import counts_up, find_layout
from problems.readers.numbers import WHOLE, decimal_mark, fault_of, is_word, kind_of, numbers_of, tidy
from problems.readers.text import Row
from problems.roles.sheet import Coded, Kind, Labels, Sheet

HEAD_ROWS, HEAD_CELLS = 200, 50_000  # the layout is found from so much of the file, and then enforced on all of it
BATCH_CELLS = 20_000
POINT = re.compile(r"POINT ?\( ?(\S+) (\S+?) ?\)", re.IGNORECASE)  # as geographic tools write one


def read_grid(
    rows: Callable[[], Iterator[Row]],
    purpose: Purpose,
    hints: Hints,
    delimiter: str = ",",
    quickly: Callable[[Row, int], pa.ChunkedArray | None] = lambda first, width: None,
) -> list[Sheet]:
    """With and without a header, if it may have one. `quickly` may give all cells from a row on, column by column."""
    if purpose == "masses":  # their number is known, which settles more than hints meant for another file would
        hints = replace(hints, header=None, index=None)
    head = _head(rows())
    layout = find_layout(head, hints)
    top = head[layout.skipped :]
    cells = quickly(top[0], layout.width)
    if cells is None:
        cells = _by_column(itertools.islice(rows(), layout.skipped, None), layout.width)
    count = len(cells) // layout.width
    sample = [[row.cells[k] if k < len(row.cells) else "" for row in top] for k in range(layout.width)]
    names = layout.names or [""] * layout.width
    blank = [k for k in range(layout.width) if (layout.names or k in (0, layout.width - 1)) and not "".join(sample[k])]
    empty = [k for k in blank if not "".join(cells.slice(k * count, count).unique().to_pylist()).strip()]
    places = [k for k in range(layout.width) if k not in empty]
    unused = tuple(f"the column {names[k]!r} is empty, and is left out" for k in empty if names[k])
    kinds = [kind_of(sample[k]) for k in places]
    if layout.has_index and kinds[0] != Kind.WORDS:
        kinds[0] = Kind.QUOTED
    numeric = [k for k, kind in zip(places, kinds, strict=True) if kind != Kind.WORDS]
    written = ((row.line, sample[k][r]) for r, row in enumerate(top) for k in numeric)
    decimal = hints.decimal or decimal_mark(written, delimiter)

    numbers = np.full((count, len(places)), np.nan, order="F" if purpose == "pairs" else "C")
    for is_words, run in itertools.groupby(range(len(places)), lambda k: kinds[k] == Kind.WORDS):
        if not is_words and (own := list(run)):
            found = numbers_of(cells.slice(places[own[0]] * count, len(own) * count), decimal)
            numbers[:, own[0] : own[-1] + 1] = found.reshape(-1, count).T

    def sheet(first: int, header: list[str] | None, kinds: list[Kind]) -> Sheet:
        def where(row: int, k: int) -> str:
            found = next(itertools.islice(rows(), layout.skipped + first + row, None))
            return f"line {found.line}, column {places[k] + 1}"

        def fault(row: int, k: int) -> str:
            corner = " (if this line is a header, use --header yes --index yes)" * (row == k == 0 and not header)
            return f": {fault_of(tidy(cells[places[k] * count + first + row].as_py()), decimal)}{corner}"

        coded = cache(lambda k: _coded(cells.slice(places[k] * count + first, count - first)))
        labels = Labels([header[k] for k in places], header[0] * (kinds[0] != Kind.FRACTIONS)) if header else None
        return Sheet(
            numbers[first:], labels, kinds, coded, where, fault, is_text=True, warnings=unused, suspect=layout.suspect
        )

    plain = sheet(0, layout.names, kinds)
    # Above a single column, a title looks like a header, unless a blank line sets it off.
    is_titled = layout.width == 1 and layout.skipped > 0 and head[layout.skipped - 1].line + 1 < top[0].line
    if (layout.names and not is_titled) or hints.header is not None or len(top) < 2:
        return [_with_points_spread(plain)]
    below = [kind if kind == Kind.QUOTED else kind_of(sample[k][1:]) for k, kind in zip(places, kinds, strict=True)]
    if purpose == "pairs":
        return [_without_sizes(plain, sheet(1, None, below), top[0].line)]
    return _with_or_without_header(plain, sheet(1, [column[0] for column in sample], below), top[0].line)


def _head(rows: Iterator[Row]) -> list[Row]:
    head, cells = [], 0
    for row in itertools.islice(rows, HEAD_ROWS):
        head.append(row._replace(cells=[tidy(cell) for cell in row.cells]))
        if (cells := cells + len(row.cells)) > HEAD_CELLS and len(head) > 12:
            break
    if not head:
        raise ValueError("it holds no numbers")
    return head


def _by_column(rows: Iterator[Row], width: int) -> pa.ChunkedArray:
    def fitted(row: Row) -> list[str]:
        if len(row.cells) < width or any(map(tidy, row.cells[width:])):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells ({row.cells[0][:30]!r}, ...), but the others have {width}"
            )
        return row.cells[:width]

    flat, batches = itertools.chain.from_iterable(map(fitted, rows)), []
    while batch := list(itertools.islice(flat, BATCH_CELLS)):
        batches.append(pa.array(batch, pa.large_string()))
    cells = pa.chunked_array(batches)
    return cells.take(np.arange(len(cells)).reshape(-1, width).T.ravel())


def _coded(column: pa.ChunkedArray) -> Coded:
    encoded = column.dictionary_encode().combine_chunks()
    written = encoded.dictionary.to_pylist()
    if re.fullmatch(r"[\w-]*", "".join(written), re.ASCII):
        return written, encoded.indices.to_numpy()
    written = list(map(tidy, written))
    if re.fullmatch(r"\d\.\d+e\+\d+", written[0]):  # NumPy saves even ids so
        written = [f"{value:.17g}" for value in numbers_of(written, ".").tolist()]
    tidied = pa.array(written).dictionary_encode()  # two spellings may have become one
    return tidied.dictionary.to_pylist(), tidied.indices.take(encoded.indices).to_numpy()


def _with_points_spread(sheet: Sheet) -> Sheet:
    """A column of `POINT (x y)` gives two more, x and y."""
    for k in (k for k, kind in enumerate(sheet.kinds) if kind == Kind.WORDS and sheet.header):
        distinct, codes = sheet.coded(k)
        if POINT.fullmatch(distinct[0]):
            found = [POINT.fullmatch(cell) or ("", "", "") for cell in distinct]
            xy = np.column_stack([numbers_of([match[axis] for match in found], ".")[codes] for axis in (1, 2)])
            width, old = len(sheet.kinds), sheet
            return replace(
                sheet,
                numbers=np.column_stack([sheet.numbers, xy]),
                header=Labels([*sheet.names[:k], "label", *sheet.names[k + 1 :], "x", "y"]),
                kinds=[*sheet.kinds, Kind.FRACTIONS, Kind.FRACTIONS],
                where=lambda row, column: old.where(row, column if column < width else k),  # noqa: B023
                fault=lambda row, column: old.fault(row, column if column < width else k),  # noqa: B023
            )
    return sheet


def _without_sizes(whole: Sheet, below: Sheet, line: int) -> Sheet:
    """Some lists of pairs start with their numbers of rows, columns and pairs."""
    first, rest = whole.numbers[0], below.numbers
    if len(first) != 3 or first[2] != len(rest) or len(rest) < 4 or not (first[:2] >= rest[:, :2].max(axis=0)).all():
        return whole
    return replace(below, warnings=(f"line {line} was read as the list's sizes; if it is a pair, use --header no",))


def _with_or_without_header(as_data: Sheet, as_header: Sheet, line: int) -> list[Sheet]:
    """Whole numbers can name columns. For unnamed ones pandas writes 0, 1, 2, ..."""
    is_labelled = as_header.kinds[0] in (Kind.WORDS, Kind.QUOTED)
    own = [k for k, kind in enumerate(as_header.kinds) if kind not in (Kind.WORDS, Kind.QUOTED)]
    first, values = [as_header.names[k] for k in own], as_data.numbers[:, own] if is_labelled else as_data.numbers
    fractional = all(as_header.kinds[k] == Kind.FRACTIONS for k in own)
    doubt = f"line {line} ({', '.join(first[:4])}) may be a header or data; say which with --header yes or --header no"
    as_header = replace(as_header, doubt=doubt)
    if _has_ids_on_both_axes(first, values, as_header) and not is_labelled:
        guess = f"line {line} and the first column were read as data; if they are ids, use --header yes --index yes"
        kinds = [Kind.QUOTED, *as_header.kinds[1:]]
        if first[0] != "0" and all(kind == Kind.FRACTIONS for kind in kinds[1:]):
            return [replace(as_header, kinds=kinds, doubt="")]
        return [replace(as_data, guess=guess), replace(as_header, kinds=kinds)]
    from_zero, numbered = counts_up(first, starts=(0,)), counts_up(first, starts=()) and len(first) > 2
    stands_out = fractional and len(first) > 1 and _are_ids(first) and (is_labelled or numbered)
    if not (from_zero or stands_out or (is_labelled and numbered and len(first) > 3)):
        return [as_data, *[as_header] * (is_labelled and numbered)]  # the masses' labels may still bear it out
    if from_zero and fractional and len(first) > 1 and values[1:].size > 8:
        return [replace(as_header, doubt=""), replace(as_data, doubt=doubt)]
    is_symmetric = np.array_equal(values[0], values[:, 0])
    if not is_symmetric:
        as_data = replace(as_data, guess=f"line {line} was read as data; if it is a header, use --header yes")
    is_plain = not fractional and (is_symmetric or len(first) == 1 or values.size <= 8)
    return [as_data if is_plain else replace(as_data, doubt=doubt), as_header]


def _are_ids(cells: list[str]) -> bool:
    return all(map(WHOLE.fullmatch, cells)) and len(set(cells)) == len(cells)


def _has_ids_on_both_axes(first: list[str], values: np.ndarray, below: Sheet) -> bool:
    """After a corner that is no number; or after a zero, if they stand out from the costs."""
    if len(first) < 3 or not _are_ids(first[1:]) or below.kinds[0] != Kind.WHOLE:
        return False
    are_distinct = len(np.unique(values[1:, 0])) == len(values) - 1
    if first[0] != "0" or not are_distinct:
        return are_distinct and (not first[0] or is_word(first[0]))
    is_fractional = all(kind == Kind.FRACTIONS for kind in below.kinds[1:])
    are_apart = min(values[0, 1:].min(), values[1:, 0].min()) > 2 * values[1:, 1:].max()
    return len(values) > 3 and not counts_up(first) and (is_fractional or are_apart or counts_up(first[1:], starts=()))
