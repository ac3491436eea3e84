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
from harness.processes import own_environment

THREAD_VARIABLES = ("NUMBA", "OMP", "OPENBLAS", "MKL", "BLIS", "RAYON")
COMPILE_SECONDS = 600
IMPORT_SECONDS = 5
HAND_OVER_SECONDS = 120  # to build the problem, to start a program, or to write an answer out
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
        environment = own_environment() | {f"{name}_NUM_THREADS": str(case.rules.threads) for name in THREAD_VARIABLES}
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
    return {
        "folder": str(folder),
        "working_folder": str(Path.cwd()),
        "modules": adapter.modules,
        "built_in": adapter.built_in,
        "rehearsal": [adapter.name, instance.form, instance.regularizer, instance.axes],
        "seconds": {
            "warm-up": COMPILE_SECONDS if adapter.built_in else IMPORT_SECONDS + solve_seconds,
            "solve": solve_seconds,
            "trace": solve_seconds,
            "hand-over": HAND_OVER_SECONDS + solve_seconds,
        },
        "bytes": rules.memory_limit,
        "warm_up_bytes": usable_memory(),
    }
