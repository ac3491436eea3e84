"""Reports, drawn from a stored run and nothing else."""

from dataclasses import fields
from pathlib import Path

from harness.files import write_atomically, write_csv
from harness.report.content import report_blocks
from harness.report.markdown import to_markdown
from harness.results import Result
from harness.store import Run

COLUMNS = [column.name for column in fields(Result)]


def write_tables(run: Run, folder: Path) -> None:
    """results.csv and report.md, which are quick enough to write after every case."""
    write_csv(folder / "results.csv", COLUMNS, ([getattr(result, name) for name in COLUMNS] for result in run.results))
    write_atomically(folder / "report.md", to_markdown(report_blocks(run)))
