"""Reports, drawn from a stored run and nothing else."""

from collections.abc import Sequence
from pathlib import Path

from harness.cases.case import Key
from harness.files import write_atomically, write_csv, write_together
from harness.measure.results import columns_of
from harness.record import Run
from harness.report.content import TABLE_NAMES, report_blocks, tables_of
from harness.report.document import Picture
from harness.report.html import to_html
from harness.report.latex import to_latex
from harness.report.markdown import to_markdown
from harness.report.names import as_shown

REPORT_FILES = ["results.csv", "report.md", "report.html", "tables.tex"]
TRACE_COLUMNS = [*Key._fields[:6], "time_s", "gap", "gamma_columns", "seed", "objective_error", "level"]
TRACE_COLUMNS += ["epsilon", "infeasibility"]


def write_reports(run: Run, folder: Path) -> None:
    from harness.report.figures import KINDS, pictures_of

    write_rows(run, folder)
    pictures = pictures_of(as_shown(run))
    write_pictures(pictures, folder)
    for path in (path for kind in KINDS for path in folder.glob(f"figures/{kind}*.p[nd][gf]")):
        if path.stem not in {picture.name for picture in pictures}:  # names change as a run grows
            path.unlink()
    write_tables(run, folder, pictures)


def write_rows(run: Run, folder: Path) -> None:
    columns = columns_of(run.results)
    write_csv(folder / "results.csv", columns, (map(result.row().get, columns) for result in run.results))
    points = [
        (*each.key[:6], seconds, gap, each.gamma_columns, each.key.seed, error, each.level, each.epsilon, infeasibility)
        for each in run.results
        for seconds, gap, error, infeasibility in each.trace
    ]
    if points:
        write_csv(folder / "traces.csv", TRACE_COLUMNS, points)


def write_tables(run: Run, folder: Path, pictures: Sequence[Picture] = ()) -> None:
    """Without the figures, this is quick enough to do as a run goes on."""
    shown = as_shown(run)
    blocks, tables = report_blocks(shown, pictures), tables_of(shown)
    write_atomically(folder / "report.md", to_markdown(blocks))
    write_atomically(folder / "report.html", to_html(blocks))
    write_together(folder / "tables", {f"{table.name}.tex": to_latex([table]) for table in tables})
    for name in TABLE_NAMES - {table.name for table in tables}:  # the layout changes as a run grows into a set
        (folder / "tables" / f"{name}.tex").unlink(missing_ok=True)
    write_atomically(folder / "tables.tex", to_latex(tables))


def write_pictures(pictures: Sequence[Picture], folder: Path) -> None:
    for picture in pictures:
        write_atomically(folder / "figures" / f"{picture.name}.png", picture.png)
        write_atomically(folder / "figures" / f"{picture.name}.pdf", picture.pdf)
