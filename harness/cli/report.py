"""`report`: draw a stored run's reports again."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness.store import Run


def add_to(commands: Any) -> None:
    parser = commands.add_parser("report", help="redraw the reports of a stored run, without solving")
    parser.set_defaults(run=run)
    parser.add_argument("folder", type=Path, metavar="DIR")


def run(options: argparse.Namespace) -> int:
    from harness.report import write_tables
    from harness.store import load_run

    stored = load_run(options.folder)
    write_tables(stored, options.folder)
    print_tables(stored, options.folder)
    return 0


def print_tables(stored: "Run", folder: Path) -> None:
    from harness.report.content import winners
    from harness.report.markdown import to_terminal
    from harness.report.tables import all_tables

    tables = [table for table in (*all_tables(stored.results), winners(stored.results)) if table.rows]
    print(f"\n{to_terminal(tables)}\n\nResults and reports are in {folder}")
