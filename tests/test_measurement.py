"""A solver that misbehaves spoils only its own cell."""

import signal

import pytest
from processes import UNRULY, alive, case_of, noted_pids, start, wait_until

from harness.cases.instance import Instance
from harness.cases.rules import Rules
from harness.measure.reference import Reference
from harness.measure.supervisor import measure


@pytest.fixture
def measured(launcher):
    def run(function, **rules):
        case = case_of(Instance("random", 8, 8, 5.0), f"{UNRULY}:{function}", Rules(threads=1, **rules))
        return measure(case, Reference(), launcher)

    return run


@pytest.mark.parametrize(
    ("function", "status", "message"),
    [
        ("lies", "inaccurate", "gap"),
        ("changes_the_problem", "inaccurate", "gap"),
        ("is_right_only_once", "inaccurate", "gap"),
        ("gives_nan", "inaccurate", "inf"),
        ("is_misshapen", "error", "shape is (2, 3)"),
        ("raises", "error", "KeyError"),
        ("exits", "error", "exited with code 0"),
        ("segfaults", "error", "SIGSEGV"),
        ("prints", "solved", ""),
        ("forks", "solved", ""),
        ("caches", "solved", "first run's time"),
        ("checks_threads", "solved", ""),
    ],
)
def test_status(measured, function, status, message):
    result = measured(function, repeats=3).result
    assert result.status == status
    assert message in result.message


@pytest.mark.parametrize(("function", "cause"), [("traces_wrongly", "TypeError"), ("hangs_when_traced", "time_limit")])
def test_a_failed_trace_is_said_and_spoils_no_result(measured, function, cause):
    result = measured(function, trace=True, time_limit=1).result
    assert result.solved
    assert f"the traced run failed: {cause}" in result.message


def test_a_solver_may_spawn_processes(measured):
    assert measured("uses_a_pool", repeats=0).result.solved


def test_a_hang_is_killed_with_all_it_started_and_larger_sizes_are_skipped(cli, rows, tmp_path):
    cli("compare --problem random --n 9 8 --time-limit 0.5 --out out --solvers", f"{UNRULY}:hangs", "piqp-dual")
    assert [row["status"] for row in rows()] == ["time_limit", "solved", "skipped", "solved"]
    assert len(noted_pids(tmp_path)) == 2
    assert not any(map(alive, noted_pids(tmp_path)))


def test_a_hang_in_the_warm_up_is_killed_too(measured, monkeypatch):
    monkeypatch.setattr("harness.measure.launcher.IMPORT_SECONDS", 0)
    result = measured("hangs_at_once", time_limit=0.1).result
    assert (result.status, result.time_s) == ("time_limit", None)


def test_no_skip_tries_every_size_against_the_memory_limit(cli, rows):
    cli("compare --problem random --n 8 9 --memory-limit 200MB --no-skip --out out --solvers", f"{UNRULY}:hoards")
    assert [row["status"] for row in rows()] == ["out_of_memory"] * 2


def test_a_short_spike_is_seen(measured):
    assert 95 < measured("spikes").result.peak_memory_mb < 130
    assert measured("spikes", memory_limit=80_000_000).result.status == "out_of_memory"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_stopping_the_harness_keeps_finished_cases_and_leaves_no_process(how, tmp_path, rows):
    line = "compare --problem random --n 8 --gamma 5 --out out --solvers accelerated-gradient"
    with start(line, f"{UNRULY}:hangs", cwd=tmp_path) as harness:
        wait_until(lambda: len(noted_pids(tmp_path)) == 2)
        harness.send_signal(how)
        assert "Traceback" not in harness.communicate()[1]
    wait_until(lambda: not any(map(alive, noted_pids(tmp_path))))
    assert [row["status"] for row in rows()] == ["solved"]
