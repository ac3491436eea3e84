"""Tell a table's data from its titles, header and labels, by its first rows."""

import re
from collections import Counter
from dataclasses import dataclass, field

from problems.labelled.costs import MARGIN, end_columns
from problems.readers.hints import Hints, Role
from problems.readers.numbers import MISSING, WHOLE, is_number, is_word
from problems.readers.text import Row

ID_NAME = re.compile(r"(?i:#|unnamed: 0|\.\.\.1|(.*[ _.])?id|idx|index|row[ _.]?names?|objectid|fid)|.*[a-z]I[Dd]")
COUNTER_NAME = re.compile(r"rows?|n[or]\.?|.*[ _.]index", re.IGNORECASE)
CLASS_NAME = re.compile(r"labels?|class|names?", re.IGNORECASE)
CORNER = re.compile(r"|(from|origin|source)(\s*[/\\]\s*\w+)?", re.IGNORECASE)
TOTAL = re.compile(r"(grand |sub|row |column )?(totals?|sum|mean|average):?", re.IGNORECASE)
NO_NAME = re.compile(r"nan|#?n/a|<na>|null|#[a-z/0]+[!?]", re.IGNORECASE)


@dataclass
class Layout:
    skipped: int  # rows above the data
    width: int
    columns: list[int]  # those that hold data
    names: list[str] | None  # the header's cells
    labels: list[int] = field(default_factory=list)  # the columns that hold labels
    suspect: str = ""  # about a skipped line that may be data with a cell missing


def counts_up(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    if not cells or not all(map(WHOLE.fullmatch, cells)):
        return False
    first = int(cells[0])
    return (not starts or first in starts) and list(map(int, cells)) == list(range(first, first + len(cells)))


def find_layout(rows: list[Row], role: Role, hints: Hints) -> Layout:
    with_numbers = [row for row in rows if any(map(is_number, row.cells))]
    if not with_numbers:
        raise ValueError(f"it holds no numbers (line {rows[-1].line} starts with {rows[-1].cells[0][:40]!r})")
    widths = Counter(len(row.cells) for row in with_numbers[all(with_numbers[0].quoted) and len(with_numbers) > 1 :])
    if is_word(with_numbers[0].cells[0]) and len(with_numbers) == 2:  # a title with a number in it gets no vote
        widths = Counter([len(with_numbers[1].cells)])
    width = widths.most_common(1)[0][0]

    skipped = 0
    while skipped < len(rows) - 1 and _is_above_data(rows[skipped], rows[skipped + 1 :], width):
        skipped += 1
        if (
            len(rows[skipped - 1].cells) == width
            and end_columns(rows[skipped - 1].cells)
            and all(rows[skipped].cells[:2])
        ):
            break  # a pair whose cost is damaged has no number, and would pass for a second header
    headers = [row for row in rows[:skipped] if _is_header(row.cells, width)]
    if hints.header and not any(map(_names_columns, headers)) and skipped < len(rows) - 1:
        headers.append(rows[skipped])
        skipped += 1
    header = next((row for row in reversed(headers) if _names_columns(row) or hints.header), None)
    data = [row for row in rows[skipped:] if len(row.cells) == width]
    names = None if header is None else [""] * (width - len(header.cells)) + header.cells
    layout = Layout(skipped, width, [], names, suspect=_gone_bad(rows[skipped - 1], width) if skipped else "")
    _choose_columns(layout, data, role, hints, short_header=header is not None and len(header.cells) < width)
    return layout


def _gone_bad(row: Row, width: int) -> str:
    """What is wrong with a line, if it is data after all."""
    cells = row.cells + [""] * (width - len(row.cells))
    if len(cells) == width and (MISSING.fullmatch(cells[-1]) or width == 1):
        return f"line {row.line}, column {width}: " + (
            f"{cells[-1][:40]!r} is not a number" if cells[-1] else "the cell is empty"
        )
    return ""


def _is_above_data(row: Row, below: list[Row], width: int) -> bool:
    cells, filled = row.cells, [cell for cell in row.cells if cell]
    if all(row.quoted) and all(map(WHOLE.fullmatch, filled)) and filled and not any(each.quoted[1] for each in below):
        return True
    if not filled:
        return is_word(below[0].cells[0])  # between a title and the header
    if len(cells) == width > 1 and cells[0] and NO_NAME.fullmatch(cells[-1]):
        return False  # a label, and a number gone missing
    if len(cells) == width > 2 and all(map(is_word, cells[:2])) and _recurs(cells, below):
        return False
    if not any(map(is_number, filled)):
        return any(map(is_word, filled))
    if is_word(cells[0]) and len(cells) != width and not is_word(below[-1].cells[0]):
        return True  # a title such as "Costs, 2024"
    if is_word(cells[0]) and sum(map(is_word, set(filled))) > 1 + sum(map(is_word, below[-1].cells)):
        return True
    if len(cells) == width - 1 and counts_up(cells, starts=(0,)) and counts_up([each.cells[0] for each in below]):
        return True  # between spaces, pandas's empty corner leaves no trace
    # Numbers can name columns too, after an empty corner as pandas writes them, or after the index's name.
    if len(cells) != width or not (CORNER.fullmatch(cells[0]) or ID_NAME.fullmatch(cells[0])):
        return False
    first_column = [each.cells[0] for each in below]
    labelled = counts_up(first_column) or all(map(is_word, first_column))
    return any(first_column) and (labelled or counts_up(cells[1:], starts=(0,)) or bool(cells[0]))


def _recurs(cells: list[str], below: list[Row]) -> bool:
    """Whether a line begins with a source or a target that the lines below have too, as in a list of pairs."""
    pairs = [row.cells for row in below if len(row.cells) == len(cells) and any(map(is_number, row.cells))]
    return any(pair[0] == cells[0] or pair[1] == cells[1] for pair in pairs if all(map(is_word, pair[:2])))


def _is_header(cells: list[str], width: int) -> bool:
    """R leaves the corner out."""
    return len(cells) == width or (len(cells) == width - 1 and width > 1)


def _names_columns(row: Row) -> bool:
    """Not so a title that a spreadsheet has padded with empty cells."""
    return len(row.cells) == 1 or any(row.cells[1:])


def is_label_name(names: list[str], k: int) -> bool:
    """Whether a column's name says that its whole numbers are labels."""
    return k in (end_columns(names) or ()) or bool(
        CLASS_NAME.fullmatch(names[k]) or (k == 0 and ID_NAME.fullmatch(names[0]))
    )


def _choose_columns(layout: Layout, data: list[Row], role: Role, hints: Hints, short_header: bool) -> None:
    ends = end_columns(layout.names or []) if role in ("cost", "pairs") and hints.index is not False else None
    if ends and any(is_number(row.cells[k]) and not WHOLE.fullmatch(row.cells[k]) for row in data for k in ends):
        ends = None
    for k in range(layout.width):
        cells, name = [row.cells[k] for row in data], layout.names[k] if layout.names else None
        if name and TOTAL.fullmatch(name) and len(layout.columns) > 1 and name != hints.mass_column:
            raise ValueError(f"column {k + 1} is named {name!r}, so it may not be data; remove or rename it")
        if not any(cells) and not name and k in (0, layout.width - 1):
            continue
        first = not layout.columns and not layout.labels and layout.width > 1
        if k in (ends or ()) or (role == "pairs" and not ends and layout.width == 3 and k < 2):
            labels = True
        elif first and hints.index is not None:
            labels = hints.index
        elif first:
            labels = all(row.quoted == (True, False) for row in data) or _is_index(cells, layout.names, short_header)
            labels |= role == "cost" and any(map(MARGIN.fullmatch, (cells[0], cells[-1])))
        else:
            labels = (
                bool(name and CLASS_NAME.fullmatch(name)) and hints.index is None and all(map(WHOLE.fullmatch, cells))
            )
        (layout.labels if labels or all(map(is_word, cells)) else layout.columns).append(k)
    if short_header and not layout.labels:  # it was a title after all
        layout.names = None
    if not layout.columns:
        raise ValueError(
            "every column holds labels, and none numbers; if one was mistaken for an index, use --index no"
        )


def _is_index(cells: list[str], names: list[str] | None, short_header: bool) -> bool:
    """Whether the header vouches for a first column that is not all words."""
    if names is None:
        return False
    if short_header:
        return counts_up(cells) and len(names) > 2
    if CORNER.fullmatch(names[0]):
        return True
    if ID_NAME.fullmatch(names[0]) or CLASS_NAME.fullmatch(names[0]):
        return not any(is_number(cell) and not WHOLE.fullmatch(cell) for cell in cells)
    return bool(COUNTER_NAME.fullmatch(names[0])) and counts_up(cells) and not names[1].lower().startswith("col")
