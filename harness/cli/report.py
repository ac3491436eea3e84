"""`report`: draw a stored run's reports again."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness.record import Run


def add_to(commands: Any) -> None:
    parser = commands.add_parser("report", help="redraw the reports of a stored run, without solving")
    parser.set_defaults(run=run)
    parser.add_argument("folder", type=Path, metavar="DIR")


def run(options: argparse.Namespace) -> int:
    from harness.report import write_reports
    from harness.run.store import load_run, locked

    load_run(options.folder)  # before the lock, which would make a folder that is not there
    with locked(options.folder):
        stored = load_run(options.folder)
        write_reports(stored, options.folder)
    print_tables(stored, options.folder)
    return 0


def print_tables(stored: "Run", folder: Path) -> None:
    from harness.report.content import tables_of
    from harness.report.document import plain
    from harness.report.markdown import to_terminal
    from harness.report.notes import warnings_of

    tables = sorted(tables_of(stored), key=lambda table: table.name in ("summary", "fastest"))  # last, so in sight
    parts = [to_terminal(tables), *map(plain, warnings_of(stored)), f"Results and reports are in {folder}"]
    print("", "\n\n".join(filter(None, parts)), sep="\n")
