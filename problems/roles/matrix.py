"""A matrix of costs, which as a textbook's tableau has the masses in its margins."""

from collections.abc import Sequence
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


class Margins(NamedTuple):
    row: int | None = None  # it holds the columns' masses
    column: int | None = None
    warning: str = ""


def cast_matrix(sheet: Sheet, sizes: Sizes, hints: Hints, warnings: list[str]) -> Cast:
    labels = sheet.row_labels()
    row_names = [str(name).strip() for name in labels[0].values] if labels else [""] * len(sheet.numbers)
    column_names = [sheet.names[k] for k in sheet.data]
    rows, columns = list(range(len(row_names))), list(sheet.data)
    # Masses for every row, or for every column, show that each is a node.
    is_open = [
        size != count > 1 and hints.margins is not False
        for size, count in zip(sizes, (len(rows), len(columns)), strict=True)
    ]
    row, column, warning = _margins(sheet, row_names, column_names, sizes, hints) if any(is_open) else Margins()
    row, column = row if is_open[0] else None, column if is_open[1] else None
    warnings += [f"{sheet.origin}: {warning}"] * bool(warning)

    spans = _inside(row, len(rows)), _inside(column, len(columns))
    beyond = [name for own, place in ((row_names, row), (column_names, column)) if place for name in own[place + 1 :]]
    supply = [] if column is None else [columns[column]]
    demand = [k for k in columns if supply and k != supply[0] and names.MARGIN.fullmatch(sheet.names[k])][:1]
    rows, columns = rows[spans[0]], columns[spans[1]]
    check_text(sheet, hints, warnings)
    check_totals(sheet, spans[0], columns, warnings)
    masses = {}
    if row is not None:
        masses["b"] = sheet.table("masses", columns, [row]).transposed()
    elif demand and len(rows) == len(columns):  # the same places on both axes, so both margins can be columns
        beyond = [name for name in beyond if name != sheet.names[demand[0]]]
        supply, demand = (demand, supply) if names.DEMAND.fullmatch(sheet.names[supply[0]]) else (supply, demand)
        masses["b"] = sheet.table("masses", demand, rows)._replace(
            origin=f"{sheet.called(demand[0])} of {sheet.origin}"
        )
    if supply:
        masses["a"] = sheet.table("masses", supply, rows)
    if beyond:
        advice = hints.advice("--margins no", "pass plain arrays")
        margin = row_names[row] if column is None and row else column_names[column or 0]
        warnings.append(
            f"{sheet.origin}: beyond the margin {margin!r}, {listed(list(dict.fromkeys(beyond)))} is left "
            f"out; to keep all, {advice}"
        )
    masses = {
        side: table._replace(origin=f"the margin of {sheet.origin}") if table.origin == sheet.origin else table
        for side, table in masses.items()
    }
    return Cast(sheet.table("cost", columns, None if row is None else rows), masses)


def _inside(margin: int | None, count: int) -> slice:
    return slice(0, count) if margin is None else slice(0, margin) if margin else slice(1, count)


def _margins(sheet: Sheet, row_names: list[str], column_names: list[str], sizes: Sizes, hints: Hints) -> Margins:
    n, m = len(row_names), len(column_names)
    named = _named(row_names), _named(column_names)
    as_costs, as_masses = (
        hints.advice(f"--margins {word}", f"pass {what}")
        for word, what in (("no", "a and b for all"), ("yes", "them as a and b"))
    )
    corners = [(n - 1, m - 1), (0, 0), (n - 1, 0), (0, m - 1)] * (min(n, m) > 1)
    corners = [each for each in corners if all(own in (None, place) for own, place in zip(named, each, strict=True))]
    if None not in named:
        return Margins(*named)
    if len(list(filter(names.MARGIN.fullmatch, column_names))) == 2 == m - n:
        return Margins(*named)
    odd = _odd_one(row_names), _odd_one(column_names)
    is_labelled, is_large = any(row_names) and any(column_names), n + m - 2 >= LARGE
    grid = sheet.numbers if not sheet.labels else sheet.numbers.take(sheet.data, axis=1)
    warning = ""
    for row, column in corners:
        supply, demand, corner = np.delete(grid[:, column], row), np.delete(grid[row], column), grid[row, column]
        if not all((each >= 0).all() and 0 < each.sum() < np.inf for each in (supply, demand)):
            continue
        which = f"{_called(column_names, column, 'column')} and {_called(row_names, row, 'row')}"
        balance = _same(supply.sum(), demand.sum())
        meet = np.isnan(corner) or _same(corner, supply.sum()) or _same(corner, demand.sum())
        stand_out = named != (None, None) or row == odd[0] or column == odd[1]
        if meet and balance and not hints.margins and _are_totals(grid, row, column) and (is_labelled or is_large):
            if is_labelled and sheet.is_text:
                raise sheet.error(f"{which} hold totals; remove them, or if they are masses, {as_masses}")
            return Margins(warning=f"{which} look like totals, and were read as costs; if so, remove them")
        if meet and (hints.margins or named != (None, None) or (balance and (stand_out or (is_labelled and is_large)))):
            return Margins(row, column)
        is_apart = is_labelled and is_large and row_names[row] != column_names[column]
        if (
            (meet and balance and min(n, m) > 2 and (is_labelled or is_large))
            or (stand_out and (meet or balance))
            or (is_apart and balance and corner == 0 and not set(row_names) & set(column_names))
        ):
            return Margins(
                row, column, f"{which} were read as masses; if they are costs, {as_costs}" * (not hints.margins)
            )
        if meet and np.isnan(corner) and is_labelled and (row, column) == corners[0] and not hints.margins:
            cell = row, sheet.data[column]
            raise sheet.error(f"{sheet.where(*cell)}{sheet.fault(*cell)}; if {which} hold masses, {as_masses}")
        if meet and min(n, m) > 2 and (balance or (is_apart and (row, column) == corners[0])):
            warning = warning or f"{which} were read as costs; if they hold masses, {as_masses}"
    if hints.margins:
        return Margins(n - 1 if named[0] is None else named[0], m - 1 if named[1] is None else named[1])
    for axis, (own, word) in enumerate(((row_names, "row"), (column_names, "column"))):
        place = len(own) - 1 if named[1 - axis] is not None else odd[axis]
        if named[axis] is None and sizes[1 - axis] is None and place is not None:
            warning = warning or f"{_called(own, place, word)} was read as costs; if it holds masses, {as_masses}"
    return Margins(*named, warning)


def _named(own: Sequence[str]) -> int | None:
    """The first of those that follow the nodes, or else one that leads them."""
    return next((k for k in (*range(1, len(own)), 0) if names.MARGIN.fullmatch(own[k])), None)


def _odd_one(own: Sequence[str]) -> int | None:
    """At an end, a label that breaks a numbered series, as in W1, W2, Oferta."""
    for place, others in ((len(own) - 1, own[:-1]), (0, own[1:])):
        stems = set(map(names.stem_of, others))
        if len(others) > 1 and len(stems) == 1 and None not in stems and names.stem_of(own[place]) is None:
            return place
    return None


def _are_totals(grid: Floats, row: int, column: int) -> bool:
    costs = np.delete(np.delete(grid, row, axis=0), column, axis=1)
    return _same(costs.sum(axis=1), np.delete(grid[:, column], row)) and _same(
        costs.sum(axis=0), np.delete(grid[row], column)
    )


def _same(first: Floats | float, second: Floats | float) -> bool:
    return np.allclose(first, second, rtol=1e-6, atol=0)


def _called(own: Sequence[str], place: int, word: str) -> str:
    return f"the {word} {own[place]!r}" if own[place] else f"{word} {place + 1}"
