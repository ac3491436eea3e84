"""The tables: time (the paper's Table 1), memory, and accuracy (its Table 3)."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from harness.measure.results import Result
from harness.report import published
from harness.report.cells import Cell, memory_cell, status_of, time_cell
from harness.report.document import Faint, Strong, Table
from harness.report.labels import gamma_label, size_label, title_over_gammas, title_over_sizes
from solvers.adapter import OnPoints
from solvers.registry import all_adapters

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")
MEASURES = ("primal objective", "dual objective", "primal feasibility", "dual feasibility")
NOT_OURS = "from another machine and other code, and not certified"


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def has_seeds(results: list[Result]) -> bool:
    return len({result.key.seed for result in results}) > 1


@dataclass(frozen=True)
class Series:
    """Results that differ in their solver and in one more thing, the size or γ, which `label` names."""

    title: str
    results: list[Result]
    label: Callable[[Result], str]


def series_of(results: list[Result]) -> list[Series]:
    series = []
    for family in grouped(results, lambda result: (result.problem, result.regularizer)).values():
        family = sorted(family, key=lambda result: (result.gamma, result.gamma_columns, result.n))
        only_gamma_varies = len(grouped(family, size_label)) == 1 < len(grouped(family, gamma_label))
        title, label = (title_over_gammas, gamma_label) if only_gamma_varies else (title_over_sizes, size_label)
        series += [Series(name, members, label) for name, members in grouped(family, title).items()]
    return series


def all_tables(results: list[Result], time_limit: float) -> list[Table]:
    return [
        table
        for series in series_of(results)
        for table in (
            time_table(series, time_limit),
            published_times(series),
            memory_table(series),
            accuracy_table(series),
            published_accuracy(series),
        )
    ]


def time_table(series: Series, limit: float) -> Table:
    caption = f"Time in seconds to a certified answer: {series.title}"
    return _by_solver(
        caption, series, lambda results: time_cell(results, limit), [*_absences(series), *_geometry(series)]
    )


def memory_table(series: Series) -> Table:
    return _by_solver(f"Peak memory in MB, beyond the problem itself: {series.title}", series, memory_cell, [])


def accuracy_table(series: Series) -> Table:
    rows: list[list[str]] = []
    seeded = has_seeds(series.results)
    for result in (each for each in series.results if each.gap is not None):
        objectives = (result.primal_objective, result.dual_objective)
        errors = (
            result.primal_feasibility,
            result.dual_feasibility,
            result.gap,
            result.objective_error,
            result.infeasibility,
        )
        rows.append(
            [
                series.label(result) + f", seed {result.seed}" * seeded,
                result.solver,
                "solved" if result.solved else Faint(status_of(result)),
                *(f"{value:.10g}" for value in objectives),
                *("" if value is None else f"{value:.1e}" if value else "0" for value in errors),
            ]
        )
    caption = f"Accuracy, where primal is the potentials and dual is the plan: {series.title}"
    return Table(
        caption, ["case", "solver", "status", *MEASURES, "gap", "objective error", "infeasibility"], rows, labels=3
    )


def published_times(series: Series) -> Table:
    """With the columns and the order of the table above it."""
    columns, rows = grouped(series.results, series.label), []
    for solver, results in grouped(filter(published.covers, series.results), lambda result: result.solver).items():
        cells = dict.fromkeys(columns, "") | {series.label(result): published.time(result) for result in results}
        rows.append([published.NAMES[solver], *cells.values()])
    return Table(f"Seconds as the paper published them, {NOT_OURS}", ["solver", *columns], rows)


def published_accuracy(series: Series) -> Table:
    rows = [
        [series.label(result), published.NAMES[result.solver], *figures]
        for result in filter(published.covers, series.results)
        if (figures := published.ACCURACY.get((result.solver, result.n)))
    ]
    return Table(f"Accuracy as the paper published it, {NOT_OURS}", ["case", "solver", *MEASURES], rows, labels=2)


def _by_solver(caption: str, series: Series, cell: Callable[[list[Result]], Cell], notes: list[str]) -> Table:
    columns = grouped(series.results, series.label)
    cells = {
        solver: {label: cell(own) for label, own in grouped(results, series.label).items()}
        for solver, results in grouped(series.results, lambda result: result.solver).items()
        if not all(result.status == "unavailable" for result in results)
    }
    rows: list[list[str]] = [[solver] for solver in cells]
    for label in columns:
        column = [own.get(label, Cell("")) for own in cells.values()]
        best = min((each.value for each in column), default=math.inf)
        for row, each in zip(rows, column, strict=True):
            row.append(Strong(each.text) if each.value == best < math.inf else each.text)
    # If nothing could run, the table still has to carry the reasons.
    return Table(caption, ["solver", *columns], rows or [["none", *[""] * len(columns)]] * bool(notes), notes=notes)


def _absences(series: Series) -> list[str]:
    absent = grouped((each for each in series.results if each.status == "unavailable"), lambda each: each.message)
    return [
        f"Unavailable: {', '.join(dict.fromkeys(result.solver for result in results))}. {reason}".strip()
        for reason, results in absent.items()
    ]


def _geometry(series: Series) -> list[str]:
    """What each built-in solver made of the points, if they differ in that."""
    ran = dict.fromkeys(each.solver for each in series.results if each.status not in ("unavailable", "unsupported"))
    known = [adapter for name in ran if (adapter := all_adapters().get(name)) and adapter.built_in]
    ways = grouped(known, lambda adapter: adapter.on_points)
    if series.results[0].cost_form not in ("points", "line") or len(ways) < 2:
        return []
    uses = [f"{way.value}: {', '.join(each.name for each in ways[way])}." for way in OnPoints if way in ways]
    return [f"The solvers were handed points. {' '.join(uses)} With --dense, each is handed the stored matrix instead."]
