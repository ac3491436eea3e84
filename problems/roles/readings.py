"""Which columns are labels, and which are of no use. Whole numbers may be labels or data, which gives two readings."""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from problems.hints import Purpose
from problems.roles import names
from problems.roles.sheet import Kind, Sheet


def readings(sheet: Sheet, purpose: Purpose) -> list[Sheet]:
    """The likelier first."""
    hints = sheet.hints
    if purpose in ("cost", "pairs") and (hints.forbidden or hints.maximize) and not sheet.is_sparse:
        sheet = _with_gaps(sheet)
    if not sheet.kinds:
        return [sheet]
    asked_for = set(map(sheet.find, [*hints.mass_columns, *hints.columns[0 if purpose == "points" else 2 :]]))
    labels = [k for k in range(len(sheet.kinds)) if k not in asked_for and _is_label(sheet, k, purpose)]
    if len(labels) == len(sheet.kinds) and sheet.kinds[-1] == Kind.QUOTED:
        labels.pop()  # numbers that were saved as text
    blank = np.flatnonzero(np.isnan(sheet.numbers[0])).tolist() if sheet.is_text and "" not in hints.forbidden else []
    spare = {k: ", as it is empty" for k in blank if sheet.names[k] and sheet.coded(k)[0] == [""]}
    sheet = _without_totals(replace(sheet, labels=tuple(labels), spare=spare), purpose)
    if labels or purpose == "pairs" or hints.index is not None or (hints.columns and purpose == "points"):
        return [sheet]
    return _with_or_without_index(sheet, purpose) if len(sheet.data) > 1 and 0 not in asked_for else [sheet]


def _with_gaps(sheet: Sheet) -> Sheet:
    """Find the words that forbid a pair. A column that has no others is one of costs, and not of labels."""
    marks = {str(mark).strip().casefold() for mark in sheet.hints.forbidden}
    marks |= {"", "nan"} if marks & {"", "nan", "none"} and not sheet.is_text else set()
    gaps = (sheet.numbers == -np.inf) & (sheet.hints.maximize or "-inf" in marks)
    for k in np.flatnonzero(np.isnan(sheet.numbers).any(axis=0) & bool(marks)).tolist():
        distinct, codes = sheet.coded(k)
        gaps[:, k] |= np.array([str(cell).strip().casefold() in marks for cell in distinct])[codes]
    kinds = [Kind.NUMBERS if is_full else kind for kind, is_full in zip(sheet.kinds, gaps.all(axis=0), strict=False)]
    return replace(sheet, kinds=kinds, gaps=gaps if sheet.gaps is None else gaps | sheet.gaps)


def _is_label(sheet: Sheet, k: int, purpose: Purpose) -> bool:
    name, kind, index = sheet.names[k], sheet.kinds[k], sheet.hints.index
    is_first = k == 0 and len(sheet.kinds) > 1
    if kind == Kind.WORDS or (is_first and index is not None):
        return kind == Kind.WORDS or bool(index)
    if kind == Kind.QUOTED:
        return not (names.MASS.fullmatch(name) or names.COST.fullmatch(name) or name.casefold() in names.AXES)
    if not is_first:
        return bool(names.CLASS.fullmatch(name)) and kind == Kind.WHOLE and index is None
    column = sheet.numbers[:, 0]
    if purpose == "cost" and np.isnan(column).any():  # numbered rows, and a margin's name
        is_numbered = sheet.header and len(column) > 2 and _counts(column[:-1]) and sheet.cell(-1, 0)[1:].isalpha()
        if is_numbered or any(names.MARGIN.fullmatch(str(cell)) for cell in sheet.coded(0)[0]):
            return True
    if sheet.header and names.CORNER.fullmatch(name):
        return not name or kind != Kind.FRACTIONS or sheet.is_whole(0)
    if names.ID.fullmatch(name) or names.CLASS.fullmatch(name):
        return not (np.nan_to_num(column) % 1).any() and kind != Kind.FRACTIONS
    return bool(names.COUNTER.fullmatch(name)) and _counts(column) and not sheet.names[1].lower().startswith("col")


def _counts(column: Floats) -> bool:
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _with_or_without_index(sheet: Sheet, purpose: Purpose) -> list[Sheet]:
    first, second = sheet.names[:2]
    if names.MASS.fullmatch(first) and purpose != "cost":  # masses are no index, but their ids may follow them
        has_ids = purpose == "masses" and len(sheet.data) == 2 and sheet.is_whole(1)
        return [replace(sheet, labels=(1,)) if has_ids and not names.MASS.fullmatch(second) else sheet]
    if sheet.kinds[0] != Kind.WHOLE:
        return [sheet]
    values, as_index = sheet.numbers, replace(sheet, labels=(0,))
    counting, distinct = _counts(values[:, 0]), len(np.unique(values[:, 0])) == len(values)
    fractional = all(kind == Kind.FRACTIONS for kind in sheet.kinds[1:])
    if purpose == "masses":  # two columns can be nothing else
        return [as_index if len(values) > 1 and (counting or (distinct and (first or fractional))) else sheet]

    is_axis = names.COORDINATE.fullmatch(first) and (first != "X" or second == "Y")  # R names a saved index X
    if is_axis or not (counting or (first and distinct and fractional)):
        return [sheet]
    what = f"the first column{f', {first!r},' * bool(first)}"
    doubt = f"{sheet.where(0, 0)}: {what} may be an index or data; say which with --index yes or --index no"
    doubt += "; for a histogram, use --mass-column" * (purpose == "points")
    is_symmetric = np.array_equal(values[0], values[:, 0])
    if len(values) > 2 and not is_symmetric:
        advice = sheet.hints.advice("--index yes", "make it the frame's index")
        sheet = replace(sheet, guess=f"{what} was read as data; if it is an index, {advice}")
    if sheet.is_text and len(values) > 2 and (fractional or first or not (len(values) < 5 or is_symmetric)):
        sheet = replace(sheet, doubt=doubt)
    return [sheet, replace(as_index, doubt=doubt)]


def _without_totals(sheet: Sheet, purpose: Purpose) -> Sheet:
    """A last row or column that sums the others is no node, if its name says so, or if both of them do."""
    if len(sheet.numbers) < 2 or not sheet.data or sheet.hints.margins is not None:
        return sheet
    words = [k for k in sorted({0, *sheet.labels}) if np.isnan(sheet.numbers[-1, k])]
    lasts = [*(sheet.cell(-1, k) for k in words), *(own.values[-1] for own in sheet.index)]
    lasts = [label for label in lasts if isinstance(label, str)]
    label = next(filter(names.TOTAL.fullmatch, lasts), "")
    is_named = purpose != "pairs" and len(sheet.data) > 2 and names.TOTAL.fullmatch(sheet.names[sheet.data[-1]])
    if not (label or is_named or (lasts and purpose in ("cost", "masses"))):
        return sheet
    grid = sheet.numbers[:, sheet.data]
    row, column = _sums_up(grid), _sums_up(grid.T) if len(sheet.data) > 1 else np.zeros(1, bool)
    are_both = row.all() and column.all() and grid.size >= 9 and np.ptp(grid) > 0
    if are_both or (is_named and column[:-1].all()):
        sheet = replace(sheet, spare=sheet.spare | {sheet.data[-1]: ", as it holds totals"})
    said = f"{sheet.where(len(grid) - 1, (words or [0])[0])}: {label or lasts[0] if lasts else ''!r}"
    if are_both or (label and (row[: len(sheet.data)].all() if purpose == "cost" else row.any())):
        gaps = sheet.gaps if sheet.gaps is None else sheet.gaps[:-1]
        index = tuple(each._replace(values=each.values[:-1]) for each in sheet.index)
        sheet = replace(sheet, numbers=sheet.numbers[:-1], gaps=gaps, index=index)
        sheet.warn(f"{said} is left out, as its row holds totals")
    elif row.all() and grid.size > 4 and np.ptp(grid) > 0 and np.allclose(grid[-1], grid[:-1].sum(axis=0)):
        sheet.warn(f"{said} is read as a node, although it sums the rows above; if it is their total, remove it")
    return sheet


def _sums_up(grid: Floats) -> np.ndarray:
    """For each column, whether its last number is the sum or the mean of the others, but for their rounding."""
    return np.isclose(grid[-1] * [[1], [len(grid) - 1]], grid[:-1].sum(axis=0), rtol=1e-3, atol=0).any(axis=0)
