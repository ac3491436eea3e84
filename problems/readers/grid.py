"""Make a sheet of cells that hold text, from a delimited file or a workbook."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from problems.arrays import Floats, Ints
from problems.hints import Hints, Purpose
from problems.readers.layout import Layout, Row, counts_up, find_layout
from problems.readers.numbers import POINT, WHOLE, decimal_mark, fault_of, is_number, is_word, kind_of, numbers_of, tidy
from problems.roles.names import PLANES, axes_of
from problems.roles.sheet import Aside, Coded, Kind, Labels, Sheet

HEAD_ROWS, HEAD_CELLS = 200, 50_000  # the layout is found from so much of the file, and then enforced on all of it
COMMENTED_ROW = re.compile(r"#\D.*[,;\t|] *[\d.]+")


class Grid(NamedTuple):
    """Rows of any lengths, none of them blank."""

    cells: pa.Array  # row after row
    starts: Ints
    widths: Ints
    lines: Ints
    quotes: Mapping[int, tuple[bool, bool]] = {}  # by line, for the first rows
    removed: Mapping[int, str] = {}  # comments and blank lines
    tail: Sequence[pa.ChunkedArray] = ()  # the columns of any further lines, which are all like the last row

    def column(self, k: int, rows: slice) -> pa.ChunkedArray:
        return pa.chunked_array([self.cells.take(self.starts[rows] + k), *(self.tail[k].chunks if self.tail else ())])

    def row(self, k: int | np.integer) -> Row:
        cells, line = self.cells.slice(self.starts[k], self.widths[k]).to_pylist(), int(self.lines[k])
        return Row(line, list(map(tidy, cells)), self.quotes.get(line, (False, False)))


def read_grid(grid: Grid, purpose: Purpose, hints: Hints, delimiter: str = ",") -> list[Sheet]:
    """With and without a header, if it may have one."""
    count = max(13, int(grid.widths[:HEAD_ROWS].cumsum().searchsorted(HEAD_CELLS)))
    head = [grid.row(k) for k in range(min(count, len(grid.lines)))]
    hints = replace(hints, header=None, index=None) if purpose == "masses" else hints  # their number settles more
    layout = find_layout(head, hints)
    rows = _rows_of_data(grid, layout, may_lack_corner=purpose == "cost")
    head = [row._replace(cells=row.cells + [""] * (layout.width - len(row.cells))) for row in head]
    top, column, names = head[rows], partial(grid.column, rows=rows), layout.names or [""] * layout.width
    lines = np.append(grid.lines[rows], grid.lines[-1] + 1 + np.arange(len(grid.tail[0]) if grid.tail else 0))

    def is_padding(k: int) -> bool:
        is_blank = not names[k] and (layout.names or k in (0, len(names) - 1)) and not any(row.cells[k] for row in top)
        return is_blank and not "".join(column(k).unique().to_pylist()).strip()

    places = [k for k in range(layout.width) if not is_padding(k)]
    sample = [[row.cells[k] for row in top] for k in places]
    kinds = [Kind.WORDS if POINT.fullmatch(cells[0]) else kind_of(cells) for cells in sample]
    if layout.has_index and kinds[0] != Kind.WORDS:
        kinds[0] = Kind.QUOTED
    numeric = [k for k, kind in enumerate(kinds) if kind != Kind.WORDS]
    written = [(row.line, sample[k][r]) for r, row in enumerate(top) for k in numeric]
    decimal = hints.decimal or decimal_mark(written, delimiter)
    numbers = np.full((len(lines), len(places)), np.nan, order="F" if purpose == "pairs" else "C")
    cells = pa.chunked_array([chunk for k in numeric for chunk in column(places[k]).chunks], grid.cells.type)
    numbers.T[numeric] = numbers_of(cells, decimal).reshape(-1, len(lines))
    names = [names[k] for k in places]
    geometry = next((k for k, cells in enumerate(sample) if purpose == "points" and POINT.fullmatch(cells[0])), None)
    if geometry is not None and not any(plane <= set(axes_of(names)) for plane in PLANES):
        axes = _coordinates(column(places[geometry]).to_pylist())  # each takes a column of its own, in its place
        own, count = slice(geometry, geometry + 1), axes.shape[1]
        numbers = np.column_stack([numbers[:, :geometry], axes, numbers[:, geometry + 1 :]])
        names[own], kinds[own], places[own] = "xyz"[:count], [Kind.FRACTIONS] * count, places[own] * count
    asides, suspect = _asides(grid, rows, layout, is_labelled=kinds[0] == Kind.WORDS), _gone_bad(grid, layout)

    def sheet(first: int, header: list[str] | None, kinds: list[Kind]) -> Sheet:
        def where(row: int, k: int) -> str:
            return f"line {lines[first + row]}, column {places[k] + 1}"

        def fault(row: int, k: int) -> str:
            return f": {fault_of(tidy(column(places[k])[first + row].as_py()), decimal)}"

        coded = cache(lambda k: _coded(column(places[k])[first:]))
        labels = Labels(header, header[0] * (kinds[0] != Kind.FRACTIONS)) if header else None
        line = top[0].line if first else layout.header[0].line if layout.header else 0
        return Sheet(
            numbers[first:],
            labels,
            kinds,
            coded,
            where,
            fault,
            is_text=True,
            header_line=line,
            asides=asides,
            suspect=suspect,
        )

    plain = sheet(0, names if layout.names or any(names) else None, kinds)
    # Above a single column, a title looks like a header, unless a blank line sets it off.
    is_titled = layout.width == 1 and layout.skipped > 0 and head[layout.skipped - 1].line + 1 < top[0].line
    if (plain.header and not is_titled) or hints.header is not None or len(top) < 2:
        return [plain]
    below = [kind if kind == Kind.QUOTED else kind_of(cells[1:]) for cells, kind in zip(sample, kinds, strict=True)]
    if purpose == "pairs":
        return [_without_sizes(plain, sheet(1, None, below), top[0].line)]
    return _with_or_without_header(plain, sheet(1, [cells[0] for cells in sample], below), top[0].line)


def _rows_of_data(grid: Grid, layout: Layout, may_lack_corner: bool) -> slice:
    """They end above any footnotes that a blank line sets off. A tableau's last row may stop short of the corner."""
    stop = end = len(grid.lines)
    while end > layout.skipped + 1 and not grid.tail and grid.row(end := end - 1).is_remark(layout.width):
        stop = end if grid.lines[end] > grid.lines[end - 1] + 1 else stop
    for k in layout.skipped + np.flatnonzero(grid.widths[layout.skipped : stop] != layout.width):
        line, cells, _ = grid.row(k)
        if len(cells) < layout.width - (may_lack_corner and k == stop - 1) or any(cells[layout.width :]):
            cause = f"line {line} has {len(cells)} cells ({cells[0][:30]!r}, ...), but the others have {layout.width}"
            raise ValueError(f"{cause}; if it is no data, remove it; if it was split wrongly, use --delimiter")
    return slice(layout.skipped, stop)


def _asides(grid: Grid, rows: slice, layout: Layout, is_labelled: bool) -> list[Aside]:
    """Every line that is neither data nor header. Those that stand or look like a row may be one."""
    comments = {line: text for line, text in grid.removed.items() if text.startswith("#")}
    first = grid.lines[rows.start]
    asides = [(line, text, line > first and bool(COMMENTED_ROW.fullmatch(text))) for line, text in comments.items()]
    top = layout.header[0].line if layout.header else first
    for line, cells, _ in map(grid.row, (*range(rows.start), *range(rows.stop, len(grid.lines)))):
        is_full = len(cells) == layout.width > 1
        is_footnote = line > first
        fills_columns = all(cells) or len({"", *cells[1:]}) == len(cells)
        is_row = is_full and (fills_columns or (is_labelled and (is_footnote or not layout.header)))
        is_row &= line + 1 == top or is_footnote  # a blank line sets a title off
        is_row |= (is_full or is_footnote) and any(map(is_number, cells))
        if line not in (row.line for row in layout.header):
            asides.append((line, ", ".join(filter(None, cells)), is_row or top < line < first))
    return sorted(asides)


def _gone_bad(grid: Grid, layout: Layout) -> str:
    """What is wrong with the one blank line, or with the line above the data, if it is data after all."""
    if len(blank := [line for line, text in grid.removed.items() if not text]) == 1:
        return f"line {blank[0]}, column 1: the cell is empty"
    line, cells, _ = grid.row(max(0, layout.skipped - 1))
    last = [*cells, ""][min(len(cells), layout.width - 1)]
    is_suspect = layout.skipped and (layout.width == 1 or not is_word(last))
    return f"line {line}, column {layout.width}: {fault_of(last, '.')}" if is_suspect else ""


def _coded(column: pa.ChunkedArray) -> Coded:
    encoded = column.dictionary_encode().combine_chunks()
    written = encoded.dictionary.to_pylist()
    if re.fullmatch(r"[\w-]*", "".join(written), re.ASCII):
        return written, encoded.indices.to_numpy()
    written = list(map(tidy, written))
    if all(re.fullmatch(r"\d\.\d+e\+\d+", cell) for cell in written):  # NumPy saves even ids so
        written = [f"{float(cell):.17g}" for cell in written]
    tidied = pa.array(written).dictionary_encode()  # two spellings may have become one
    return tidied.dictionary.to_pylist(), tidied.indices.take(encoded.indices).to_numpy()


def _coordinates(cells: list[str]) -> Floats:
    """From cells such as `POINT (x y)`, with NaN for one that is not like the first."""
    points = [match[1].split() if (match := POINT.fullmatch(tidy(cell))) else [] for cell in cells]
    written = [cell for point in points for cell in (point if len(point) == len(points[0]) else [""] * len(points[0]))]
    return numbers_of(written, ".").reshape(len(points), -1)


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
    if _has_ids_on_both_axes(first, values, as_header):
        guess = f"line {line} and the first column were read as data; if they are ids, use --header yes --index yes"
        kinds = [Kind.QUOTED, *as_header.kinds[1:]]
        if first[0] != "0" and all(kind == Kind.FRACTIONS for kind in kinds[1:]):
            return [replace(as_header, kinds=kinds, doubt="")]
        return [replace(as_data, guess=guess), replace(as_header, kinds=kinds)]
    from_zero, numbered = counts_up(first, starts=(0,)), counts_up(first, starts=()) and len(first) > 2
    stands_out = fractional and len(set(filter(WHOLE.fullmatch, first))) == len(first) > 1 and (is_labelled or numbered)
    if not (from_zero or stands_out or (is_labelled and numbered and len(first) > 3)):
        are_years = counts_up(first, starts=range(1000, 10_000)) and len(first) > 1
        return [as_data, *[as_header] * (is_labelled and (numbered or are_years))]  # other tables may bear it out
    if from_zero and fractional and len(first) > 1 and values[1:].size > 8:
        return [replace(as_header, doubt=""), replace(as_data, doubt=doubt)]
    is_symmetric = np.array_equal(values[0], values[:, 0])
    if not is_symmetric:
        as_data = replace(as_data, guess=f"line {line} was read as data; if it is a header, use --header yes")
    is_plain = not fractional and (is_symmetric or len(first) == 1 or values.size <= 8)
    return [as_data if is_plain else replace(as_data, doubt=doubt), as_header]


def _has_ids_on_both_axes(first: list[str], values: np.ndarray, below: Sheet) -> bool:
    """After a corner that is no number; or after a zero, if they stand out from the costs."""
    are_ids = below.kinds[0] == Kind.WHOLE and len(set(filter(WHOLE.fullmatch, first[1:]))) == len(first) - 1 > 1
    are_distinct = are_ids and len(np.unique(values[1:, 0])) == len(values) - 1
    if not are_distinct or first[0] != "0":
        return are_distinct and (not first[0] or is_word(first[0]))
    is_fractional = all(kind == Kind.FRACTIONS for kind in below.kinds[1:])
    are_apart = min(values[0, 1:].min(), values[1:, 0].min()) > 2 * values[1:, 1:].max()
    return len(values) > 3 and not counts_up(first) and (is_fractional or are_apart or counts_up(first[1:], starts=()))
