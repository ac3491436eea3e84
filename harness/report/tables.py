"""The tables for one family of problems, as in the paper: time (its Table 1), memory, and accuracy (Table 3)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from harness.measure.results import Result
from harness.report import published
from harness.report.cells import memory_cells, status_of, time_cells
from harness.report.document import Faint, Table
from harness.report.extras import extras_of
from harness.report.grouping import by_solver, grouped, has_seeds
from harness.report.labels import FORMS, parts_of_label, title_of
from harness.report.notes import notes_on_times

MEASURES = ("primal objective", "dual objective", "primal feasibility", "dual feasibility")
NOT_OURS = "from another machine and other code, and not certified"


@dataclass(frozen=True)
class Series:
    """Results that differ in their solver and in one more thing, such as the size."""

    title: str
    results: list[Result]
    varied: str  # a part of their problems' labels

    def label(self, result: Result) -> str:
        return parts_of_label(result)[self.varied] or f"no {self.varied}"


def series_of(results: list[Result]) -> list[Series]:
    series = []
    for family in grouped(results, lambda result: (result.problem, result.regularizer)).values():
        family = sorted(
            family, key=lambda result: (result.gamma, result.gamma_columns, -(result.epsilon or 0), result.n)
        )
        labels = [parts_of_label(result) for result in family]
        varied = next((part for part in labels[0] if len({label[part] for label in labels}) > 1), "size")
        for title, members in grouped(family, partial(title_of, without=varied)).items():
            series.append(Series(f"{title} ({FORMS[members[0].cost_form]})", members, varied))
    return series


def series_tables(series: Series) -> list[Table]:
    return [
        time_table(series),
        published_times(series),
        memory_table(series),
        accuracy_table(series),
        published_accuracy(series),
        *(
            _by_solver(extra.name, extra.caption, replace(series, results=own), extra.cells, [])
            for extra, own in extras_of(series.results)
        ),
    ]


def time_table(series: Series) -> Table:
    return _by_solver(
        "time", "Time in seconds to a certified answer", series, time_cells, notes_on_times(series.results)
    )


def memory_table(series: Series) -> Table:
    return _by_solver("memory", "Peak memory in MB, beyond the problem itself", series, memory_cells, [])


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
        caption,
        ["case", "solver", "status", *MEASURES, "gap", "objective error", "infeasibility"],
        rows,
        labels=3,
        name="accuracy",
    )


def published_times(series: Series) -> Table:
    """With the columns and the order of the table above it."""
    columns, rows = grouped(series.results, series.label), []
    for solver, results in grouped(filter(published.covers, series.results), lambda result: result.solver).items():
        cells = dict.fromkeys(columns, "") | {series.label(result): published.time(result) for result in results}
        rows.append([published.NAMES[solver], *cells.values()])
    return Table(f"Seconds as the paper published them, {NOT_OURS}", ["solver", *columns], rows, name="paper-time")


def published_accuracy(series: Series) -> Table:
    rows = [
        [series.label(result), published.NAMES[result.solver], *figures]
        for result in filter(published.covers, series.results)
        if (figures := published.ACCURACY.get((result.solver, result.n)))
    ]
    return Table(
        f"Accuracy as the paper published it, {NOT_OURS}",
        ["case", "solver", *MEASURES],
        rows,
        labels=2,
        name="paper-accuracy",
    )


def _by_solver(
    name: str, caption: str, series: Series, cells: Callable[[list[Result]], dict[str, str]], notes: list[str]
) -> Table:
    columns = {label: cells(rivals) for label, rivals in grouped(series.results, series.label).items()}
    solvers = by_solver(result for result in series.results if result.status != "unavailable")
    rows = [[solver, *(column.get(solver, "") for column in columns.values())] for solver in solvers]
    rows = rows or [["none", *[""] * len(columns)]] * bool(notes)  # it still has to carry the reasons
    return Table(f"{caption}: {series.title}", ["solver", *columns], rows, notes=notes, name=name)
