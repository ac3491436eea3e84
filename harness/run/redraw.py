"""Draw a stored run's reports again, whole or in part, for the command line and for Python alike."""

from collections.abc import Sequence
from pathlib import Path

from harness.record import Run
from harness.report import REPORT_FILES, write_reports, write_rows
from harness.report.picking import picked
from harness.run.store import RUN_FILE, load_run, locked, refuse_to_overwrite


def redraw(folder: Path, out: Path, solvers: Sequence[str], problems: Sequence[str]) -> Run:
    """Returns the part of the run that was drawn."""
    part = picked(load_run(folder), solvers, problems)  # before the lock, which would make a folder that is not there
    with locked(out):
        if out.samefile(folder):
            whole = load_run(folder)
            part = picked(whole, solvers, problems)
        else:
            is_a_report = all((out / name).exists() for name in REPORT_FILES)  # which can be drawn again at any time
            refuse_to_overwrite(out, [RUN_FILE] if is_a_report else [RUN_FILE, *REPORT_FILES])
            whole = part
        write_reports(part, out)
        write_rows(whole, out)  # beside a run, the CSV files always hold all of it
    return part
