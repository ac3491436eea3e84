"""The readers' one invariant: every line, column and margin of a table is used, or named in a message.

The `doubt_` functions warn of a table that was read as it stands, but seems to mean something else.
"""

import re
from pathlib import Path

import numpy as np

from problems.arrays import Floats, NodeLabels, as_costs, listed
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

    forbid = sheet.hints.advice("--forbidden", "pass it in forbidden")
    groups: dict[tuple[bool, str], list[int]] = {}
    for k in sorted(set(range(len(sheet.names))) - sheet.used_columns):
        may_be_target = purpose == "cost" and k > 0 and (k < max(sheet.used_columns) or k in sheet.spare)
        if may_be_target and len(sheet.coded(k)[0]) == 1 < np.isnan(sheet.numbers[:, k]).sum():
            sheet.warn(f'{sheet.called(k)} is left out, as it is all {sheet.cell(0, k)!r}; for "no route", {forbid}')
        elif k not in sheet.labels:
            groups.setdefault((not is_chosen, sheet.spare.get(k, "")), []).append(k)
        elif purpose in ("cost", "points") and not sheet.hints.columns and _may_be_numbers(sheet, k):
            groups[True, f", as it is text such as {sheet.cell(0, k)!r} and not plain numbers"] = [k]
        elif k != sheet.labels[0] or purpose == "pairs":  # the first labels are the nodes' names
            groups.setdefault((False, ""), []).append(k)
    for (may_be_data, why), columns in groups.items():
        said = f"{sheet.called(*columns)} {'is' if len(columns) == 1 else 'are'} left out{why}"
        sheet.warnings += (f"{said}; to settle it, {advice}",) * may_be_data
        sheet.notes += (said,) * (not may_be_data)

    for line, text in ((line, text) for line, text, may_be_data in sheet.asides if may_be_data):
        how = "put its first cell in quotes" if text.startswith("#") else "fill in its row"
        sheet.warn(f"line {line} ({text[:40]!r}) is left out; if it is data, {how}")
    if lines := [line for line, _, may_be_data in sheet.asides if not may_be_data]:
        sheet.notes += (f"left out as titles or comments: line{'s' * (len(lines) > 1)} {listed(lines, 40)}",)


def _may_be_numbers(sheet: Sheet, k: int) -> bool:
    if k == 0:  # the nodes' names, unless they are a histogram's bins
        return len(sheet.used_columns) == 1 and bool(re.fullmatch(r"\W*[\d.]+\D+[\d.]+\W*", sheet.cell(0, k)))
    is_named = names.ID.fullmatch(sheet.names[k]) or names.CLASS.fullmatch(sheet.names[k])
    return not is_named and (sheet.kinds[k] == Kind.QUOTED or bool(DISGUISED.fullmatch(sheet.cell(0, k))))


def doubt_costs(sheet: Sheet, costs: Floats, naming_columns: set[int] | tuple[int, ...]) -> None:
    titles = Path(sheet.origin).name, *(text for _, text, _ in sheet.asides), *(sheet.names[k] for k in naming_columns)
    if (words := list(filter(names.PROFIT.fullmatch, names.words_of(" ".join(titles))))) and not sheet.hints.maximize:
        advice = sheet.hints.advice("--maximize", "pass maximize=True")
        sheet.warn(f"it speaks of {words[0]!r}, but its numbers are minimised as costs; if more is better, {advice}")
    lowest = (costs := as_costs(costs, sheet.hints.forbidden, False)).min(initial=0)
    is_a_mark = (mark := f"{lowest:.15g}") == "-1" or mark.rstrip("9") == "-"
    if is_a_mark and costs.max() > 0 and not ((costs < 0) & (costs != lowest)).any():
        advice = sheet.hints.advice(f"--forbidden {mark}", f"pass forbidden=[{mark}]")
        sheet.warn(f'its only negative number, {mark}, is used as it stands; if it means "no route", {advice}')


def doubt_header(sheet: Sheet, other: Sheet | None) -> None:
    """A key and its value pass for a header. It matters if the key is a usual name, or the `other` points have none."""
    has_say = names.is_familiar(sheet.names[0]) or (other and not other.header)
    is_borne_out = other and other.names == sheet.names and not names.CORNER.fullmatch(sheet.names[0])
    if has_say and not is_borne_out:
        sheet.warn(sheet.if_titled)


def doubt_labels(sheet: Sheet, labels: NodeLabels) -> None:
    lines = "".join("\n" + "\n".join(map(str, side)) for side in labels if side)  # one search is far quicker than many
    if totals := sorted({found[1] for found in re.finditer(f"(?im)\n({names.TOTAL.pattern})$", lines)}):
        advice = sheet.hints.advice("--margins yes", "pass them as a and b")
        sheet.warn(f"{listed(totals)} is read as a node; if it is a total, remove it, and for masses, {advice}")
