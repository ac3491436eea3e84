"""A matrix of costs, which as a textbook's tableau has the masses in its margins."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.roles import names
from problems.roles.sheet import Cast, Sheet

LARGE = 5  # rows and columns of costs together; in fewer, sums often meet by chance
SMALL_SUM = 20  # and so do whole numbers under this
SAMPLE = 100  # rows or columns, which show how large the costs are


class Axis(NamedTuple):
    """The rows, or the columns."""

    lines: Floats
    labels: list[str]  # empty if there are none
    word: str
    given: int | None  # how many masses come from elsewhere

    @property
    def may_have_margin(self) -> bool:
        return self.given != len(self.labels) > 1

    @property
    def named(self) -> list[int]:
        """The places with a margin's name. Those that follow the nodes come first."""
        return [k for k in (*range(1, len(self.labels)), 0) if names.MARGIN.fullmatch(self.labels[k])]

    @property
    def odd(self) -> int | None:
        """The last or the first line, if it is far above all the others, sums them, or ends a numbered series."""
        for place, rest in ((len(self.lines) - 1, self.lines[:-1]), (0, self.lines[1:])):
            line, is_large = self.lines[place], min(self.lines.shape) > 2
            is_sum = self.labels[place] and np.allclose(line[:SAMPLE], rest[:, :SAMPLE].sum(axis=0), atol=0)
            if (is_large and (is_sum or line.min() > 3 * rest[:SAMPLE].max() > 0)) or (place and self.fit(place) < 0):
                return place
        return None

    def fit(self, place: int) -> int:
        """Among a numbered series such as W1, W2, it is 1 for a label that belongs, and -1 for one with no number."""
        stems = list(map(names.stem_of, self.labels))
        own, is_series = stems.pop(place), len(stems) > 1 and len(set(stems)) == 1 and None not in stems
        return (own in stems) - (own is None) if is_series else 0

    def called(self, place: int) -> str:
        return f"the {self.word} {self.labels[place]!r}" if self.labels[place] else f"{self.word} {place + 1}"


class Evidence(IntEnum):
    """That a row and a column are the margins."""

    NONE = 0
    WEAK = 1  # they stay costs, with a warning
    LIKELY = 2  # they become masses, with a warning
    CLEAR = 3


def cast_matrix(sheet: Sheet, sizes: list[int | None]) -> Cast:
    """`sizes` are those of the masses that are given besides."""
    labels, (n, m) = sheet.row_labels(), (len(sheet.numbers), len(sheet.data))
    grid = sheet.numbers[:, sheet.data] if m < len(sheet.names) else sheet.numbers
    down = Axis(grid, [str(name).strip() for name in labels[0].values] if labels else [""] * n, "row", sizes[0])
    across = Axis(grid.T, [sheet.names[k] for k in sheet.data], "column", sizes[1])
    row = column = second = None
    if sheet.hints.margins is not False and m and (down.may_have_margin or across.may_have_margin):
        if len(across.named) == 2 == m - n:  # the same places on both axes, so that both margins can be columns
            column, second = sorted(across.named, key=lambda k: bool(names.DEMAND.fullmatch(across.labels[k])))
        else:
            row, column = _margins(sheet, down, across)
            row, column = row if down.may_have_margin else None, column if across.may_have_margin else None

    rows = None if row is None else range(row) if row else range(1, n)
    columns = [k for place, k in enumerate(sheet.data) if place not in (column, second)]
    columns = columns[:column] if column and second is None else columns  # what lies beyond a margin is no cost
    places = {side: k for side, k in (("a", column), ("b", second)) if k is not None}
    found = {side: (sheet.table("masses", [sheet.data[k]], rows), across.called(k)) for side, k in places.items()}
    if row is not None:
        found["b"] = sheet.table("masses", columns, [row]).transposed(), down.called(row)
    masses = {side: own._replace(origin=f"the margin in {at} of {sheet.origin}") for side, (own, at) in found.items()}
    return sheet.table("cost", columns, rows), masses


def _margins(sheet: Sheet, down: Axis, across: Axis) -> tuple[int | None, int | None]:
    """The row that holds the columns' masses, and the column that holds the rows'."""
    grid, (n, m), hints = down.lines, down.lines.shape, sheet.hints
    named = next(iter(down.named), None), next(iter(across.named), None)
    if None not in named:
        return named
    if_masses = f"if they are masses, {hints.advice('--margins yes', 'pass them as a and b')}"
    doubted = []
    for row, column in [(n - 1, m - 1), (0, 0), (n - 1, 0), (0, m - 1)] * (min(n, m) > 1):
        if named[0] not in (None, row) or named[1] not in (None, column):
            continue
        evidence, which = _evidence(down, across, row, column), f"{across.called(column)} and {down.called(row)}"
        if evidence == Evidence.LIKELY and not hints.margins:
            sheet.warn(f"{which} were read as masses; if not, {hints.advice('--margins no', 'pass a and b for all')}")
        if evidence >= (Evidence.WEAK if hints.margins else Evidence.LIKELY):
            return row, column
        if evidence and np.isnan(grid[row, column]) and sheet.gaps is None:
            cell = row, sheet.data[column]
            raise sheet.refusal("cost", *cell, f"{sheet.fault(*cell)}; it is where {which} meet, and {if_masses}")
        doubted += [which] * evidence
    if hints.margins:  # masses for one side only leave the other's to be found
        has_corner = not grid[-1, -1] > 0 or 2 * grid[-1, -1] in (grid[-1].sum(), grid[:, -1].sum())
        if not (has_corner or down.given or across.given) and named == (None, None) != (down.odd, across.odd):
            return down.odd, across.odd
        is_row, is_column = down.given or not across.given, across.given or not down.given
        return n - 1 if named[0] is None and is_row else named[0], m - 1 if named[1] is None and is_column else named[1]
    options = "--header" * (not sheet.header), "--index" * (sheet.data[0] == 0)  # to make labels of a first line
    for axis, other, option in zip((down, across), (across, down), options, strict=True):
        place = len(axis.lines) - 1 if other.named else axis.odd if sheet.kinds else None
        if place is not None and axis.may_have_margin and not (axis.named or other.given):
            doubted.append(axis.called(place))
            if_masses += f"; if they are ids, use {option} yes" * (place == 0 and sheet.is_text and bool(option))
    if doubted:
        sheet.warn(f"the numbers in {doubted[0]} were read as costs; {if_masses}; if they are totals, remove them")
    return named


def _evidence(down: Axis, across: Axis, row: int, column: int) -> Evidence:
    grid = down.lines
    supply, demand, corner = np.delete(grid[:, column], row), np.delete(grid[row], column), grid[row, column]
    are_masses = all((each >= 0).all() and 0 < each.sum() < np.inf for each in (supply, demand))
    if not are_masses or down.fit(row) > 0 or across.fit(column) > 0:
        return Evidence.NONE
    is_labelled, is_large = bool(down.labels[row] and across.labels[column]), len(supply) + len(demand) >= LARGE
    is_named = bool(down.named or across.named)
    stand_out = is_named or down.fit(row) < 0 or across.fit(column) < 0
    balance = np.isclose(supply.sum(), demand.sum(), rtol=1e-6, atol=0)
    meet = np.isclose(corner, [supply.sum(), demand.sum()], rtol=1e-6, atol=0).any()
    meet |= bool(np.isnan(corner) and (is_labelled or (row and column)))
    is_unlikely_by_chance = is_large and not (corner in range(SMALL_SUM) and (supply % 1 == 0).all())
    is_apart = is_labelled and is_large and not set(down.labels) & set(across.labels)  # not a table of distances
    if meet and (is_named or (balance and (stand_out or (is_labelled and is_unlikely_by_chance)))):
        return Evidence.CLEAR
    has_zero_corner = is_apart and corner == 0 and demand.sum() >= SMALL_SUM
    if (stand_out and (meet or balance)) or (balance and (has_zero_corner or (meet and is_unlikely_by_chance))):
        return Evidence.LIKELY
    if min(len(supply), len(demand)) < 2:
        return Evidence.NONE
    # Masses are in other units than costs, so they are often far larger. A remote place is so on both axes alike.
    sample = grid[row == 0 :, column == 0 :][: min(SAMPLE, len(supply)), : min(SAMPLE, len(demand))]
    costs = sample[np.isfinite(sample)]
    middle = min(np.median(supply), np.median(demand))
    are_larger = len(costs) and middle > max(np.quantile(costs, 0.9), 2 * np.median(costs)) > 0
    is_odd = are_larger and (is_large or corner == 0) and not np.array_equal(supply, demand)
    meet |= bool(corner == 0 and is_apart and row and column and np.count_nonzero(grid) == grid.size - 1)
    return Evidence.WEAK if is_odd or (meet and (balance or (is_apart and row and column))) else Evidence.NONE
