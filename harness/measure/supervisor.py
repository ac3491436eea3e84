"""Measure one case: start the warden, wait, and have the answer judged in this process."""

import platform
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from harness.cases.case import Case
from harness.machine import hardware, usable_memory
from harness.measure.launcher import Launcher
from harness.measure.reference import Reference, reference_case
from harness.measure.results import Result
from harness.measure.unwatched import run_unwatched
from harness.measure.verdict import Measurement, judge
from harness.units import format_size
from solvers.adapter import available_cores


def can_isolate() -> bool:
    return sys.platform != "win32"


def check_platform() -> None:
    if not can_isolate():
        raise ValueError("comparing solvers needs Linux or macOS, to isolate them: use WSL. `solve` works here")


def measure(
    case: Case,
    known: Reference | None = None,
    launcher: Launcher | None = None,
    abandoned: Callable[[], bool] = lambda: False,
) -> Measurement:
    """A reference answer is computed if one is needed and none is `known`.

    `abandoned` is asked now and then whether the result is still wanted.
    """
    if launcher is None:
        with Launcher() as own:
            return measure(case, known, own, abandoned)

    def reference() -> Reference:
        nonlocal known
        known = known or measure(reference_case(case), Reference(), launcher, abandoned).reference or Reference()
        return known

    if case.rules.repeats:  # a lone solve is no benchmark, and can do without isolation
        check_platform()
    try:
        version = case.entrant.adapter().version()
    except ValueError as reason:  # its file is gone, or a cluster's worker lacks its package
        return Measurement(Result.of(case, "unavailable", str(reason)))
    rules = case.rules
    threads, memory_limit = rules.threads or available_cores(), rules.memory_limit or usable_memory()
    case = replace(case, rules=replace(rules, threads=threads, memory_limit=memory_limit))
    if (needed := case.instance.bytes_needed()) > memory_limit:
        message = f"the problem alone needs {format_size(needed)}, and the limit is {format_size(memory_limit)}"
        measurement = Measurement(Result.of(case, "out_of_memory", message))
    else:
        with tempfile.TemporaryDirectory(prefix="drot-", ignore_cleanup_errors=True) as scratch:
            folder = Path(scratch)
            outcome = launcher.run(case, folder, abandoned) if can_isolate() else run_unwatched(case, folder)
            measurement = judge(case, outcome, folder, reference)
    measurement.reference = measurement.reference or known
    result = measurement.result
    result.threads, result.machine, result.hardware = threads, platform.node(), hardware()
    result.solver_version = version
    return measurement
