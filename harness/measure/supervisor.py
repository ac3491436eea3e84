"""Measure one case: start the warden, wait, and have the answer judged in this process."""

import json
import os
import platform
import select
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from harness.cases.case import Case
from harness.measure.memory import usable_memory
from harness.measure.reference import Reference, reference_case, reference_from
from harness.measure.results import Result
from harness.measure.unwatched import run_unwatched
from harness.measure.verdict import Measurement, judge
from harness.run.provenance import hardware
from harness.units import format_size
from solvers.adapter import available_cores
from solvers.registry import find_adapter

THREAD_VARIABLES = ("NUMBA", "OMP", "OPENBLAS", "MKL", "BLIS", "RAYON")
COMPILE_SECONDS = 600
IMPORT_SECONDS = 5
HAND_OVER_SECONDS = 120  # to build the problem, or to write an answer out


def can_isolate() -> bool:
    return sys.platform != "win32"


def check_platform() -> None:
    if not can_isolate():
        raise ValueError("comparing solvers needs Linux or macOS, to isolate them: use WSL. `solve` works here")


def measure(case: Case, known: Reference | None = None, abandoned: Callable[[], bool] = lambda: False) -> Measurement:
    """A reference answer is computed if the judge needs one and none is `known`.

    `abandoned` is asked now and then whether the result is still wanted.
    """

    @cache
    def reference() -> Reference:
        return known or reference_from(measure(reference_case(case), Reference(), abandoned).result)

    if case.rules.repeats:  # a lone solve is no benchmark, and can do without isolation
        check_platform()
    try:
        version = find_adapter(case.adapter_name).version()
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
            outcome = _run_warden(case, folder, abandoned) if can_isolate() else run_unwatched(case, folder)
            measurement = judge(case, outcome, folder, reference)
    result = measurement.result
    result.threads, result.machine, result.hardware = threads, platform.node(), hardware()
    result.solver_version = version
    return measurement


def _run_warden(case: Case, folder: Path, abandoned: Callable[[], bool]) -> dict[str, Any] | None:
    rules = case.rules
    # A solver that heeds the limit gets a moment to finish its step and hand back its iterate.
    solve_seconds = 1.05 * rules.time_limit + 2
    warm_up_seconds = COMPILE_SECONDS if find_adapter(case.adapter_name).built_in else IMPORT_SECONDS + solve_seconds
    limits = {
        "seconds": {
            "warm-up": warm_up_seconds,
            "solve": solve_seconds,
            "trace": solve_seconds,
            "hand-over": HAND_OVER_SECONDS + solve_seconds,
        },
        "bytes": rules.memory_limit,
        "warm_up_bytes": usable_memory(),
    }
    (folder / "limits.json").write_text(json.dumps(limits))
    case.save(folder)
    command = [sys.executable, "-P", "-m", "harness.measure.warden", str(folder)]
    # Leaving the block closes the lifeline and waits, so Ctrl-C here also ends the worker.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=_environment(case), start_new_session=True
    ) as warden:
        assert warden.stdin and warden.stdout
        try:
            while not select.select([warden.stdout], [], [], 0.5)[0]:
                if abandoned():
                    return None
            printed = warden.stdout.read()
        finally:
            warden.stdin.close()
            warden.stdout.close()
            warden.wait()
    return json.loads(printed) if warden.returncode == 0 else None


def _environment(case: Case) -> dict[str, str]:
    threads = {f"{name}_NUM_THREADS": str(case.rules.threads) for name in THREAD_VARIABLES}
    # The worker must run this very copy of the project, whatever the working folder holds.
    root, path = Path(__file__).parents[2], os.environ.get("PYTHONPATH", "").split(os.pathsep)
    path = path if root.name in ("site-packages", "dist-packages") else [str(root), *path]
    # Dask's nanny sets this, which can double the time of a solver that allocates much.
    inherited = {name: value for name, value in os.environ.items() if name != "MALLOC_TRIM_THRESHOLD_"}
    return {**inherited, **threads, "PYTHONPATH": os.pathsep.join(filter(None, path))}
