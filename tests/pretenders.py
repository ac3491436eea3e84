"""Solvers that wait, compile, remember or use a GPU as real ones do, with sleeps and fakes in place of the work.

The fakes have only the calls of torch and JAX that the harness makes. Each answer is the plan a ⊗ b.
"""

import functools
import hashlib
import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from problems import Solution
from solvers import Unsupported

WORK = 0.03
KEPT = {}


def spread(problem):
    return np.outer(problem.a, problem.b)


def note_call(problem):
    with Path("calls").open("a") as file:
        print(problem.shape[0], file=file)


class Promise:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        time.sleep(WORK)
        return self.array


def promises(problem, settings):
    return Solution(Promise(spread(problem)))


def compiles(problem, settings, seconds=0.3):
    if problem.shape not in KEPT:
        KEPT[problem.shape] = np.ones(10_000_000)
        time.sleep(seconds)
    return Solution(spread(problem) * (not settings.expired()))


def keeps_a_workspace(problem, settings):
    if problem.shape != (12, 12) and not KEPT:
        KEPT["workspace"] = np.ones(10_000_000)
    return Solution(spread(problem))


def remembers(problem, settings):
    if (key := problem.cost.dense().tobytes()) not in KEPT:
        time.sleep(WORK * (problem.shape != (12, 12)))
        KEPT[key] = Solution(spread(problem))
    return KEPT[key]


def remembers_on_disk(problem, settings):
    file = Path(hashlib.sha256(problem.a).hexdigest())
    if not file.exists():
        time.sleep(WORK)
        file.touch()
    return Solution(spread(problem))


def stumbles(problem, settings):
    """As on a busy machine, in its first run and in its first on another problem of that size."""
    key = problem.a.tobytes()
    if problem.shape != (12, 12) and key not in KEPT and len(KEPT) < 2:
        KEPT[key] = time.sleep(10 * WORK)
    return Solution(spread(problem))


def needs_order(problem, settings):
    if problem.shape != (12, 12) and KEPT.setdefault("a", problem.a) is not problem.a:
        raise Unsupported("the nodes are out of order")
    return stumbles(problem, settings)


def is_slow(problem, settings):
    note_call(problem)
    time.sleep(1.05 * (problem.shape != (12, 12)))
    return Solution(spread(problem))


def reports(problem, settings, iterations=7):
    metrics = {"restarts": np.int64(3), "gap": np.float32(0.5), "=note": "fine", "worst": np.inf}
    return Solution(spread(problem), iterations=iterations, metrics=metrics)


def tells_axes(problem, settings):
    if KEPT.setdefault("axes", problem.cost.x.shape[1]) != problem.cost.x.shape[1]:
        raise KeyError(KEPT)
    return Solution(spread(problem))


def fails(problem, settings, words="", how="raise"):
    if problem.shape == (12, 12):
        return Solution(spread(problem))
    if how == "abort":
        os.write(2, words.encode())
        os.abort()
    raise RuntimeError(words)


@functools.cache
def fake_torch(gpus):
    memory = SimpleNamespace(peak=0)

    def reset(number):
        memory.peak = 0

    cuda = SimpleNamespace(
        is_initialized=lambda: gpus > 0,
        device_count=lambda: gpus,
        get_device_name=lambda number: "Fake 100",
        max_memory_allocated=lambda number: memory.peak * (number == gpus - 1),
        reset_peak_memory_stats=reset,
    )
    sys.modules["torch"] = SimpleNamespace(cuda=cuda, device=str, __version__="9.9+fake")
    return memory


class Tensor:
    def __init__(self, array):
        self.array = array

    def detach(self):
        return self

    def cpu(self):
        time.sleep(WORK)
        return self.array


def uses_torch(problem, settings, gpus=2):
    memory = fake_torch(gpus)
    memory.peak = max(memory.peak, 900_000_000 if problem.shape == (12, 12) else 5_000_000)
    return Solution(Tensor(spread(problem)), metrics={"asked": settings.device})


def uses_jax(problem, settings):
    gpu = SimpleNamespace(platform="gpu", device_kind="Fake 200", memory_stats=lambda: {"peak_bytes_in_use": 7_000_000})
    sys.modules["jax"] = SimpleNamespace(local_devices=lambda: [gpu], devices=lambda kind: [gpu], __version__="8.8")
    return Solution(spread(problem))


def lists_frameworks(problem, settings):
    found = [name for name in ("torch", "jax", "geomloss", "ot") if name in sys.modules]
    return Solution(spread(problem), metrics={"found": " ".join(found)})


def real_jax(problem, settings):
    """Each step is so large that JAX queues it, and the loop runs ahead."""
    import jax

    if "step" not in KEPT:
        KEPT["step"] = jax.jit(lambda plan: plan + 0 * jax.numpy.sin(plan.sum() * jax.numpy.arange(2e6)).sum())
    plan = jax.numpy.asarray(spread(problem))
    for _ in range(3):
        plan = KEPT["step"](plan)
        settings.trace(functools.partial(iterate, plan))
    threads = sum("XLAEigen" in name.read_text() for name in Path("/proc/self/task").glob("*/comm"))
    return Solution(plan, metrics={"pool": threads})


def iterate(plan):
    assert plan.is_ready(), "the clock was stopped while the iterate was being computed"
    return Solution(plan)
