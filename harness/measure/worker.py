"""The process in which a solver runs. It reports each phase to the warden, as a line of JSON."""

import copy
import faulthandler
import importlib
import json
import logging
import math
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from harness.cases.case import Case
from harness.measure import memory
from harness.measure.answers import save_answer
from harness.measure.tracing import TracedSettings, Tracer
from problems import Problem, Solution
from problems.quiet import silenced
from solvers.adapter import LOG, Adapter, Settings, Stopwatch, Unavailable, Unsupported
from solvers.plugins.programs import ProgramFailed
from solvers.warm_up import rehearsal_for, warm_up_problem

ENOUGH_SECONDS = 0.5  # a quick case is repeated until its runs add up to this
FEW_RUNS, MOST_RUNS = 5, 101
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


class ReportingStopwatch(Stopwatch):
    """Of one run. Only the first measures memory."""

    def __init__(self, tell: Callable[..., None], first: bool) -> None:
        self.tell, self.first = tell, first

    def start(self, process: int | None = None) -> None:
        self.process = process
        self.baseline = memory.reset_peak(process) if self.first else 0
        self.tell("start", resident=self.baseline, process=process or os.getpid())
        self.started = perf_counter()

    def stop(self) -> None:
        self.seconds = perf_counter() - self.started
        peak = memory.peak(self.process) if self.first else 0
        self.tell("stop", seconds=self.seconds, peak=peak, baseline=self.baseline)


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
        except ProgramFailed as error:  # the cause is in its own output, and not in our traceback
            self.tell("failed", status="error", message=str(error))
        except failure as error:
            traceback.print_exc()
            status = "out_of_memory" if isinstance(error, MemoryError) else "error"
            self.tell("failed", status=status, message=f"{type(error).__name__}: {error}"[:1000])
        finally:
            LOG.removeHandler(self.relay)

    def work(self) -> None:
        instance, rules = self.case.instance, self.case.rules
        adapter = self.case.entrant.adapter()
        rehearsal = rehearsal_for(adapter, instance.form, instance.regularizer, instance.axes)
        adapter.check_available()
        if not adapter.solve_timed:  # a program starts anew for each run, and warms itself up
            self.warm_up(adapter, rehearsal)
        self.tell("warm", resident=memory.reset_peak())
        with silenced():  # the supervisor passes on what the problem has to say
            problem = instance.build()

        adapter.check_supported(problem)
        began = perf_counter()
        times = [self.measure(adapter, problem, first=True)]
        memory.keep_freed_memory()  # only now, as the first run's peak is the one that is reported
        while rules.repeats and times[-1] <= rules.time_limit:
            is_enough = sum(times) >= ENOUGH_SECONDS or len(times) >= MOST_RUNS
            if adapter.solve_timed:  # a program may be slow to start
                is_enough |= perf_counter() - began >= ENOUGH_SECONDS * (1 if len(times) >= FEW_RUNS else 20)
            if len(times) >= rules.repeats and is_enough:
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
            for module in adapter.modules if adapter.built_in else ():
                importlib.import_module(module)
            if adapter.compile_for:
                adapter.compile_for(problem)
            # A user's solver tells its class only by refusing.
            special = warm_up_problem(problem.cost.form, problem.regularizer, self.case.instance.axes, special=True)
            for each in (problem, special):
                with suppress(Unsupported):
                    self.call(adapter, each, Settings(time_limit=seconds, threads=self.case.rules.threads or 1))
                    break
        except Exception:  # only the real problem counts
            print("The warm-up failed:", traceback.format_exc(), sep="\n", file=sys.stderr)

    def measure(self, adapter: Adapter, problem: Problem, first: bool) -> float:
        fresh = copy.copy(problem)  # nothing that a solver hangs on the problem reaches its next run
        fresh.cost = copy.copy(problem.cost)
        stopwatch, file_time = ReportingStopwatch(self.tell, first), None
        if adapter.solve_timed:
            began = perf_counter()
            solution = adapter.solve_timed(fresh, self.settings(), stopwatch)
            file_time = perf_counter() - began - stopwatch.seconds
        else:
            stopwatch.start()
            self.relay.started = stopwatch.started
            solution = self.call(adapter, fresh, self.settings())
            stopwatch.stop()
        answer = save_answer(problem, solution, self.folder)
        claimed = solution.build_time
        build_time = claimed if isinstance(claimed, float) and 0 <= claimed <= stopwatch.seconds else None
        self.tell("answer", file=answer, build_time=build_time, file_time=file_time)
        return stopwatch.seconds

    def settings(self) -> Settings:
        rules = self.case.rules
        return TracedSettings(rules.tol, rules.gap_tol, rules.time_limit, rules.threads or 1, self.tracer)

    def call(self, adapter: Adapter, problem: Problem, settings: Settings) -> Solution:
        try:
            return adapter.solve(problem, settings)
        finally:
            if os.getpid() != self.pid:  # a solver forked, and this is the copy
                os._exit(0)


def main(folder: Path, channel: int) -> None:
    faulthandler.enable()
    np.random.seed()  # or all workers would draw the same numbers
    with suppress(OSError):  # if the machine runs out of memory, this process is the one to go
        Path("/proc/self/oom_score_adj").write_text("1000")
    Worker(folder, lambda event: os.write(channel, json.dumps(event).encode() + b"\n")).run(BaseException)
