"""Find the table in a file, below its titles and its header, by its first rows."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from problems.hints import Hints
from problems.readers.numbers import WHOLE, fault_of, is_number, is_word
from problems.roles.names import CORNER, ID, is_familiar, may_be_key_and_value

NO_NAME = re.compile(r"nan|#?n/a|<na>|null|#[a-z/0]+[!?]", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    quoted: tuple[bool, bool]  # its first and its last cell; R quotes names, and not numbers

    def has_number(self) -> bool:
        return any(map(is_number, self.cells))

    def words(self) -> int:
        return sum(map(is_word, set(self.cells)))

    def familiarity(self) -> int:
        return sum(map(is_familiar, self.cells))

    def is_remark(self, width: int) -> bool:
        """Whether it has no number, or has words and one number where a row would have more cells."""
        numbers, filled = sum(map(is_number, self.cells)), sum(map(bool, self.cells))
        return not numbers or (numbers == 1 and filled != width and self.words() > 0)

    def may_be_header(self, width: int) -> bool:
        """R leaves the corner out. A title that a spreadsheet has padded with empty cells is none."""
        return len(self.cells) in (width, width - 1) and (len(self.cells) == 1 or any(self.cells[1:]))

    def names_all(self, width: int) -> bool:
        """Whether it has a name of its own for each column, but perhaps the first."""
        names = set(self.cells[1:] or self.cells[: width == 1])
        return self.may_be_header(width) and len(names) >= max(1, len(self.cells) - 1) and all(map(is_word, names))

    def names_index(self, upper: "Row") -> bool:
        """Below a header of two levels, whose `upper` one has no corner, pandas gives the index's name a line."""
        return len(upper.cells) == len(self.cells) and not (upper.cells[0] or any(self.cells[1:])) and any(self.cells)


class Layout(NamedTuple):
    skipped: int  # rows above the data
    width: int
    names: list[str] | None
    header: list[Row]  # the rows that the names come from
    has_index: bool  # as R marks one, by quotes or a header that is one short; or as pandas does, by its name's line


def counts_up(cells: list[str], starts: Sequence[int] = (0, 1)) -> bool:
    offsets = {int(cell) - k for k, cell in enumerate(cells)} if all(map(WHOLE.fullmatch, cells)) else set()
    return len(offsets) == 1 and (not starts or offsets.pop() in starts)


def find_layout(rows: list[Row], hints: Hints) -> Layout:
    with_numbers = list(filter(Row.has_number, rows))
    if not with_numbers:
        raise ValueError(f"it holds no numbers (line {rows[-1].line}: {fault_of(rows[-1].cells[-1], '.')})")
    first = with_numbers[0]  # a header or a title with a number in it gets no vote
    abstains = (all(first.quoted) and len(with_numbers) > 1) or (is_word(first.cells[0]) and len(with_numbers) == 2)
    widths = [len(row.cells) for row in with_numbers[abstains:]]
    width = max([widths[(len(widths) - 1) // 2], *widths], key=Counter(widths).__getitem__)  # the middle breaks a tie
    marks, last = {str(mark).casefold() for mark in hints.forbidden if mark}, with_numbers[-1].cells
    skipped = 0
    while skipped < len(rows) - 1 and _is_above_data(rows, skipped, width):
        costs = {own.casefold() for own, other in zip(rows[skipped].cells, last, strict=False) if is_number(other)}
        if costs and costs <= marks:  # a row with no route at all
            break
        skipped += 1
    headers = [row for row in rows[:skipped] if row.may_be_header(width)]
    if hints.header is False and width == 2 and not is_word(rows[skipped].cells[0]):
        headers = [row for row in headers if not may_be_key_and_value(row.cells)]
    if hints.header and not headers and skipped < len(rows) - 1:
        headers, skipped = [rows[skipped]], skipped + 1
    firsts = [row.cells[0] for row in rows[skipped:]]
    has_index = width > 1 and all(row.quoted == (True, False) for row in rows[skipped:])
    if not headers:
        return Layout(skipped, width, None, [], has_index)

    adjoining = [row for k, row in enumerate(headers) if headers[-1].line - row.line < len(headers) - k]
    header = max(reversed(adjoining), key=lambda row: row.familiarity() * row.names_all(width))
    if len(header.cells) < width:
        has_index |= width > 2 and counts_up(firsts)
        is_header = has_index or hints.index or all(map(is_word, firsts))  # else it is a title after all
        return Layout(skipped, width, ["", *header.cells] if is_header else None, [header] * bool(is_header), has_index)
    upper, lower = rows[rows.index(header) - 1], rows[skipped - 1]
    if upper.line < header.line < lower.line and lower.names_index(upper):
        return Layout(skipped, width, header.cells, [header, lower], has_index=True)
    if upper.line != header.line - 1 or len(upper.cells) != width or all(header.cells[1:]):
        return Layout(skipped, width, header.cells, [header], has_index)
    merged = [name or above for name, above in zip(header.cells[1:], upper.cells[1:], strict=True)]
    return Layout(skipped, width, [header.cells[0], *merged], [upper, header], has_index)


def _is_above_data(rows: list[Row], place: int, width: int) -> bool:
    above, row, below = rows[:place], rows[place], rows[place + 1 :]
    cells, filled = row.cells, [cell for cell in row.cells if cell]
    if not filled:
        return is_word(below[0].cells[0])  # between a title and the header
    if not row.has_number():
        return not _is_damaged_row(above, row, below, width)
    if all(row.quoted) and all(map(WHOLE.fullmatch, filled)) and not any(each.quoted[1] for each in below):
        return True
    if is_word(cells[0]) and len(cells) != width and not is_word(below[-1].cells[0]):
        return True  # a title such as "Costs, 2024"
    remarks = itertools.takewhile(lambda each: each.is_remark(width), below[:-1])
    if row.is_remark(width) and any(each.names_all(width) for each in remarks):
        return True  # such a title above the header
    if above and below[0].names_index(above[-1]) and len(set(above[-1].cells[1:])) == 1:
        return True  # the lower level of a pivot table's header
    if len(cells) == width - 1 and counts_up(cells, starts=(0,)) and counts_up([each.cells[0] for each in below]):
        return True  # between spaces, pandas's empty corner leaves no trace
    if is_word(cells[0]) and not any(len(each.cells) == width > 1 and all(each.cells[1:]) for each in above):
        usual = median([sum(map(is_word, each.cells)) for each in below[:15] if each.has_number()] or [0])
        is_numbered = len(cells) > 3 and counts_up(cells[1:-1], starts=()) and is_number(below[0].cells[-1])
        if (is_numbered and is_word(cells[-1])) or row.words() > 1 + usual:
            return True
    # Numbers can name columns too, after an empty corner as pandas writes them, or after the index's name.
    is_headed = above and above[-1].line + 1 == row.line and above[-1].names_all(width) and not all(cells[1:])
    if len(cells) != width or is_headed or not (CORNER.fullmatch(cells[0]) or ID.fullmatch(cells[0])):
        return False
    first_column = [each.cells[0] for each in below]
    labelled = counts_up(first_column) or all(map(is_word, first_column))
    return any(first_column) and (labelled or counts_up(cells[1:], starts=(0,)) or bool(cells[0]) or is_word(cells[-1]))


def _is_damaged_row(above: list[Row], row: Row, below: list[Row], width: int) -> bool:
    """Whether a line that has no number is data all the same, so that it is treated as it would be further down."""
    cells, is_full = row.cells, len(row.cells) == width > 1
    if not row.words() or (is_full and cells[0] and NO_NAME.fullmatch(cells[-1])):
        return True
    rows = [each for each in below if len(each.cells) == width]
    if is_full and width > 2 and all(map(is_word, cells[:2])):
        related = [each for each in rows if each.cells[0] == cells[0] or each.cells[1] == cells[1]]
        if any(each.has_number() and is_word(each.cells[1]) for each in related):
            return True  # other pairs have its source or its target too
    later = list(itertools.takewhile(lambda each: not each.has_number(), below))
    if not cells[0] or any(each.names_all(width) for each in later):
        return False
    is_labelled = width > 1 and is_word(next((each.cells[0] for each in rows if each.has_number()), ""))
    if not (header := next((each for each in reversed(above) if each.names_all(width)), None)):
        return is_labelled and width > 2 and is_full and len(set(cells[1:])) == 1 and bool(cells[1]) and not later
    if row.names_all(width) or (not is_labelled and all(map(is_word, cells))):  # a second header, or the units
        return is_labelled and is_full and row.line == header.line + 1 and row.familiarity() < header.familiarity()
    return not (above[-1] is header and len(above) > 1 and row.names_index(above[-2]))
