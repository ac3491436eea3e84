"""The process in which a solver runs. It reports each phase to the warden, as a line of JSON."""

import copy
import faulthandler
import importlib
import json
import logging
import os
import sys
import tempfile
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from harness.cases.case import Case
from harness.measure import frameworks, gpus, memory, repeats
from harness.measure.answers import own_word, save_answer
from harness.measure.reporting import Relay, ReportingStopwatch
from harness.measure.shortage import status_of
from harness.measure.tracing import TracedSettings, Tracer
from harness.measure.twins import Twin
from problems import Problem, Solution
from problems.quiet import silenced
from solvers.adapter import LOG, Adapter, Settings, Unavailable, Unsupported
from solvers.plugins.programs import ProgramFailed
from solvers.warm_up import SIZE, rehearsal_for, warm_up_problem

WARM_UP_SECONDS = 5
COMPILING_SECONDS = 0.05  # a call on the small problem that is quicker has compiled nothing
GRACE_FACTOR, GRACE_SECONDS = 3, 10  # past the limit, for compiling: times the small problem's, and more for JAX


class StaleAnswer(Exception):
    """A solver gave its earlier answer to another problem."""


class Worker:
    adapter: Adapter

    def __init__(self, folder: Path, send: Callable[[dict[str, Any]], object]) -> None:
        self.folder, self.send, self.pid = folder, send, os.getpid()
        self.case = Case.load(folder)
        self.rules = self.case.rules
        self.tracer = Tracer()
        self.relay = Relay(self.tell)
        self.answers: set[str] = set()

    def tell(self, event: str, **facts: Any) -> None:
        self.send({"event": event, **facts})

    def run(self, failure: type[BaseException]) -> None:
        """An exception of the kind `failure` is the solver's, and is reported."""
        LOG.addHandler(self.relay)
        LOG.setLevel(logging.INFO if self.rules.repeats == 0 else logging.WARNING)  # progress only in a lone solve
        try:
            self.work()
        except (Unavailable, Unsupported) as refusal:
            status = "unavailable" if isinstance(refusal, Unavailable) else "unsupported"
            self.tell("failed", status=status, message=str(refusal)[:1000])
        except ProgramFailed as error:  # the cause is in its own output, and not in our traceback
            self.tell("failed", status="error", message=str(error))
        except failure as error:
            traceback.print_exc()
            message = f"{type(error).__name__}: {error}"
            status = "out_of_memory" if isinstance(error, MemoryError) else status_of(message)
            self.tell("failed", status=status, message=message[:1000])
            self.tell_means()
        finally:
            LOG.removeHandler(self.relay)

    def work(self) -> None:
        instance = self.case.instance
        self.adapter = adapter = self.case.entrant.adapter()
        rehearsal = rehearsal_for(adapter, instance.form, instance.regularizer, instance.axes, instance.epsilon)
        adapter.check_available()
        is_program = adapter.solve_timed is not None  # it starts anew for each run, and warms itself up
        set_up = 0.0 if is_program else self.warm_up(rehearsal)
        if not adapter.built_in:  # ours see to that themselves, if they have any use for a GPU
            gpus.check_device(self.rules.device)
        self.tell("warm", resident=memory.reset_peak())
        with silenced():  # the supervisor passes on what the problem has to say
            problem = instance.build()
        adapter.check_supported(problem)

        first, set_up = self.first_run(problem, set_up)
        is_set_aside = bool(self.rules.repeats) and not is_program and repeats.is_warm_up(first, set_up)
        later = self.later_runs(problem, [] if is_set_aside else [first], is_set_aside and set_up > 0)
        self.tell_means()
        self.tell("done", set_aside=is_set_aside)
        is_suspect = later and not adapter.built_in and repeats.may_remember(first, later, set_up)  # ours keep nothing
        if is_suspect and self.remembers(problem, first, later):
            return
        if self.rules.trace and self.tracer.offers:
            self.trace(problem)

    def tell_means(self) -> None:
        with suppress(Exception):  # a GPU that has failed may refuse any question
            is_out_of_sight = self.adapter.solve_timed and self.rules.device != "cpu"
            device = gpus.device_name() if is_out_of_sight else gpus.usage().device
            self.tell("means", device=device, versions=frameworks.versions())

    def warm_up(self, problem: Problem) -> float:
        """Import and compile on a small problem. Returns the seconds of compiling that a new shape may take again."""
        adapter, instance = self.adapter, self.case.instance

        def another(size: int, special: bool) -> Problem:
            return warm_up_problem(instance.form, instance.regularizer, instance.axes, size, special, instance.epsilon)

        seconds = 0.0
        try:
            for module in adapter.modules if adapter.built_in else ():
                importlib.import_module(module)
            if adapter.load:
                adapter.load()
            if adapter.compile_for:
                adapter.compile_for(problem)
            modules = len(sys.modules)
            # A user's solver tells its class only by refusing.
            seconds = self.rehearse(problem, another(SIZE, True))
            # Imports happen once, so another shape tells better what each costs. JAX says so itself.
            is_telling = seconds > repeats.SET_UP_SHARE * repeats.CHEAP_SECONDS
            if is_telling and len(sys.modules) > modules and not frameworks.running_jax():
                seconds = self.rehearse(another(SIZE + 1, False), another(SIZE + 1, True))
        except Exception:  # only the real problem counts
            print("The warm-up failed:", traceback.format_exc(), sep="\n", file=sys.stderr)
        return seconds if seconds >= COMPILING_SECONDS else 0.0

    def rehearse(self, *problems: Problem) -> float:
        """The seconds that the first of them takes which the solver does not refuse."""
        # Ours must not be cut short while compiling. Another may be one that runs until it is told to stop.
        limit = WARM_UP_SECONDS if self.adapter.built_in else min(self.rules.time_limit, WARM_UP_SECONDS)
        for problem in problems:
            settings = self.settings(None if self.adapter.compiled else limit)
            with suppress(Unsupported):
                self.call(problem, settings)
                return settings.elapsed()
        return 0.0

    def first_run(self, problem: Problem, set_up: float) -> tuple[float, float]:
        """Its seconds, and a better guess than `set_up` at how many of them went into compiling."""
        loaded, compiling = frameworks.loaded(), frameworks.CompileClock()
        grace = GRACE_FACTOR * set_up + GRACE_SECONDS * ("jax" in loaded)
        seconds = self.measure(problem, ReportingStopwatch(self.tell, True, grace))
        return seconds, (compiling.seconds or set_up) if frameworks.loaded() == loaded else seconds

    def later_runs(self, problem: Problem, counted: list[float], with_memory: bool) -> list[float]:
        """With `with_memory` the next run measures memory again, since the first one's held a compiler's."""
        later: list[float] = []
        began = perf_counter()
        while self.rules.repeats and max(times := counted + later, default=0.0) <= self.rules.time_limit:
            if repeats.is_enough(times, self.rules.repeats, perf_counter() - began):
                break
            if len(later) == int(with_memory):  # from here on, no run's peak is reported
                memory.keep_freed_memory()
            stopwatch = ReportingStopwatch(self.tell, with_memory and not later)
            later.append(self.measure(problem, stopwatch, repeats.lead_in(later)))
        return later

    def measure(self, problem: Problem, stopwatch: ReportingStopwatch, lead_in: float = 0.0) -> float:
        began = perf_counter()
        solution = self.timed(problem, stopwatch, self.rules.time_limit, lead_in)
        file_time = perf_counter() - began - stopwatch.seconds if self.adapter.solve_timed else None
        self.answers.add(answer := save_answer(problem, solution, self.folder))
        claimed = solution.build_time
        build_time = claimed if isinstance(claimed, float) and 0 <= claimed <= stopwatch.seconds else None
        self.tell("answer", file=answer, build_time=build_time, file_time=file_time, **own_word(solution))
        return stopwatch.seconds

    def remembers(self, problem: Problem, first: float, later: list[float]) -> bool:
        """Whether the later runs owe their speed to an earlier answer. Shuffled copies of the problem tell."""
        rng = np.random.default_rng()
        limit = min(self.rules.time_limit, 1 + 2 * first)  # one that counts on the nodes' order may never end

        def new_trial() -> Callable[[], float]:
            twin = Twin(problem, rng)

            def trial() -> float:
                stopwatch = ReportingStopwatch(self.tell, grace=limit - self.rules.time_limit)
                answer = self.timed(twin.problem, stopwatch, limit)
                if twin.is_stale(answer, self.answers):
                    raise StaleAnswer
                return stopwatch.seconds

            return trial

        self.tell("check")
        try:
            times = repeats.times_if_remembering(later, new_trial)
        except StaleAnswer:
            self.tell("checked", stale=True, times=[first])
            return True
        except Exception:  # only the real problem counts
            print("A shuffled copy of the problem failed:", traceback.format_exc(), sep="\n", file=sys.stderr)
            return False
        self.tell("checked", stale=False, times=times)
        return bool(times)

    def trace(self, problem: Problem) -> None:
        """A run of its own, so that stopping for iterates cannot disturb the times in the tables."""

        def keep(seconds: float, solution: Solution) -> None:
            self.tell("iterate", seconds=seconds, file=save_answer(problem, solution, self.folder))

        self.tracer = Tracer(keep)
        self.tell("trace")
        settings = self.settings(self.rules.time_limit)
        solution = self.call(problem, settings)
        keep(settings.elapsed(), solution)
        self.tell("traced")

    def timed(self, problem: Problem, stopwatch: ReportingStopwatch, limit: float, lead_in: float = 0.0) -> Solution:
        if self.adapter.solve_timed:
            return self.adapter.solve_timed(problem, self.settings(limit), stopwatch)
        stopwatch.start()
        while lead_in and perf_counter() - stopwatch.started < lead_in:
            self.call(_fresh(problem), self.settings(limit))
        fresh, settings = _fresh(problem), self.settings(limit)
        self.relay.started = stopwatch.started = perf_counter()  # only here does the solver's work begin
        solution = self.call(fresh, settings)
        stopwatch.stop()
        return solution

    def settings(self, time_limit: float | None) -> Settings:
        rules = self.rules
        return TracedSettings(
            rules.tol, rules.gap_tol, time_limit, rules.threads or 1, self.tracer, device=rules.device
        )

    def call(self, problem: Problem, settings: Settings) -> Solution:
        try:
            return frameworks.on_host(self.adapter.solve(problem, settings))
        finally:
            if os.getpid() != self.pid:  # a solver forked, and this is the copy
                os._exit(0)


def _fresh(problem: Problem) -> Problem:
    """Nothing that a solver hangs on it reaches its next run."""
    fresh = copy.copy(problem)
    fresh.cost = copy.copy(problem.cost)
    return fresh


def main(folder: Path, channel: int) -> None:
    faulthandler.enable()
    np.random.seed()  # or all workers would draw the same numbers
    tempfile.tempdir = str(folder)  # which is removed even if this process is killed
    with suppress(OSError):  # if the machine runs out of memory, this process is the one to go
        Path("/proc/self/oom_score_adj").write_text("1000")
    Worker(folder, lambda event: os.write(channel, json.dumps(event).encode() + b"\n")).run(BaseException)
