"""The process that watches a worker from outside: it enforces the limits, and ends all that the worker started.

Its standard input is a lifeline from the supervisor. When that closes, for whatever reason, it clears up and goes.
It replies with one line of JSON: the worker's events, and the limit that ended it, if any.
"""

import ctypes
import json
import os
import select
import shutil
import signal
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import psutil

POLL_SECONDS = 0.02
CHILDREN_SECONDS = 0.2  # looking for the worker's children means listing every process, so it is done less often
LOG_BYTES = 1 << 16  # of the solver's output, the last are kept
PHASES = {"launch": "start-up", "start": "solve", "trace": "trace", "iterate": "trace"}  # that begin with each event
PR_SET_PDEATHSIG, PR_SET_CHILD_SUBREAPER = 1, 36


class Abandoned(Exception):
    """The supervisor is gone."""


class Warden:
    def __init__(self, limits: dict[str, Any], replies: int) -> None:
        self.limits = limits
        self.events: list[dict[str, Any]] = []
        self.log = self.unread = b""
        self.baseline: int | None = None
        self.used = self.children_use = self.children_peak = 0
        self.loaded = self.solver_peak = 0  # the memory with the problem in it, and the most that was seen above that
        self.channel, events_end = os.pipe()
        self.output, output_end = os.pipe()
        self.worker = os.fork()
        if not self.worker:
            _become_worker(Path(limits["folder"]), events_end, output_end, [self.channel, self.output, replies])
        os.close(events_end)
        os.close(output_end)
        self.solving = self.worker  # or the program that it has started
        self.exit_code: int | None = None
        self.streams = [0, self.channel, self.output]
        self.phase, self.phase_began = "warm-up", time.monotonic()
        self.grace = 0.0  # the seconds that this phase has beyond its limit
        self.children_counted = time.monotonic()

    def watch(self) -> str | None:
        """Returns the limit that was hit, or None if the worker ended by itself."""
        while not self.has_ended(os.WNOHANG):
            self.listen(POLL_SECONDS if self.channel in self.streams else POLL_SECONDS / 10)
            if time.monotonic() - self.phase_began > self.limits["seconds"][self.phase] + self.grace:
                return "time_limit"
            if self.over_memory():
                return "out_of_memory"
        return None

    def has_ended(self, options: int) -> bool:
        if self.exit_code is None and (ended := os.waitpid(self.worker, options))[0]:
            self.exit_code = os.waitstatus_to_exitcode(ended[1])
        return self.exit_code is not None

    def listen(self, seconds: float) -> bool:
        ready = select.select(self.streams, [], [], seconds)[0]
        for stream in ready:
            data = os.read(stream, LOG_BYTES)
            if stream == 0:
                raise Abandoned
            if not data:
                self.streams.remove(stream)
            elif stream == self.output:
                self.log = (self.log + data)[-LOG_BYTES:]
            else:
                *lines, self.unread = (self.unread + data).split(b"\n")
                for line in lines:
                    with suppress(ValueError, LookupError, TypeError):
                        self.record(json.loads(line))
        return bool(ready)

    def record(self, event: dict[str, Any]) -> None:
        if event["event"] == "say":
            print("\r\033[K" * sys.stderr.isatty() + event["text"], file=sys.stderr, flush=True)
            return
        if event["event"] == "warm":
            self.baseline = event["resident"]
        if event["event"] == "start":
            self.loaded = self.loaded or event["resident"]
            self.solving, self.children_use = event["process"], 0
        if event["event"] in ("answer", "launch"):
            self.solving = self.worker
        solving_for = time.monotonic() - self.phase_began if self.phase == "solve" else 0.0
        self.events.append({**event, "solving_for": solving_for})
        self.phase, self.phase_began = PHASES.get(event["event"], "hand-over"), time.monotonic()
        self.grace = float(event.get("grace", 0))

    def over_memory(self) -> bool:
        if time.monotonic() - self.children_counted > CHILDREN_SECONDS:
            self.children_counted, self.children_use = time.monotonic(), 0
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):  # only its own pages, as a fork shares the rest with the worker
                    self.children_use += (
                        child.memory_full_info().uss if child.pid not in (self.worker, self.solving) else 0
                    )
            if self.phase == "solve":
                self.children_peak = max(self.children_peak, self.children_use)
        with suppress(psutil.Error):
            if resident := psutil.Process(self.solving).memory_info().rss:
                imports = (self.baseline or 0) if self.solving == self.worker else 0
                self.used = resident + self.children_use - imports
                if self.phase == "solve":
                    self.solver_peak = max(self.solver_peak, resident + self.children_use - self.loaded)
        return self.used > self.limits["warm_up_bytes" if self.baseline is None else "bytes"]

    def end_everything(self) -> None:
        with suppress(OSError):
            os.killpg(self.worker, signal.SIGKILL)
        if self.exit_code is None:
            os.kill(self.worker, signal.SIGKILL)  # it may not have made its group yet
        self.has_ended(0)
        # Those that left the worker's group were adopted by this process when their parents died.
        while survivors := psutil.Process().children(recursive=True):
            for survivor in survivors:
                with suppress(psutil.Error):
                    survivor.kill()
            psutil.wait_procs(survivors, timeout=1)


def prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


def _become_worker(folder: Path, events: int, output: int, unwanted: list[int]) -> NoReturn:
    try:
        os.setsid()
        prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(output, 1)
        os.dup2(output, 2)
        for descriptor in (output, *unwanted):
            os.close(descriptor)
        from harness.measure import worker

        worker.main(folder, events)
        os._exit(0)  # without waiting for any thread that the solver left running
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def main(order: dict[str, Any], replies: int) -> None:
    os.chdir(order["working_folder"])
    prctl(PR_SET_CHILD_SUBREAPER, 1)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    warden = Warden(order, replies)
    try:
        try:
            limit = warden.watch()
            phase, seconds = warden.phase, time.monotonic() - warden.phase_began
        finally:
            warden.end_everything()
        while warden.listen(0):
            pass
    except Abandoned:
        shutil.rmtree(order["folder"], ignore_errors=True)
        return
    outcome = {
        "events": warden.events,
        "limit": limit,
        "phase": phase,
        "seconds": seconds,
        "used_bytes": warden.used,
        "solver_bytes": warden.solver_peak,
        "children_bytes": warden.children_peak,
        "exit_code": warden.exit_code,
        "log": warden.log.decode(errors="replace"),
    }
    with os.fdopen(replies, "w") as file:
        print(json.dumps(outcome), file=file)
