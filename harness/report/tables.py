"""The tables: time (the paper's Table 1), memory, and accuracy (its Table 3)."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from harness.report import published
from harness.report.document import Faint, Strong, Table
from harness.results import Result
from harness.units import format_gammas, three_digits

Key = TypeVar("Key", bound=Hashable)
LEAST_MB = 0.1  # below this, resident memory is mostly the allocator's rounding
FORMS = {
    "sparse": "listed pairs",
    "stored": "stored matrix",
    "points": "cost computed from points",
    "line": "points on a line, no matrix",
}


def grouped(results: Iterable[Result], key: Callable[[Result], Key]) -> dict[Key, list[Result]]:
    groups: dict[Key, list[Result]] = {}
    for result in results:
        groups.setdefault(key(result), []).append(result)
    return groups


def size_label(result: Result) -> str:
    return f"n = {result.n}" if result.n == result.m else f"{result.n} × {result.m}"


def gamma_label(result: Result) -> str:
    return f"γ = {format_gammas(result.gamma, result.gamma_columns)}"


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
        fixed, label = (size_label, gamma_label) if only_gamma_varies else (gamma_label, size_label)
        for value, members in grouped(family, fixed).items():
            first = members[0]
            series.append(
                Series(f"{first.problem}, {first.regularizer}, {value} ({FORMS[first.cost_form]})", members, label)
            )
    return series


def all_tables(results: list[Result]) -> list[Table]:
    return [make(series) for series in series_of(results) for make in (time_table, memory_table, accuracy_table)]


def time_table(series: Series) -> Table:
    def show(result: Result) -> str:
        assert result.time_s
        spread = "" if result.time_spread_s is None else f" ±{50 * result.time_spread_s / result.time_s:.0f}%"
        return three_digits(result.time_s) + spread

    caption = f"Time in seconds to a certified answer: {series.title}"
    return _by_solver(caption, series, lambda result: result.time_s or 0.0, show, with_published=True)


def memory_table(series: Series) -> Table:
    def show(result: Result) -> str:
        megabytes = result.peak_memory_mb or 0.0
        if megabytes < LEAST_MB:
            return f"under {LEAST_MB}"
        return three_digits(megabytes) if megabytes >= 10 else f"{megabytes:.1f}"

    caption = f"Peak memory in MB, beyond the problem itself: {series.title}"
    return _by_solver(
        caption, series, lambda result: max(result.peak_memory_mb or 0.0, LEAST_MB), show, with_published=False
    )


def accuracy_table(series: Series) -> Table:
    rows: list[list[str]] = []
    for result in series.results:
        label = series.label(result)
        objectives = (result.primal_objective, result.dual_objective)
        errors = (result.primal_feasibility, result.dual_feasibility, result.gap)
        if result.gap is not None:
            figures = [
                *(f"{value:.10g}" for value in objectives),
                *(f"{value:.1e}" if value else "0" for value in errors),
            ]
            rows.append([label, result.solver, "solved" if result.solved else _failure(result), *figures])
        if published.covers(result) and (paper := published.ACCURACY.get((result.solver, result.n))):
            rows.append([label, *map(Faint, [f"paper: {published.NAMES[result.solver]}", "published", *paper, ""])])
    measures = ["primal objective", "dual objective", "primal feasibility", "dual feasibility", "gap"]
    caption = f"Accuracy, where primal is the potentials and dual is the plan: {series.title}"
    return Table(caption, ["case", "solver", "status", *measures], rows, labels=3)


def _by_solver(
    caption: str, series: Series, value: Callable[[Result], float], show: Callable[[Result], str], with_published: bool
) -> Table:
    """Only a solved case gets a number, so that no other can be mistaken for one."""
    columns = grouped(series.results, series.label)
    best = {
        label: min(map(value, filter(lambda r: r.solved, results)), default=None) for label, results in columns.items()
    }
    rows: list[list[str]] = []
    for solver, results in grouped(series.results, lambda result: result.solver).items():
        ours, papers = dict.fromkeys(columns, ""), dict.fromkeys(columns, "")
        for result in results:
            label = series.label(result)
            style = Strong if value(result) == best[label] else str
            ours[label] = style(show(result)) if result.solved else _failure(result)
            if with_published and published.covers(result):
                papers[label] = Faint(published.time(result))
        rows.append([solver, *ours.values()])
        if any(papers.values()):
            rows.append([Faint(f"paper: {published.NAMES[solver]}"), *papers.values()])
    return Table(caption, ["solver", *columns], rows)


def _failure(result: Result) -> str:
    return Faint(result.status.replace("_", " "))
