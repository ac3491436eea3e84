"""A time is that of a warm call that has finished, on whatever device. Margins are wide, as the solvers only sleep."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from pretenders import WORK, remembers_on_disk
from processes import case_of

from harness.cases.instance import Instance
from harness.cases.rules import Rules
from harness.measure import gpus, repeats
from harness.measure.answers import answer_name
from harness.measure.reference import Reference
from harness.measure.supervisor import measure
from harness.measure.twins import Twin
from problems import Solution, clouds, random
from problems.generators import sparse_transport
from solvers import Unavailable

PRETENDERS = Path(__file__).with_name("pretenders.py")
SMALL = Instance("random", 8, 8, 1.0, "exact")
LOOSE = Rules(tol=1e-4, gap_tol=2.0, threads=1)  # which any feasible plan meets


@pytest.fixture
def measured(launcher, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(function, instance=SMALL, **rules):
        solver = function if function.startswith("pot-") else f"{PRETENDERS}:{function}"
        return measure(case_of(instance, solver, replace(LOOSE, **rules)), Reference(), launcher)

    return run


def test_the_clock_runs_until_the_answer_is_ready(measured):
    result = measured("promises").result
    assert result.solved
    assert result.time_min_s >= WORK


def test_compiling_for_the_real_shape_is_in_neither_the_time_nor_the_memory_nor_the_limit(measured):
    result = measured("compiles", time_limit=0.25).result
    assert (result.status, result.message, result.device) == ("solved", "", "cpu")
    assert result.time_s < 0.1 < 0.3 <= result.first_time_s
    assert result.peak_memory_mb < 20


def test_memory_that_a_solver_keeps_from_its_first_run_counts(measured):
    assert measured("keeps_a_workspace").result.peak_memory_mb > 70


def test_a_solver_that_remembers_gains_nothing(measured):
    result = measured("remembers").result
    assert result.time_min_s >= WORK
    assert "shuffled copies" in result.message


def test_nor_does_one_that_knew_the_answer_before_its_case_began(measured):
    remembers_on_disk(SMALL.build(), None)
    result = measured("remembers_on_disk").result
    assert result.time_min_s >= WORK


def test_slow_runs_on_a_busy_machine_are_not_taken_for_a_cache(measured):
    result = measured("stumbles").result
    assert (result.status, result.message) == ("solved", "")
    assert result.time_s < WORK


def test_a_row_says_when_a_solver_could_not_be_cleared(measured):
    result = measured("needs_order").result
    assert result.solved
    assert "may have been cached" in result.message


def test_a_slow_solver_is_called_once(measured, tmp_path):
    result = measured("is_slow").result
    assert (tmp_path / "calls").read_text().split() == ["12", "8"]
    assert result.time_s == result.first_time_s


@pytest.mark.parametrize(
    ("first", "set_up", "is_set_aside"), [(0.7, 0, True), (3, 0, False), (2.5, 2.4, True), (40, 2.4, False)]
)
def test_a_slow_first_run_is_set_aside_only_if_much_of_it_was_compiling(first, set_up, is_set_aside):
    assert repeats.is_warm_up(first, set_up) == is_set_aside


@pytest.mark.parametrize(
    ("trials", "expected"),
    [
        ([[1.0, 0.1], [1.1, 0.1], [0.9, 0.1]], [1.0, 1.1, 0.9]),
        ([[0.1]], []),
        ([[1.0, 0.1], [1.0, 0.1], [0.1]], []),
        ([[1.0, 1.0]], []),  # it is slower on shuffled nodes, seen or not
    ],
)
def test_only_a_gain_in_every_trial_shows_remembering(trials, expected):
    assert repeats.times_if_remembering([0.1, 0.1], lambda: iter(trials.pop(0)).__next__) == expected


@pytest.mark.parametrize("problem", [random(7, epsilon=0.1), clouds(7), sparse_transport(7, pairs=2)], ids=repr)
def test_a_twin_is_the_same_problem_in_another_order(problem):
    twin = Twin(problem, np.random.default_rng(0))
    assert repr(twin.problem) == repr(problem)
    assert np.array_equal(twin.problem.cost.dense(), problem.cost.dense()[twin.rows][:, twin.columns])
    assert twin.problem.b == pytest.approx(problem.b[twin.columns])


def test_an_answer_that_no_shuffling_changes_is_not_stale():
    problem = clouds(5)
    twin = Twin(problem, np.random.default_rng(0))
    for plan, is_stale in ((np.ones((5, 5)), False), (np.eye(5), True)):
        assert twin.is_stale(Solution(plan), {answer_name(problem, Solution(plan))}) == is_stale


def test_the_warm_up_has_the_problems_axes(measured):
    wide = Instance.of("wide", clouds(5, regularizer="exact", axes=50))
    assert measured("tells_axes", wide, repeats=0).result.solved


def test_a_solvers_own_figures_are_kept_as_plain_values_and_displace_no_column(measured):
    row = measured("reports", repeats=0).result.row()
    assert list(row.items())[-4:] == [("restarts", 3), ("own_gap", 0.5), ("=note", "fine"), ("worst", "inf")]
    assert row["iterations"] == 7
    assert "whole number" in measured("reports[iterations=many]").result.message


def test_jax_is_waited_for_in_a_trace_and_bound_to_its_threads(measured):
    if not find_spec("jax"):
        pytest.skip("needs JAX")
    measurement = measured("real_jax", trace=True)
    result = measurement.result
    assert (result.status, result.message, result.device) == ("solved", "", "cpu")
    assert len(result.trace) > 1
    assert result.metrics["pool"] <= 1
    assert {"jax", "jaxlib"} <= set(measurement.versions)


@pytest.mark.parametrize("device", ["cpu", "cuda", "cuda:1"])
def test_a_row_has_the_gpu_that_torch_used_whoever_chose_it(measured, device):
    measurement = measured("uses_torch", device=device, repeats=0)
    result = measurement.result
    assert (result.device, result.peak_device_memory_mb, result.metrics) == ("cuda (Fake 100)", 5, {"asked": device})
    assert result.time_s >= WORK  # the copy back to the host
    assert measurement.versions == {"torch": "9.9+fake"}


def test_a_row_has_the_gpu_that_jax_used(measured):
    result = measured("uses_jax", repeats=0).result
    assert (result.device, result.peak_device_memory_mb) == ("cuda (Fake 200)", 7)


@pytest.mark.parametrize(
    ("function", "device", "reason"),
    [
        ("uses_torch[gpus=0]", "cuda", "torch 9.9+fake finds no GPU"),
        ("uses_jax", "cuda:1", "JAX 8.8 finds 1 GPU"),
        ("promises", "cuda:99", "NVIDIA's driver"),
    ],
)
def test_a_missing_gpu_is_unavailable_with_the_reason(measured, function, device, reason):
    result = measured(function, device=device).result
    assert (result.status, result.device) == ("unavailable", "")
    assert reason in result.message


def test_the_driver_is_asked_if_no_framework_is_loaded(monkeypatch):
    class Driver:
        cuInit = staticmethod(lambda flags: 0)
        cuDeviceGetCount = staticmethod(lambda count: setattr(count._obj, "value", 2))

    monkeypatch.setattr(gpus.frameworks, "loaded", set)
    monkeypatch.setattr(gpus.ctypes, "CDLL", lambda name: Driver)
    gpus.check_device("cuda:1")
    with pytest.raises(Unavailable, match="finds 2 GPUs"):
        gpus.check_device("cuda:2")


@pytest.mark.parametrize(
    ("words", "how", "status"),
    [
        ("CUDA out of memory. Tried to allocate 2.00 GiB", "raise", "out_of_memory"),
        ("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 8 bytes", "raise", "out_of_memory"),
        ("CUDA error: CUBLAS_STATUS_ALLOC_FAILED", "raise", "out_of_memory"),
        ("terminate called after throwing an instance of std::bad_alloc", "abort", "out_of_memory"),
        ("CUDA error: an illegal memory access was encountered", "raise", "error"),
        ("assertion failed", "abort", "error"),
    ],
)
def test_running_out_of_any_memory_is_told_from_an_error(measured, words, how, status):
    assert measured(f"fails[words='{words}', how={how}]").result.status == status


def test_no_worker_is_forked_from_a_process_that_has_loaded_a_framework(measured):
    if not find_spec("ot"):
        pytest.skip("needs POT, which imports the frameworks that it finds")
    assert measured("pot-emd", repeats=0).result.solved
    assert measured("lists_frameworks", repeats=0).result.metrics == {"found": ""}
