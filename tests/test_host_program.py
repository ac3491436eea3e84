"""In someone else's process, we leave everything as we found it."""

import logging
import os
import pickle
import resource
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import cloudpickle
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from harness import compare
from harness.cases.entrants import entrants_of
from harness.run.cluster import connected
from problems import Problem, random
from problems.quiet import recorded, silenced
from solvers import adapter, solve
from solvers.blas import threads_limited
from solvers.cgroups import cores_in_cgroups, room_in_cgroups


def overlapping(first, second):
    """Enter two contexts on two threads, and leave them in the same order, which no nesting would."""
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        other.submit(second.__exit__, None, None, None).result()


def test_silence_is_for_one_thread_and_leaves_the_filters_alone():
    with warnings.catch_warnings(record=True, action="always") as shown:
        before = list(warnings.filters)
        with silenced(), ThreadPoolExecutor(1) as host:
            warnings.warn("ours", stacklevel=1)
            host.submit(warnings.warn, "the host's").result()
            pickle.dumps(warnings.filters)  # as scikit-learn does for its workers
        overlapping(silenced(), silenced())
        assert warnings.filters == before
    assert [str(warning.message) for warning in shown] == ["the host's"]


def test_a_warning_that_was_shown_before_is_recorded_too():
    def warn():
        warnings.warn("again", stacklevel=1)

    with warnings.catch_warnings(record=True, action="default") as shown:
        warn()
        with recorded() as messages:
            warn()
    assert (len(shown), messages) == (1, ["again"])


def test_the_hosts_warnings_are_shown_while_a_rival_runs(monkeypatch):
    ot = pytest.importorskip("ot")
    emd = ot.emd

    def interrupted(*arguments, **options):
        warnings.warn("the rival's", stacklevel=1)
        with ThreadPoolExecutor(1) as host:
            host.submit(warnings.warn, "the host's").result()
        return emd(*arguments, **options)

    monkeypatch.setattr(ot, "emd", interrupted)
    with warnings.catch_warnings(record=True, action="always") as shown:
        solve(random(5, regularizer="exact"), "pot-emd")
    assert [str(warning.message) for warning in shown] == ["the host's"]


@pytest.mark.filterwarnings("ignore:no mass moves")
def test_an_empty_regularization_path_prints_nothing(capsys):
    pytest.importorskip("ot")
    assert solve(Problem([1.0], [1.0], [[5.0]], 1.0), "pot-regpath").plan.nnz == 0
    assert capsys.readouterr().out == ""


def blas_threads():
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


@pytest.fixture
def three_blas_threads():
    """Set from a thread that ends, since threadpoolctl lets only one living thread have a say."""
    with ThreadPoolExecutor(1) as setter:
        limit = setter.submit(threadpool_limits, 3).result()
    yield
    with ThreadPoolExecutor(1) as setter:
        setter.submit(limit.restore_original_limits).result()


@pytest.mark.parametrize("counts", [(1, 2), (2, 1)])
def test_overlapping_limits_on_blas_are_undone(three_blas_threads, counts):
    overlapping(*map(threads_limited, counts))
    assert blas_threads() == 3


def test_after_our_limit_another_thread_can_set_its_own(three_blas_threads):
    def within(limit):
        with limit(2):
            return blas_threads()

    assert within(threads_limited) == 2
    with ThreadPoolExecutor(1) as host:
        assert host.submit(within, threadpool_limits).result() == 2


def test_a_lower_limit_of_the_hosts_stands():
    with threadpool_limits(1), threads_limited(2):
        assert blas_threads() == 1


COUNT_BLAS_THREADS = """
import os, numpy as np, psutil
from problems import Problem
from solvers import solve

cost = np.random.default_rng(0).random((128, 128))
if not os.fork():
    os._exit(0)
solve(Problem(np.ones(128), np.ones(128), cost, regularizer="exact"))
print(psutil.Process().num_threads())
np.vdot(cost, cost)
print(psutil.Process().num_threads())
"""


def test_a_small_solve_wakes_no_thread_of_blas():
    """OpenBLAS ends its threads at a fork, and starts them again at the first call that it shares out."""
    solve(random(128, regularizer="exact"))  # so that the other process has nothing to compile
    printed = subprocess.check_output([sys.executable, "-c", COUNT_BLAS_THREADS])
    after_solve, after_product = map(int, printed.split())
    if after_product == 1:
        pytest.skip("this BLAS has no threads to wake")
    assert after_solve < after_product


@pytest.mark.parametrize("place", [0, 5000, -1])
def test_a_large_matrix_is_checked_in_every_piece(place):
    cost, masses = np.full((130, 130), 1e200), np.ones(130)
    with warnings.catch_warnings(action="error"):
        Problem(masses, masses, cost, regularizer="exact")
    cost = np.ones((130, 130))
    cost.flat[place] = np.nan
    with pytest.raises(ValueError, match="a cost is a number"):
        Problem(masses, masses, cost, regularizer="exact")


def test_the_host_can_call_highs_with_other_threads_than_we_did():
    import highspy

    def own_call():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.minimize(highs.addVariable(lb=1))
        return highs.getModelStatus()

    for _ in range(2):
        solve(random(4), "highs-dual", threads=1)
        assert own_call() == highspy.HighsModelStatus.kOptimal


def test_compare_works_with_many_open_files():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 < hard < 2000:
        pytest.skip("this process may not open that many files")
    with ExitStack() as undo:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2000), hard))
        undo.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        for _ in range(1100):
            undo.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        assert compare({"mine": random(3)}).status[0] == "solved"


def test_dasks_logger_is_put_back(monkeypatch, caplog):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: ExitStack())
    caplog.set_level(logging.INFO, "distributed")
    overlapping(connected("127.0.0.1:1"), connected("127.0.0.1:1"))
    assert logging.getLogger("distributed").level == logging.INFO


def test_a_module_that_the_host_pickles_by_value_stays_so():
    module = sys.modules[__name__]
    cloudpickle.register_pickle_by_value(module)
    entrants_of(blas_threads)
    cloudpickle.unregister_pickle_by_value(module)  # which raises if it is not registered any more


def write_job(root, line, folder, files):
    """A process in the group job/step, which has no caps of its own."""
    (root / "proc/self").mkdir(parents=True)
    (root / "proc/self/cgroup").write_text(f"3:pids:/\n{line}\n")
    job = root / "sys/fs/cgroup" / folder / "job"
    (job / "step").mkdir(parents=True)
    for name, (outer, inner) in files.items():
        (job / name).write_text(f"{outer}\n")
        (job / "step" / name).write_text(f"{inner}\n")


@pytest.mark.parametrize(
    ("line", "folder", "cap", "use"),
    [
        ("0::/job/step", "", "memory.max", "anon"),
        ("0::/job/step", "", "memory.high", "anon"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_the_memory_cap_of_an_enclosing_cgroup_counts(tmp_path, line, folder, cap, use):
    write_job(tmp_path, line, folder, {cap: (1000, "max"), "memory.stat": (f"{use} 300",) * 2})
    assert list(room_in_cgroups(tmp_path)) == [700]


@pytest.mark.parametrize(
    ("line", "folder", "files"),
    [
        ("0::/job/step", "", {"cpu.max": ("250000 100000", "max 100000")}),
        ("2:cpu,cpuacct:/job/step", "cpu", {"cpu.cfs_quota_us": (250000, -1), "cpu.cfs_period_us": (100000, 100000)}),
    ],
)
def test_the_quota_of_an_enclosing_cgroup_counts(tmp_path, line, folder, files):
    write_job(tmp_path, line, folder, files)
    assert list(cores_in_cgroups(tmp_path)) == [3]


def test_a_quota_bounds_the_default_threads(monkeypatch):
    monkeypatch.setattr(adapter, "_quotas", lambda: (4, 1))
    assert adapter.Settings().threads == 1
