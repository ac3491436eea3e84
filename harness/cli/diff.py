"""`diff`: compare two stored runs, and fail on a regression."""

import argparse
import sys
from pathlib import Path
from typing import Any

from harness.cli.options import positive


def add_to(commands: Any) -> None:
    parser = commands.add_parser("diff", help="compare two stored runs; exit code 1 on a regression")
    parser.set_defaults(run=run)
    parser.add_argument("old", type=Path, metavar="OLD")
    parser.add_argument("new", type=Path, metavar="NEW")
    parser.add_argument("--factor", type=positive, default=1.5, help="least change of time that counts (default: 1.5)")


def run(options: argparse.Namespace) -> int:
    from harness.report.diff import compare_runs
    from harness.report.document import Table, plain
    from harness.report.markdown import to_terminal
    from harness.run.store import load_run

    if options.factor < 1:
        raise ValueError(f"--factor is a ratio of times, so it is at least 1, not {options.factor:g}")
    compared, changes, warnings = compare_runs(load_run(options.old), load_run(options.new), options.factor)
    for warning in warnings:
        print(plain(f"warning: {warning}"), file=sys.stderr)
    if changes:
        rows = [["regression" * change.regression, *change[:3]] for change in changes]
        print(to_terminal([Table("Changes", ["", "problem", "solver", "what"], rows, labels=4)]), end="\n\n")
    regressions = sum(change.regression for change in changes)
    print(f"Cases compared: {compared}. Changes: {len(changes)}. Regressions: {regressions}.")
    return 1 if regressions else 0
