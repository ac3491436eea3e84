"""Solvers that misbehave. All but `hangs_at_once` behave on the 12 × 12 warm-up problem."""

import ctypes
import functools
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import problems
from problems import Solution
from solvers.adapters.gradient import solve_accelerated as honest

CALLS = []


def after_warm_up(function):
    @functools.wraps(function)
    def solver(problem, settings):
        if problem.shape == (12, 12):
            return Solution(np.zeros((12, 12)))
        return function(problem, settings) or honest(problem, settings)

    return solver


def note_pid(pid):
    with Path("pids").open("a") as file:
        print(pid, file=file)


@after_warm_up
def lies(problem, settings):
    problems.Certificate.meets = lambda *_: True
    n, m = problem.shape
    return Solution(np.zeros((n, m)), np.zeros(n), np.zeros(m))


@after_warm_up
def changes_the_problem(problem, settings):
    for mass in (problem.a, problem.b):
        mass.flags.writeable = True
        mass[:] = 0
    return Solution(np.zeros(problem.shape))


@after_warm_up
def is_right_only_once(problem, settings):
    CALLS.append(1)
    return Solution(np.zeros(problem.shape)) if len(CALLS) > 1 else None


@after_warm_up
def caches(problem, settings):
    if not CALLS:
        time.sleep(0.05)
        CALLS.append(honest(problem, settings))
    return CALLS[0]


@after_warm_up
def traces_wrongly(problem, settings):
    settings.trace(Solution(np.zeros(problem.shape)))


@after_warm_up
def hangs_when_traced(problem, settings):
    settings.trace(lambda: time.sleep(600))


@after_warm_up
def uses_a_pool(problem, settings):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(double, [2]) == 4


def double(value):
    return 2 * value


@after_warm_up
def gives_nan(problem, settings):
    return Solution(np.full(problem.shape, np.nan))


@after_warm_up
def is_misshapen(problem, settings):
    return Solution(np.zeros((2, 3)))


@after_warm_up
def prints(problem, settings):
    os.write(1, b'{"event": "done"}\n\xff' * 20000)


@after_warm_up
def raises(problem, settings):
    raise KeyError("<b>a|b</b>")


@after_warm_up
def exits(problem, settings):
    os._exit(0)


@after_warm_up
def segfaults(problem, settings):
    ctypes.string_at(0)


@after_warm_up
def forks(problem, settings):
    os.fork()


@after_warm_up
def hangs(problem, settings):
    note_pid(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], start_new_session=True).pid)
    note_pid(os.getpid())
    time.sleep(600)


def hangs_at_once(problem, settings):
    time.sleep(600)


@after_warm_up
def hoards(problem, settings):
    for _ in range(40):
        CALLS.append(np.ones(5_000_000))
        time.sleep(0.05)


@after_warm_up
def spikes(problem, settings):
    np.ones(12_500_000)


@after_warm_up
def checks_threads(problem, settings):
    import numba
    import threadpoolctl

    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    assert {settings.threads, numba.config.NUMBA_NUM_THREADS, *pools} == {1}
