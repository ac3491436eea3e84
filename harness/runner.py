"""Work through a run's cases, storing each result as it comes."""

import hashlib
import re
from pathlib import Path

from harness.cases import Case
from harness.files import write_atomically
from harness.measure.supervisor import measure
from harness.measure.verdict import Measurement
from harness.progress import Progress
from harness.report import write_tables
from harness.results import Result
from harness.store import Run, save_run


def run_cases(cases: list[Case], run: Run, folder: Path, skip: bool) -> None:
    """`cases` has smaller instances first."""
    progress = Progress(len(cases))
    for case in cases:
        measurement = _skipped(case, run) if skip else None
        if measurement is None:
            with progress.running(case):
                measurement = measure(case)
        _store(case, measurement, run, folder)
        progress.finished(case, measurement.result)


def _skipped(case: Case, run: Run) -> Measurement | None:
    for earlier in run.results:
        if earlier.rules_out(case):
            limit = "time" if earlier.status == "time_limit" else "memory"
            return Measurement(Result.of(case, "skipped", f"it hit the {limit} limit at n = {earlier.n}"))
    return None


def _store(case: Case, measurement: Measurement, run: Run, folder: Path) -> None:
    result = measurement.result
    log = Path("logs", _log_name(case))
    if measurement.log and result.status == "error":
        result.message += f" (see {log})"
    run.results.append(result)
    save_run(run, folder)
    if measurement.log and result.status not in ("unavailable", "unsupported"):
        write_atomically(folder / log, measurement.log)
    write_tables(run, folder)


def _log_name(case: Case) -> str:
    readable = re.sub(r"[^A-Za-z0-9]+", "-", str(case).replace("=", "")).strip("-")[:100]
    return f"{readable}-{hashlib.sha256(repr(case.key).encode()).hexdigest()[:6]}.log"
