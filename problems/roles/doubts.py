"""Warnings for a table that was read as it stands, but seems to mean something else."""

from collections.abc import Iterable
from pathlib import Path

from problems.arrays import Floats, NodeLabels, listed
from problems.roles import names
from problems.roles.sheet import Sheet


def doubt_costs(sheet: Sheet, costs: Floats, naming_columns: Iterable[int]) -> None:
    titles = Path(sheet.origin).name, *(text for _, text, _ in sheet.asides), *(sheet.names[k] for k in naming_columns)
    if (words := list(filter(names.PROFIT.fullmatch, names.words_of(" ".join(titles))))) and not sheet.hints.maximize:
        advice = sheet.hints.advice("--maximize", "pass maximize=True")
        sheet.warn(f"it speaks of {words[0]!r}, but its numbers are minimised as costs; if more is better, {advice}")
    lowest = costs.min(initial=0)
    is_a_mark = (mark := f"{lowest:.15g}") == "-1" or mark.rstrip("9") == "-"
    if is_a_mark and costs.max() > 0 and not ((costs < 0) & (costs != lowest)).any():
        advice = sheet.hints.advice(f"--forbidden {mark}", f"pass forbidden=[{mark}]")
        sheet.warn(f'its only negative number, {mark}, is used as it stands; if it means "no route", {advice}')


def doubt_labels(sheet: Sheet, labels: NodeLabels) -> None:
    if totals := [label for side in labels for label in filter(names.TOTAL.fullmatch, map(str, side or ()))]:
        advice = sheet.hints.advice("--margins yes", "pass them as a and b")
        sheet.warn(f"{listed(totals)} is read as a node; if it is a total, remove it, and for masses, {advice}")
