"""A sheet of an .xlsx workbook, as rows of text."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
from openpyxl import load_workbook
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from problems.hints import Hints, Purpose
from problems.quiet import silenced
from problems.readers.content import chosen
from problems.readers.grid import Grid, read_grid
from problems.readers.numbers import UNCALCULATED
from problems.roles.sheet import Sheet

BYTES_A_BYTE = 8  # of memory, for a workbook's XML
BYTES_A_CELL = 120


class Parser(WorkSheetParser):
    """openpyxl's own, for its quick mode tells neither which cells are merged nor which hold formulas."""

    def __init__(self, sheet: Any) -> None:
        dates = sheet.parent.epoch, sheet.parent._date_formats, sheet.parent._timedelta_formats
        super().__init__(sheet._get_source(), sheet._shared_strings, True, *dates)
        self.formulas: list[tuple[int, int]] = []

    def parse_cell(self, element: Any) -> tuple[tuple[int, int], Any]:
        cell = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None and element.get("t") != "str":
            self.formulas.append((cell["row"], cell["column"]))
            cell["value"] = UNCALCULATED if cell["value"] is None else cell["value"]
        return (cell["row"], cell["column"]), cell["value"]

    def filled(self) -> Iterator[tuple[tuple[int, int], Any]]:
        return (cell for _, row in self.parse() for cell in row if cell[1] is not None and str(cell[1]).strip())


def read_workbook(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    archive = ZipFile(file)
    hints.check_fits(BYTES_A_BYTE * sum(member.file_size for member in archive.infolist()), "unpacking it")
    with silenced():
        book = load_workbook(file, read_only=True)
        titles = [sheet.title for sheet in book.worksheets if any(Parser(sheet).filled())]
        cells = dict((parser := Parser(book[chosen(titles, part, "sheet")])).filled())
    if b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml") and not any(map(cells.get, parser.formulas)):
        cells.update(dict.fromkeys(parser.formulas, UNCALCULATED))  # some programs write 0 for every formula
    lines, filled = sorted({line for line, _ in cells}), {column for _, column in cells}
    columns = range(min(filled), max(filled) + 1)
    hints.check_fits(BYTES_A_CELL * len(lines) * len(columns), f"its {len(lines):,} × {len(columns):,} cells")
    for left, top, right, bottom in (each.bounds for each in getattr(parser.merged_cells, "mergeCell", ())):
        value = cells.get((top, left), "")  # it holds for all that it covers, but titles do not spread sideways
        reach = range(left, left + 1 if isinstance(value, str) else min(right, columns[-1]) + 1)
        cells.update(dict.fromkeys(product(range(top, min(bottom, lines[-1]) + 1), reach), value))

    decimal = hints.decimal or "."  # it is meant for cells that hold text, so stored numbers are spelt to match
    values = (cells.get(place, "") for place in product(lines, columns))
    written = pa.array([str(own).replace(".", decimal) if isinstance(own, float) else str(own) for own in values])
    starts, widths = np.arange(0, len(written), len(columns)), np.full(len(lines), len(columns))
    return read_grid(Grid(written, starts, widths, np.array(lines)), purpose, replace(hints, decimal=decimal))
