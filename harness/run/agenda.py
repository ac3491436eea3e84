"""Work through a run's cases, here or on a cluster, storing each result as it comes."""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path

from harness.cases.case import Case
from harness.files import write_atomically
from harness.measure.reference import Reference, known_reference
from harness.measure.results import Result
from harness.measure.supervisor import measure
from harness.measure.verdict import Measurement
from harness.report import write_tables
from harness.run.fingerprints import solver_fingerprint
from harness.run.progress import Progress
from harness.run.skipping import reason_to_skip
from harness.run.store import Run, save_run


class Agenda:
    """The cases still to do, smaller instances first, and the record of those done."""

    def __init__(self, cases: list[Case], run: Run, folder: Path, skip: bool) -> None:
        self.waiting, self.run, self.folder, self.skip = list(cases), run, folder, skip
        self.running: list[Case] = []
        self.progress = Progress(len(cases))
        keys = [*(result.key for result in run.results), *(case.key for case in cases)]
        names = dict.fromkeys(name for key in keys for name in (key.problem, key.regularizer, key.solver))
        self.rank = {name: rank for rank, name in enumerate(names)}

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
        return known_reference(case, self.run.results)

    def put_back(self, case: Case) -> None:
        self.running.remove(case)
        self.waiting.insert(0, case)

    def finish(self, case: Case, measurement: Measurement) -> None:
        self.running.remove(case)
        result, log = measurement.result, Path("logs", _log_name(case))
        if measurement.log and (result.status == "error" or (result.message and "Traceback" in measurement.log)):
            result.message += f" (see {log})"
        self.run.results.append(result)
        self.run.results.sort(
            key=lambda r: (
                self.rank[r.problem],
                self.rank[r.regularizer],
                r.gamma,
                r.gamma_columns,
                r.n,
                r.seed,
                self.rank[r.solver],
            )
        )
        save_run(self.run, self.folder)
        if measurement.log and result.status not in ("unavailable", "unsupported"):
            write_atomically(self.folder / log, measurement.log)
        write_tables(self.run, self.folder)
        self.progress.finished(case, result)


Runner = Callable[[Agenda], None]


def run_here(agenda: Agenda) -> None:
    while case := agenda.take():
        with agenda.progress.running(case):
            measurement = measure(case, agenda.reference(case))
        if solver_fingerprint(case.adapter_name) != agenda.run.fingerprints[f"solver {case.solver}"]:
            raise ValueError(
                f"{case.solver} was edited during the run, which was stopped so as not to mix two versions"
            )
        agenda.finish(case, measurement)


def _log_name(case: Case) -> str:
    readable = re.sub(r"[^A-Za-z0-9]+", "-", str(case).replace("=", "")).strip("-")[:100]
    return f"{readable}-{hashlib.sha256(repr(case.key).encode()).hexdigest()[:6]}.log"
