"""Which columns are labels. Whole numbers may be labels or data, so a sheet can have two readings."""

import re
from dataclasses import replace

import numpy as np

from problems.hints import Hints, Purpose
from problems.roles import names
from problems.roles.sheet import Kind, Sheet

# Text that is numbers in disguise: Rp4, a time of day, or a pair of coordinates in one cell.
DISGUISED = re.compile(r".*\d[.,:]\d.*|\D{1,4}\d+|\d+\D{1,9}", re.DOTALL)


def readings(sheet: Sheet, purpose: Purpose, hints: Hints) -> list[Sheet]:
    """The likelier first."""
    if not sheet.kinds:
        return [sheet]
    chosen = [*hints.mass_columns, *(hints.columns if purpose == "points" else hints.columns[2:])]
    asked_for = set(map(sheet.find, chosen))
    labels = [k for k in range(len(sheet.kinds)) if k not in asked_for and _is_label(sheet, k, purpose, hints)]
    if all(k in labels for k in range(len(sheet.kinds))) and sheet.kinds[-1] == Kind.QUOTED:
        labels.pop()  # numbers that were saved as text
    sheet = replace(sheet, labels=tuple(labels))
    if labels or purpose == "pairs" or hints.index is not None or (hints.columns and purpose == "points"):
        return [sheet]
    return _with_or_without_index(sheet, purpose, hints) if len(sheet.kinds) > 1 and 0 not in asked_for else [sheet]


def _is_label(sheet: Sheet, k: int, purpose: Purpose, hints: Hints) -> bool:
    name, kind = sheet.names[k], sheet.kinds[k]
    is_first = k == 0 and len(sheet.kinds) > 1
    if kind == Kind.WORDS or (is_first and hints.index is not None):
        return kind == Kind.WORDS or bool(hints.index)
    if kind == Kind.QUOTED:
        return not (names.MASS.fullmatch(name) or names.COST.fullmatch(name) or name.casefold() in names.AXES)
    if not is_first:
        return bool(names.CLASS.fullmatch(name)) and kind == Kind.WHOLE and hints.index is None
    column = sheet.numbers[:, 0]
    if (
        purpose == "cost"
        and np.isnan(column).any()
        and any(names.MARGIN.fullmatch(str(cell)) for cell in sheet.coded(0)[0])
    ):
        return True
    if not sheet.header:
        return False
    if names.CORNER.fullmatch(name):
        return True
    if names.ID.fullmatch(name) or names.CLASS.fullmatch(name):
        return not (np.nan_to_num(column) % 1).any() and kind != Kind.FRACTIONS
    return bool(names.COUNTER.fullmatch(name)) and _counts(column) and not sheet.names[1].lower().startswith("col")


def check_text(sheet: Sheet, hints: Hints, warnings: list[str]) -> None:
    """Past the first column, text that is taken for labels may be data."""
    for k in filter(None, sheet.labels):
        cell, is_named = (
            sheet.coded(k)[0][0],
            names.ID.fullmatch(sheet.names[k]) or names.CLASS.fullmatch(sheet.names[k]),
        )
        if not is_named and (sheet.kinds[k] == Kind.QUOTED or DISGUISED.fullmatch(str(cell))):
            advice = hints.advice("plain numbers; if not, --columns", "pass plain numbers")
            warnings.append(
                f"{sheet.origin}: {sheet.called(k)} is left out, as text such as {cell!r}; if it is data, {advice}"
            )


def _counts(column: np.ndarray) -> bool:
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _with_or_without_index(sheet: Sheet, purpose: Purpose, hints: Hints) -> list[Sheet]:
    first, second = sheet.names[:2]
    if names.MASS.fullmatch(first) and purpose != "cost":  # masses are no index, but their ids may follow them
        has_ids = (
            purpose == "masses" and len(sheet.kinds) == 2 and sheet.is_whole(1) and not names.MASS.fullmatch(second)
        )
        return [replace(sheet, labels=(1,)) if has_ids else sheet]
    if sheet.kinds[0] != Kind.WHOLE:
        return [sheet]
    values, as_index = sheet.numbers, replace(sheet, labels=(0,))
    counting, distinct = _counts(values[:, 0]), len(np.unique(values[:, 0])) == len(values)
    fractional = all(kind == Kind.FRACTIONS for kind in sheet.kinds[1:])
    if purpose == "masses":  # two columns can be nothing else
        return [as_index if len(values) > 1 and (counting or (distinct and (first or fractional))) else sheet]

    # R names an index X when it saves a table that it has read.
    is_axis = names.COORDINATE.fullmatch(first) and (first != "X" or second == "Y")
    if is_axis or not (counting or (first and distinct and fractional)):
        return [sheet]
    what = f"the first column{f', {first!r},' * bool(first)}"
    doubt = f"{sheet.where(0, 0)}: {what} may be an index or data; say which with --index yes or --index no"
    is_symmetric = np.array_equal(values[0], values[:, 0])
    as_data = sheet
    if len(values) > 2 and not is_symmetric:
        advice = hints.advice("--index yes", "make it the frame's index")
        as_data = replace(sheet, guess=f"{what} was read as data; if it is an index, {advice}")
    if sheet.is_text and len(values) > 2 and (fractional or first or not (len(values) < 5 or is_symmetric)):
        as_data = replace(as_data, doubt=doubt)
    return [as_data, replace(as_index, doubt=doubt)]


def check_totals(sheet: Sheet, rows: slice, columns: list[int], warnings: list[str]) -> None:
    """A total among the rows or columns that are used would pass for one more node."""
    found = [
        f"column {k + 1} is named {sheet.names[k]!r}" for k in columns[2:] if names.TOTAL.fullmatch(sheet.names[k])
    ]
    for k in sheet.labels:
        distinct, codes = sheet.coded(k)
        for code in map(list(map(str, distinct)).index, filter(names.TOTAL.fullmatch, map(str, distinct))):
            used = np.arange(len(codes))[rows]
            found += [
                f"{sheet.where(row, k)}: {distinct[code]!r} is a label" for row in used[codes[rows] == code][-1:] if row
            ]
    if found:
        message = f"{sheet.origin}: {found[0]}, so it may not be data; remove or rename it"
        if sheet.is_text:
            raise ValueError(message)
        warnings.append(message)
