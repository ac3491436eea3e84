"""The tables for a set of problems: a row for each problem, and a column for each solver."""

from collections.abc import Callable, Sequence

from harness.measure.results import Result
from harness.report.cells import error_cell, memory_cells, time_cells
from harness.report.document import Table
from harness.report.extras import extras_of
from harness.report.grouping import by_level, by_solver, grouped, has_levels, has_seeds
from harness.report.labels import FORMS, level_label, parts_of_label, problem_label
from harness.report.notes import notes_on_times

Cells = Callable[[list[Result]], dict[str, str]]  # from the results in a row to each solver's cell


def set_tables(results: list[Result]) -> list[Table]:
    worst = ", the worst over the seeds" * has_seeds(results)
    return [
        _table("time", "Time in seconds to a certified answer", results, time_cells, notes_on_times(results)),
        _table("memory", "Peak memory in MB, beyond the problem itself", results, memory_cells),
        _table("error", f"Relative error of the objective{worst}", results, _error_cells),
        *(_table(extra.name, extra.caption, own, extra.cells) for extra, own in extras_of(results)),
    ]


def _error_cells(rivals: list[Result]) -> dict[str, str]:
    cells = {solver: error_cell(own) for solver, own in by_solver(rivals).items()}
    objectives = [result.dual_objective for result in rivals if result.solved and result.dual_objective is not None]
    return cells | ({"": f"{min(objectives):.10g}"} if objectives and not has_seeds(rivals) else {})


def _table(name: str, caption: str, results: list[Result], cells: Cells, notes: Sequence[str] = ()) -> Table:
    """What all rows share goes into the caption. A cell under no solver's name is the best objective."""
    rows = [rivals for own in by_level(results).values() for rivals in grouped(own, problem_label).values()]
    labels = [{"level": level_label(first), **parts_of_label(first)} for first, *_ in rows]
    varying = [part for part in labels[0] if part == "problem" or len({label[part] for label in labels}) > 1]
    shared = [labels[0][part] for part in labels[0] if part != "level" and part not in varying]
    shared += [FORMS[results[0].cost_form]] * (len({result.cost_form for result in results}) == 1)
    shared += [f"level {labels[0]['level']}"] * (not has_levels(results))

    filled = [cells(rivals) for rivals in rows]
    solvers = list(by_solver(result for result in results if result.status != "unavailable"))
    columns = [""] * any("" in row for row in filled) + solvers
    return Table(
        f"{caption}: {', '.join(filter(None, shared))}".rstrip(": "),
        [*varying, *(column or "best objective" for column in columns)],
        [
            [*(label[part] for part in varying), *(row.get(column, "") for column in columns)]
            for label, row in zip(labels, filled, strict=True)
        ],
        labels=len(varying),
        notes=notes,
        name=name,
    )
