"""Work through a run's cases, here or on a cluster, storing each result as it comes."""

import hashlib
import re
import time
from collections.abc import Callable
from pathlib import Path

from harness.cases.case import Case, Key
from harness.files import write_atomically
from harness.measure.launcher import Launcher
from harness.measure.reference import Reference
from harness.measure.results import Result
from harness.measure.supervisor import measure
from harness.measure.verdict import Measurement
from harness.record import Run, solver_key
from harness.report import write_rows, write_tables
from harness.run.fingerprints import solver_fingerprint
from harness.run.progress import Progress
from harness.run.skipping import reason_to_skip
from harness.run.store import in_order, save_run

TABLES_SECONDS = 2.0  # between two drawings, which would otherwise take longer than quick cases do


class Agenda:
    """The cases still to do, smaller instances first, and the record of those done."""

    def __init__(self, cases: list[Case], run: Run, folder: Path, skip: bool) -> None:
        self.waiting, self.run, self.folder, self.skip = list(cases), run, folder, skip
        self.running: list[Case] = []
        self.progress = Progress(len(cases))
        self.order = in_order([*(result.key for result in run.results), *(case.key for case in cases)])
        self.tables_due = 0.0
        self.references: dict[Key, Reference] = {}  # of the instances that still have cases to do

    def take(self) -> Case | None:
        """The next case that need not wait to learn whether a smaller one hits a limit."""
        busy = {case.key.family for case in self.running} if self.skip else set()
        for case in list(self.waiting):
            if case.key.family in busy:
                continue
            self.waiting.remove(case)
            self.running.append(case)
            if not (reason := self.skip and reason_to_skip(case, self.run.results)):
                return case
            self.finish(case, Measurement(Result.of(case, "skipped", reason)))
        return None

    def reference(self, case: Case) -> Reference | None:
        return self.references.get(case.key.instance)

    def put_back(self, case: Case) -> None:
        self.running.remove(case)
        self.waiting.insert(0, case)

    def finish(self, case: Case, measurement: Measurement) -> None:
        self.running.remove(case)
        self._keep_reference(case.key.instance, measurement.reference)
        self.run.provenance[-1]["versions"] |= measurement.versions
        result, log = measurement.result, Path("logs", _log_name(case))
        is_logged = measurement.log and result.status not in ("unavailable", "unsupported")
        if is_logged and (result.status == "error" or (result.message and "Traceback" in measurement.log)):
            result.message += f" (see {log})"
        self.run.results.append(result)
        self.run.results.sort(key=self.order)
        save_run(self.run, self.folder)
        if is_logged:
            write_atomically(self.folder / log, measurement.log)
        write_rows(self.run, self.folder)
        if time.monotonic() >= self.tables_due:
            write_tables(self.run, self.folder)
            self.tables_due = time.monotonic() + TABLES_SECONDS
        self.progress.finished(case, result)

    def _keep_reference(self, instance: Key, reference: Reference | None) -> None:
        if not any(case.key.instance == instance for case in (*self.running, *self.waiting)):
            self.references.pop(instance, None)
        elif reference:
            self.references.setdefault(instance, reference)


Runner = Callable[[Agenda], None]


def run_here(agenda: Agenda) -> None:
    with Launcher() as launcher:
        while case := agenda.take():
            with agenda.progress.running(case):
                measurement = measure(case, agenda.reference(case), launcher)
            if solver_fingerprint(case.entrant) != agenda.run.fingerprints[solver_key(case.solver)]:
                raise ValueError(
                    f"{case.solver} was edited during the run, which was stopped so as not to mix two versions"
                )
            agenda.finish(case, measurement)


def _log_name(case: Case) -> str:
    readable = re.sub(r"[^A-Za-z0-9]+", "-", str(case).replace("=", "")).strip("-")[:100]
    return f"{readable}-{hashlib.sha256(repr(case.key).encode()).hexdigest()[:6]}.log"
