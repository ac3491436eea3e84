"""`merge`: join stored runs into a new one."""

import argparse
import shutil
from pathlib import Path
from typing import Any


def add_to(commands: Any) -> None:
    parser = commands.add_parser("merge", help="join stored runs into a new one, and say where they differ")
    parser.set_defaults(run=run)
    parser.add_argument("folders", type=Path, nargs="+", metavar="DIR")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder")


def run(options: argparse.Namespace) -> int:
    from harness.cli.report import print_tables
    from harness.report import REPORT_FILES, write_reports
    from harness.run.merge import merged
    from harness.run.store import RUN_FILE, load_run, locked, refuse_to_overwrite, save_run

    if len(options.folders) < 2:
        raise ValueError("merge needs at least two runs")
    whole = merged([(folder.resolve().name, load_run(folder)) for folder in options.folders])
    with locked(options.out):
        refuse_to_overwrite(options.out, [RUN_FILE, *REPORT_FILES])
        save_run(whole, options.out)
        for log in (log for folder in options.folders for log in folder.glob("logs/*.log")):
            (options.out / "logs").mkdir(exist_ok=True)
            with log.open("rb") as source, (options.out / "logs" / log.name).open("ab") as joined:
                shutil.copyfileobj(source, joined)
        write_reports(whole, options.out)
    print_tables(whole, options.out)
    return 0
