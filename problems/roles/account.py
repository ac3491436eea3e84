"""The readers' one invariant: every line, column and margin of a table is used, or named in a message."""

import re

import numpy as np

from problems.arrays import listed
from problems.hints import Purpose
from problems.roles import names
from problems.roles.sheet import Kind, Sheet

# Text that is numbers in disguise: Rp4, a time of day, or a pair of coordinates in one cell.
DISGUISED = re.compile(r".*\d[.,:]\d.*|\D{1,4}\d+|\d+\D{1,9}", re.DOTALL)
ADVICE = {  # on the command line, and in Python
    "cost": ("--margins no to keep all", "pass plain arrays"),
    "pairs": ("--columns FROM,TO,COST and --mass-column", "pass only the columns from, to and cost"),
    "points": ("--columns and --mass-column", "pass only the coordinates, with any masses as a and b"),
    "masses": ("--mass-column", "pass only that column"),
}


def account_for(sheet: Sheet, purpose: Purpose, is_chosen: bool = False) -> None:
    """Name what was not used: in a warning if it may be data, and else in a note. The user's choice is not doubted."""
    advice = sheet.hints.advice(*ADVICE.get(purpose, ADVICE["cost"]))
    if rows := np.flatnonzero(~sheet.used_rows).tolist():
        called = sheet.row_labels()[0].picked(rows).values if sheet.labels or sheet.index else [k + 1 for k in rows]
        sheet.warn(f"these rows are left out: {listed(called, 40)}; to settle it, {advice}")

    groups: dict[tuple[bool, str], list[int]] = {}
    for k in sorted(set(range(len(sheet.names))) - sheet.used_columns):
        if k not in sheet.labels:
            groups.setdefault((not is_chosen, sheet.spare.get(k, "")), []).append(k)
        elif k and purpose in ("cost", "points") and not sheet.hints.columns and _may_be_numbers(sheet, k):
            groups[True, f", as it is text such as {sheet.cell(0, k)!r} and not plain numbers"] = [k]
        elif k != sheet.labels[0] or purpose == "pairs":  # the first labels are the nodes' names
            groups.setdefault((False, ""), []).append(k)
    for (may_be_data, why), columns in groups.items():
        said = f"{sheet.called(*columns)} {'is' if len(columns) == 1 else 'are'} left out{why}"
        sheet.warnings += (f"{said}; to settle it, {advice}",) * may_be_data
        sheet.notes += (said,) * (not may_be_data)

    for line, text in ((line, text) for line, text, may_be_data in sheet.asides if may_be_data):
        how = "put its first cell in quotes" if text.startswith("#") else "give it its numbers"
        sheet.warn(f"line {line} ({text[:40]!r}) is left out; if it is data, {how}")
    if lines := [line for line, _, may_be_data in sheet.asides if not may_be_data]:
        sheet.notes += (f"left out as titles or comments: line{'s' * (len(lines) > 1)} {listed(lines, 40)}",)


def _may_be_numbers(sheet: Sheet, k: int) -> bool:
    is_named = names.ID.fullmatch(sheet.names[k]) or names.CLASS.fullmatch(sheet.names[k])
    return not is_named and (sheet.kinds[k] == Kind.QUOTED or bool(DISGUISED.fullmatch(sheet.cell(0, k))))
