"""A matrix of costs, which as a textbook's tableau has the masses in its margins."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.hints import Hints
from problems.roles import names
from problems.roles.labels import listed
from problems.roles.readings import check_text, check_totals
from problems.roles.sheet import Cast, Sheet

Sizes = tuple[int | None, int | None]  # of the masses that are given besides
LARGE = 5  # rows and columns of costs together; in fewer, sums often meet by chance
SMALL_SUM = 20  # and so do whole numbers under this


class Margins(NamedTuple):
    row: int | None = None  # it holds the columns' masses
    column: int | None = None
    warning: str = ""


class Axis(NamedTuple):
    """The labels of the rows, or of the columns. They are empty if there are none."""

    labels: list[str]
    word: str

    @property
    def named(self) -> list[int]:
        """The places with a margin's name. Those that follow the nodes come first."""
        return [k for k in (*range(1, len(self.labels)), 0) if names.MARGIN.fullmatch(self.labels[k])]

    def series_without(self, place: int) -> str | None:
        """The stem of the other labels, if they are a numbered series such as W1, W2."""
        stems = set(map(names.stem_of, self.labels[:place] + self.labels[place + 1 :]))
        return stems.pop() if len(stems) == 1 and len(self.labels) > 2 else None

    def stands_out(self, place: int) -> bool:
        return self.series_without(place) is not None and names.stem_of(self.labels[place]) is None

    def blends_in(self, place: int) -> bool:
        return (stem := self.series_without(place)) is not None and names.stem_of(self.labels[place]) == stem

    def called(self, place: int) -> str:
        return f"the {self.word} {self.labels[place]!r}" if self.labels[place] else f"{self.word} {place + 1}"


class Evidence(Enum):
    """That a row and a column are the margins."""

    NONE = auto()
    WEAK = auto()  # they stay costs, with a warning
    LIKELY = auto()  # they become masses, with a warning
    CLEAR = auto()
    TOTALS = auto()  # they sum the costs


def cast_matrix(sheet: Sheet, sizes: Sizes, hints: Hints, warnings: list[str]) -> Cast:
    labels = sheet.row_labels()
    down = Axis([str(name).strip() for name in labels[0].values] if labels else [""] * len(sheet.numbers), "row")
    across = Axis([sheet.names[k] for k in sheet.data], "column")
    n, m = len(down.labels), len(across.labels)
    # Masses for every row show that each is a node, and likewise for the columns.
    may_be_row, may_be_column = sizes[0] != n > 1, sizes[1] != m > 1
    row = column = second_column = None
    if hints.margins is not False and (may_be_row or may_be_column):
        if len(across.named) == 2 == m - n:  # the same places on both axes, so that both margins can be columns
            column, second_column = sorted(across.named, key=lambda k: bool(names.DEMAND.fullmatch(across.labels[k])))
        else:
            row, column, warning = _margins(sheet, down, across, sizes, hints)
            row, column = row if may_be_row else None, column if may_be_column else None
            warnings += [f"{sheet.origin}: {warning}"] * bool(warning)

    span = _inside(row, n)
    rows = list(range(n))[span]
    columns = [k for place, k in enumerate(sheet.data) if place not in (column, second_column)]
    if second_column is None:
        columns = sheet.data[_inside(column, m)]
        for axis, place in ((down, row), (across, column)):
            if place and (beyond := axis.labels[place + 1 :]):
                advice = hints.advice("--margins no", "pass plain arrays")
                warnings.append(
                    f"{sheet.origin}: {listed(beyond)} is left out, as it is beyond the masses in "
                    f"{axis.called(place)}; to keep all, {advice}"
                )
    check_text(sheet, hints, warnings)
    check_totals(sheet, span, columns, warnings)

    places = {"a": column, "b": second_column}
    masses = {side: sheet.table("masses", [sheet.data[k]], rows) for side, k in places.items() if k is not None}
    if row is not None:
        masses["b"] = sheet.table("masses", columns, [row]).transposed()
    masses = {side: table._replace(origin=f"the margin of {sheet.origin}") for side, table in masses.items()}
    return Cast(sheet.table("cost", columns, None if row is None else rows), masses)


def _inside(margin: int | None, count: int) -> slice:
    return slice(0, count) if margin is None else slice(0, margin) if margin else slice(1, count)


def _margins(sheet: Sheet, down: Axis, across: Axis, sizes: Sizes, hints: Hints) -> Margins:
    n, m = len(down.labels), len(across.labels)
    named = Margins(next(iter(down.named), None), next(iter(across.named), None))
    if named.row is not None and named.column is not None:
        return named
    if_costs = f"if they are costs, {hints.advice('--margins no', 'pass a and b for all')}"
    if_masses = f"if they are masses, {hints.advice('--margins yes', 'pass them as a and b')}"
    grid = sheet.numbers[:, sheet.data] if sheet.labels else sheet.numbers
    warning = ""
    for row, column in [(n - 1, m - 1), (0, 0), (n - 1, 0), (0, m - 1)] * (min(n, m) > 1):
        if named.row not in (None, row) or named.column not in (None, column):
            continue
        evidence, which = _evidence(grid, down, across, row, column), f"{across.called(column)} and {down.called(row)}"
        if evidence == Evidence.CLEAR or (hints.margins and evidence != Evidence.NONE):
            return Margins(row, column)
        if evidence == Evidence.LIKELY:
            return Margins(row, column, f"{which} were read as masses; {if_costs}")
        if evidence == Evidence.TOTALS and sheet.is_text and down.labels[row]:
            raise sheet.error(f"{which} hold totals; remove them, or {if_masses}")
        if evidence == Evidence.WEAK and np.isnan(grid[row, column]) and sheet.gaps is None:
            cell = row, sheet.data[column]
            raise sheet.error(f"{sheet.where(*cell)}{sheet.fault(*cell)}; it is where {which} meet, and {if_masses}")
        if evidence != Evidence.NONE:
            warning = warning or f"{which} were read as costs; if they are totals, remove them, and {if_masses}"
    if hints.margins:
        return Margins(n - 1 if named.row is None else named.row, m - 1 if named.column is None else named.column)
    for axis, other, given in ((down, across, sizes[1]), (across, down, sizes[0])):
        last = len(axis.labels) - 1
        if given is None and not axis.named and (other.named or axis.stands_out(last)):
            warning = warning or f"the numbers in {axis.called(last)} were read as costs; {if_masses}"
    return named._replace(warning=warning)


def _evidence(grid: Floats, down: Axis, across: Axis, row: int, column: int) -> Evidence:
    supply, demand, corner = np.delete(grid[:, column], row), np.delete(grid[row], column), grid[row, column]
    if not all((each >= 0).all() and 0 < each.sum() < np.inf for each in (supply, demand)):
        return Evidence.NONE
    is_labelled, is_large = bool(down.labels[row] and across.labels[column]), len(supply) + len(demand) >= LARGE
    is_blank = np.isnan(corner) and (is_labelled or (row and column))
    balance = _same(supply.sum(), demand.sum())
    meet = is_blank or _same(corner, supply.sum()) or _same(corner, demand.sum())
    if not (meet or balance) or down.blends_in(row) or across.blends_in(column):
        return Evidence.NONE
    is_named = bool(down.named or across.named)
    stand_out = is_named or down.stands_out(row) or across.stands_out(column)
    if meet and balance and (is_labelled or is_large) and _are_totals(grid, row, column):
        return Evidence.TOTALS
    is_unlikely_by_chance = is_large and not (corner in range(SMALL_SUM) and (supply % 1 == 0).all())
    if meet and (is_named or (balance and (stand_out or (is_labelled and is_unlikely_by_chance)))):
        return Evidence.CLEAR
    if stand_out or (meet and balance and is_unlikely_by_chance):
        return Evidence.LIKELY
    is_apart = is_labelled and is_large and not set(down.labels) & set(across.labels)  # not a table of distances
    if is_apart and balance and corner == 0 and demand.sum() >= SMALL_SUM:
        return Evidence.LIKELY
    is_table = min(len(supply), len(demand)) > 1
    return Evidence.WEAK if meet and is_table and (balance or (is_apart and row and column)) else Evidence.NONE


def _are_totals(grid: Floats, row: int, column: int) -> bool:
    costs = np.delete(np.delete(grid, row, axis=0), column, axis=1)
    margins = np.delete(grid[:, column], row), np.delete(grid[row], column)
    return _same(costs.sum(axis=1), margins[0]) and _same(costs.sum(axis=0), margins[1])


def _same(first: Floats | float, second: Floats | float) -> bool:
    return np.allclose(first, second, rtol=1e-6, atol=0)
