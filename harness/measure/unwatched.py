"""A lone solve in this very process, for Windows, where the warden cannot run. The solver alone heeds the limits."""

import io
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from harness.cases.case import Case
from harness.measure.worker import Worker


def run_unwatched(case: Case, folder: Path) -> dict[str, Any]:
    """Returns what the warden would."""
    events: list[dict[str, Any]] = []
    terminal, log = sys.stderr, io.StringIO()

    def record(event: dict[str, Any]) -> None:
        if event["event"] == "say":
            print(event["text"], file=terminal)
        else:
            events.append({**event, "solving_for": max(0.0, time.perf_counter() - worker.relay.started)})

    case.save(folder)
    worker = Worker(folder, record)
    with threadpool_limits(case.rules.threads), redirect_stdout(log), redirect_stderr(log):
        worker.run(Exception)
    unseen = {"limit": None, "exit_code": 0, "used_bytes": 0, "children_bytes": 0}
    return {"events": events, "phase": "solve", "log": log.getvalue(), **unseen}
