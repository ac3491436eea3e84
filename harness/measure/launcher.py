"""Start each case's processes from a template, so that libraries are imported once for a whole run."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, Self

from harness.cases.case import Case
from harness.machine import usable_memory
from harness.measure.frameworks import FRAMEWORKS, POT
from harness.processes import own_environment

THREAD_VARIABLES = (
    *(f"{name}_NUM_THREADS" for name in ("NUMBA", "OMP", "OPENBLAS", "MKL", "BLIS", "RAYON", "NUMEXPR", "JULIA")),
    *("VECLIB_MAXIMUM_THREADS", "POLARS_MAX_THREADS", "TF_NUM_INTRAOP_THREADS"),
    *("PJRT_NPROC", "NPROC"),  # JAX's, in newer and older versions
)
# JAX would take most of a GPU's memory at its start, and leave none to torch or to a cluster's other workers.
DEFAULT_VARIABLES = {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
COMPILE_SECONDS = 600
IMPORT_SECONDS = 5  # or for a program to start
FRAMEWORK_SECONDS = 60  # more, to import torch or JAX, to start a GPU and to compile
HAND_OVER_SECONDS = 120  # to build the problem, or to write an answer out
CLEARING_SECONDS = 2


class Launcher:
    """The template's standard input is a lifeline: when that closes, for whatever reason, all its processes end."""

    def __init__(self) -> None:
        self.template: subprocess.Popen[bytes] | None = None
        self.environment: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(self, case: Case, folder: Path, abandoned: Callable[[], bool]) -> dict[str, Any] | None:
        """What the warden saw, or None if it was killed or the case was abandoned."""
        template = self._template_for(case)
        assert template.stdin and template.stdout
        case.save(folder)
        printed = b""
        try:
            with suppress(BrokenPipeError):
                os.write(template.stdin.fileno(), json.dumps(_order(case, folder)).encode() + b"\n")
            while not wait([template.stdout.fileno()], 0.5):  # unlike select, it takes descriptors past 1023
                if abandoned():
                    return None
            printed = template.stdout.readline()
        finally:
            if not printed.endswith(b"}\n"):
                self.close()
        return json.loads(printed) if self.template else None

    def close(self) -> None:
        template, self.template = self.template, None
        if template and template.stdin and template.stdout:
            template.stdin.close()
            template.stdout.close()
            try:
                template.wait(CLEARING_SECONDS)
            except subprocess.TimeoutExpired:  # it is compiling; a warden would go on clearing up without it
                template.kill()
                template.wait()

    def _template_for(self, case: Case) -> subprocess.Popen[bytes]:
        environment = DEFAULT_VARIABLES | own_environment() | dict.fromkeys(THREAD_VARIABLES, str(case.rules.threads))
        if self.template is None or self.template.poll() is not None or environment != self.environment:
            self.close()
            command = [sys.executable, "-P", "-u", "-m", "harness.measure.template"]
            self.environment = environment
            self.template = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
            )
        return self.template


def _order(case: Case, folder: Path) -> dict[str, Any]:
    """All that the template and the warden need to know. Neither reads the problem."""
    rules, instance = case.rules, case.instance
    adapter = case.entrant.adapter()
    # A solver that heeds the limit gets a moment to finish its step and hand back its iterate.
    solve_seconds = 1.05 * rules.time_limit + 2
    packages = {name.partition(".")[0] for name in adapter.modules}
    needs_framework = rules.device != "cpu" or not packages.isdisjoint(FRAMEWORKS)
    # What a solver from an installed package will import is not known.
    may_load_one = needs_framework or POT in packages or bool(adapter.package)
    start_seconds = IMPORT_SECONDS + FRAMEWORK_SECONDS * may_load_one + solve_seconds
    return {
        "folder": str(folder),
        "working_folder": str(Path.cwd()),
        "modules": adapter.modules,
        "built_in": adapter.built_in,
        "may_use_frameworks": needs_framework or not adapter.built_in,
        "rehearsal": [adapter.name, instance.form, instance.regularizer, instance.axes, instance.epsilon],
        "seconds": {
            "warm-up": COMPILE_SECONDS if adapter.built_in else start_seconds,
            "start-up": start_seconds,
            "solve": solve_seconds,
            "trace": solve_seconds,
            "hand-over": HAND_OVER_SECONDS + solve_seconds,
        },
        "bytes": rules.memory_limit,
        "warm_up_bytes": usable_memory(),
    }
