"""The process in which a solver runs. It reports each phase to the warden, as a line of JSON."""

import copy
import faulthandler
import json
import logging
import math
import os
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

from harness.cases.case import Case
from harness.measure import memory
from harness.measure.answers import save_answer
from harness.measure.tracing import TracedSettings, Tracer
from problems import Problem, Solution
from solvers.adapter import LOG, Adapter, Settings, Unavailable, Unsupported
from solvers.registry import find_adapter
from solvers.warm_up import rehearsal_for

ENOUGH_SECONDS = 0.5  # a quick case is repeated until its runs add up to this
MOST_RUNS = 101
WARM_UP_SECONDS = 5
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


class Worker:
    def __init__(self, folder: Path, send: Callable[[dict[str, Any]], object]) -> None:
        self.folder, self.send, self.pid = folder, send, os.getpid()
        self.case = Case.load(folder)
        self.tracer = Tracer()
        self.relay = Relay(self.tell)

    def tell(self, event: str, **facts: Any) -> None:
        self.send({"event": event, **facts})

    def run(self, failure: type[BaseException]) -> None:
        """An exception of the kind `failure` is the solver's, and is reported."""
        LOG.addHandler(self.relay)
        LOG.setLevel(logging.INFO if self.case.rules.repeats == 0 else logging.WARNING)  # progress only in a lone solve
        try:
            self.work()
        except (Unavailable, Unsupported) as refusal:
            status = "unavailable" if isinstance(refusal, Unavailable) else "unsupported"
            self.tell("failed", status=status, message=str(refusal)[:1000])
        except failure as error:
            traceback.print_exc()
            status = "out_of_memory" if isinstance(error, MemoryError) else "error"
            self.tell("failed", status=status, message=f"{type(error).__name__}: {error}"[:1000])
        finally:
            LOG.removeHandler(self.relay)

    def work(self) -> None:
        instance, rules = self.case.instance, self.case.rules
        adapter = find_adapter(self.case.adapter_name)
        rehearsal = rehearsal_for(adapter, instance.form, instance.regularizer, instance.axes)
        adapter.check_available()
        self.warm_up(adapter, rehearsal)
        self.tell("warm", resident=memory.reset_peak())
        with warnings.catch_warnings(action="ignore"):  # the supervisor passes on what the problem has to say
            problem = instance.build()

        adapter.check_supported(problem)
        times = [self.measure(adapter, problem, first=True)]
        while rules.repeats and times[-1] <= rules.time_limit:
            if len(times) >= rules.repeats and (sum(times) >= ENOUGH_SECONDS or len(times) >= MOST_RUNS):
                break
            times.append(self.measure(adapter, problem, first=False))
        self.tell("done")
        if rules.trace and self.tracer.offered:
            self.trace(adapter, problem)

    def trace(self, adapter: Adapter, problem: Problem) -> None:
        """A run of its own, so that stopping for iterates cannot disturb the times in the tables."""

        def keep(seconds: float, solution: Solution) -> None:
            self.tell("iterate", seconds=seconds, file=save_answer(problem, solution, self.folder))

        self.tracer.keep = keep
        self.tell("trace")
        settings = self.settings()
        solution = self.call(adapter, problem, settings)
        keep(settings.elapsed(), solution)
        self.tell("traced")

    def warm_up(self, adapter: Adapter, problem: Problem) -> None:
        # Ours must not be cut short while compiling. A user's solver may be one that runs until it is told to stop.
        seconds = None if adapter.built_in else min(self.case.rules.time_limit, WARM_UP_SECONDS)
        try:
            if adapter.compile_for:
                adapter.compile_for(problem)
            self.call(adapter, problem, Settings(time_limit=seconds, threads=self.case.rules.threads or 1))
        except Exception:  # only the real problem counts
            print("The warm-up failed:", traceback.format_exc(), sep="\n", file=sys.stderr)

    def measure(self, adapter: Adapter, problem: Problem, first: bool) -> float:
        fresh = copy.copy(problem)  # nothing that a solver hangs on the problem reaches its next run
        fresh.cost = copy.copy(problem.cost)
        baseline = memory.reset_peak() if first else 0
        self.tell("start", resident=baseline)
        settings = self.settings()
        started = self.relay.started = perf_counter()
        solution = self.call(adapter, fresh, settings)
        seconds, peak = perf_counter() - started, memory.peak()
        self.tell("stop", seconds=seconds, peak=peak, baseline=baseline)
        answer = save_answer(problem, solution, self.folder)
        claimed = solution.build_time
        build_time = claimed if isinstance(claimed, float) and 0 <= claimed <= seconds else None
        self.tell("answer", file=answer, build_time=build_time)
        return seconds

    def settings(self) -> Settings:
        rules = self.case.rules
        return TracedSettings(rules.tol, rules.gap_tol, rules.time_limit, rules.threads or 1, self.tracer)

    def call(self, adapter: Adapter, problem: Problem, settings: Settings) -> Solution:
        try:
            return adapter.solve(problem, settings)
        finally:
            if os.getpid() != self.pid:  # a solver forked, and this is the copy
                os._exit(0)


def main() -> None:
    faulthandler.enable()
    with suppress(OSError):  # if the machine runs out of memory, this process is the one to go
        Path("/proc/self/oom_score_adj").write_text("1000")
    channel = int(sys.argv[2])
    Worker(Path(sys.argv[1]), lambda event: os.write(channel, json.dumps(event).encode() + b"\n")).run(BaseException)
    os._exit(0)  # without waiting for any thread that the solver left running


if __name__ == "__main__":
    main()
