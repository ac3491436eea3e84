"""A sheet of an .xlsx workbook, as rows of text."""

import re
from dataclasses import replace
from typing import IO, Any
from zipfile import ZipFile

from problems.hints import Hints, Purpose
from problems.quiet import silenced
from problems.readers.content import chosen
from problems.readers.grid import read_grid
from problems.readers.numbers import UNCALCULATED
from problems.readers.text import Row
from problems.roles.sheet import Sheet

BYTES_A_BYTE = 8  # of memory, for a workbook's XML
BYTES_A_CELL = 120
Cells = dict[tuple[int, int], Any]  # by line and column, from 1


def read_workbook(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    from openpyxl import load_workbook

    archive = ZipFile(file)
    hints.check_fits(BYTES_A_BYTE * sum(member.file_size for member in archive.infolist()), "unpacking it")
    with silenced():
        book = load_workbook(file, read_only=True, data_only=True)
        sources = {
            sheet.title: archive.read(sheet._worksheet_path).decode(errors="replace") for sheet in book.worksheets
        }
        title = chosen(
            [title for title, source in sources.items() if re.search(r"<(\w+:)?(v|is|f)[ >]", source)], part, "sheet"
        )
        book[title].reset_dimensions()  # programs get them wrong
        cells = {
            (line, column): value
            for line, values in enumerate(book[title].iter_rows(values_only=True), start=1)
            for column, value in enumerate(values, start=1)
            if value is not None and str(value).strip()
        }
    _mark_uncalculated(cells, sources[title], b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml"))
    if not cells:
        raise ValueError("it holds no numbers")
    lines, filled = sorted({line for line, _ in cells}), {column for _, column in cells}
    columns = range(min(filled), max(filled) + 1)
    hints.check_fits(BYTES_A_CELL * len(lines) * len(columns), f"its {len(lines):,} × {len(columns):,} cells")
    _fill_merged(cells, sources[title], lines, columns)

    decimal = hints.decimal or "."  # it is meant for cells that hold text, so stored numbers are spelt to match

    def spelt(value: Any) -> str:
        return repr(value).replace(".", decimal) if isinstance(value, float) else str(value)

    rows = [Row(line, [spelt(cells.get((line, column), "")) for column in columns]) for line in lines]
    return read_grid(lambda: iter(rows), purpose, replace(hints, decimal=decimal))


def _mark_uncalculated(cells: Cells, source: str, asks_for_calculation: bool) -> None:
    """Programs that write formulas leave their values empty, or make them all 0."""
    from openpyxl.utils import coordinate_to_tuple

    found = re.findall(r'c ([^>]*?\br="(\w+)"[^>]*)><(?:\w+:)?f[ >/]', source)
    formulas = [coordinate_to_tuple(place) for attributes, place in found if 't="str"' not in attributes]
    are_all_zero = asks_for_calculation and not any(map(cells.get, formulas))
    cells.update((place, UNCALCULATED) for place in formulas if are_all_zero or place not in cells)


def _fill_merged(cells: Cells, source: str, lines: list[int], columns: range) -> None:
    """A merged cell's value holds for all that it covers. Text does not spread sideways, as titles would."""
    from openpyxl.utils import range_boundaries

    for left, top, right, bottom in map(range_boundaries, re.findall(r'mergeCell ref="(\w+:\w+)"', source)):
        if (value := cells.get((top, left))) is not None:
            reach = range(left, left + 1 if isinstance(value, str) else min(right, columns[-1]) + 1)
            cells.update(((line, column), value) for line in range(top, min(bottom, lines[-1]) + 1) for column in reach)
