"""How a solver's log and its clock reach the warden, as events."""

import logging
import math
import os
from collections.abc import Callable
from time import perf_counter

from harness.measure import gpus, memory
from solvers.adapter import Stopwatch

PROGRESS_SECONDS = 2.0


class Relay(logging.Handler):
    """Passes our solvers' notices on to the user's terminal, and their progress every few seconds."""

    def __init__(self, tell: Callable[..., None]) -> None:
        super().__init__()
        self.tell, self.started, self.due = tell, math.inf, PROGRESS_SECONDS  # the clock starts with the solve

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.INFO:
            self.tell("say", text=record.getMessage())
        elif (seconds := perf_counter() - self.started) >= self.due:
            self.tell("say", text=f"{seconds:4.0f} s  {record.getMessage()}")
            self.due = seconds + PROGRESS_SECONDS


class ReportingStopwatch(Stopwatch):
    """Of one run. Measuring memory leaves the caches cold, so most runs do not.

    `grace` is the seconds by which the warden lets the run pass the time limit. If negative, it ends the run sooner.
    """

    def __init__(self, tell: Callable[..., None], with_memory: bool = False, grace: float = 0.0) -> None:
        self.tell, self.with_memory, self.grace = tell, with_memory, grace

    def launch(self) -> None:
        self.tell("launch")

    def start(self, process: int | None = None) -> None:
        self.process, self.baseline = process, 0
        if self.with_memory:
            self.baseline = memory.reset_peak(process)
            gpus.reset_peak()
        self.tell("start", resident=self.baseline, process=process or os.getpid(), grace=self.grace)
        self.started = perf_counter()

    def stop(self) -> None:
        self.seconds = perf_counter() - self.started
        peaks = {}
        if self.with_memory:
            peaks = {"bytes": memory.peak(self.process) - self.baseline, "device_bytes": gpus.usage().peak_bytes}
        self.tell("stop", seconds=self.seconds, **peaks)
