"""Find the table in a file, below its titles and its header, by its first rows."""

import re
from collections import Counter
from typing import NamedTuple

from problems.hints import Hints
from problems.readers.numbers import MISSING, WHOLE, fault_of, is_number, is_word
from problems.readers.text import Row
from problems.roles.names import CORNER, ID, end_columns

NO_NAME = re.compile(r"nan|#?n/a|<na>|null|#[a-z/0]+[!?]", re.IGNORECASE)


class Layout(NamedTuple):
    skipped: int  # rows above the data
    width: int
    names: list[str] | None  # the header's cells
    has_index: bool  # as R marks one: by quotes, or by a header that is one short
    suspect: str  # about a skipped line that may be data with a cell missing


def counts_up(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    if not cells or not all(map(WHOLE.fullmatch, cells)):
        return False
    first = int(cells[0])
    return (not starts or first in starts) and list(map(int, cells)) == list(range(first, first + len(cells)))


def find_layout(rows: list[Row], hints: Hints) -> Layout:
    with_numbers = [row for row in rows if any(map(is_number, row.cells))]
    if not with_numbers:
        raise ValueError(f"it holds no numbers (line {rows[-1].line}: {fault_of(rows[-1].cells[-1], '.')})")
    widths = Counter(len(row.cells) for row in with_numbers[all(with_numbers[0].quoted) and len(with_numbers) > 1 :])
    if is_word(with_numbers[0].cells[0]) and len(with_numbers) == 2:  # a title with a number in it gets no vote
        widths = Counter([len(with_numbers[1].cells)])
    width = widths.most_common(1)[0][0]

    skipped = 0
    while skipped < len(rows) - 1 and _is_above_data(rows[:skipped], rows[skipped], rows[skipped + 1 :], width):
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
    data = rows[skipped:]
    firsts, is_short = [row.cells[0] for row in data], header is not None and len(header.cells) < width
    has_index = width > 1 and (
        all(row.quoted == (True, False) for row in data) or (is_short and width > 2 and counts_up(firsts))
    )
    names = None
    if header and (not is_short or has_index or hints.index or all(map(is_word, firsts))):  # else a title after all
        names = [""] * (width - len(header.cells)) + header.cells
        if (above := rows[rows.index(header) - 1]).line == header.line - 1 and len(above.cells) == width:
            names[1:] = [name or upper for name, upper in zip(names[1:], above.cells[1:], strict=True)]  # merged cells
    return Layout(skipped, width, names, has_index, _gone_bad(rows[skipped - 1], width) if skipped else "")


def _gone_bad(row: Row, width: int) -> str:
    """What is wrong with a line, if it is data after all."""
    cells = row.cells + [""] * (width - len(row.cells))
    if len(cells) == width and (MISSING.fullmatch(cells[-1]) or width == 1):
        return f"line {row.line}, column {width}: " + (
            f"{cells[-1][:40]!r} is not a number" if cells[-1] else "the cell is empty"
        )
    return ""


def _is_above_data(above: list[Row], row: Row, below: list[Row], width: int) -> bool:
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
    has_header = any(len(each.cells) == width > 1 and all(each.cells[1:]) for each in above)
    if is_word(cells[0]) and not has_header and sum(map(is_word, set(filled))) > 1 + sum(map(is_word, below[-1].cells)):
        return True
    if len(cells) == width - 1 and counts_up(cells, starts=(0,)) and counts_up([each.cells[0] for each in below]):
        return True  # between spaces, pandas's empty corner leaves no trace
    # Numbers can name columns too, after an empty corner as pandas writes them, or after the index's name.
    if len(cells) != width or not (CORNER.fullmatch(cells[0]) or ID.fullmatch(cells[0])):
        return False
    first_column = [each.cells[0] for each in below]
    labelled = counts_up(first_column) or all(map(is_word, first_column))
    return any(first_column) and (labelled or counts_up(cells[1:], starts=(0,)) or bool(cells[0]) or is_word(cells[-1]))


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
