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
    parser.add_argument(
        "--solvers", nargs="+", default=(), metavar="NAME", help="show only these; a bare name means all its settings"
    )
    parser.add_argument("--problem", "--problems", nargs="+", default=(), metavar="NAME", help="show only these")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to draw them (default: the run's own folder)")


def run(options: argparse.Namespace) -> int:
    from harness.run.redraw import redraw

    out = options.out or options.folder
    print_tables(redraw(options.folder, out, options.solvers, options.problem), out)
    return 0


def print_tables(stored: "Run", folder: Path) -> None:
    from harness.report.content import tables_of
    from harness.report.document import plain
    from harness.report.markdown import to_terminal
    from harness.report.names import as_shown
    from harness.report.notes import warnings_of

    shown = as_shown(stored)
    tables = sorted(tables_of(shown), key=lambda table: table.name in ("summary", "fastest"))  # last, so in sight
    parts = [to_terminal(tables), *map(plain, warnings_of(shown)), f"Results and reports are in {folder}"]
    print("", "\n\n".join(filter(None, parts)), sep="\n")
