"""Resuming, a full disk, and a real Dask cluster on loopback."""

import errno
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from processes import UNRULY, alive, case_of, noted_pids, start, wait_until

from harness import files
from harness.cases.instance import Instance
from harness.cases.rules import Rules
from harness.measure.results import Result
from harness.record import Run
from harness.run.resume import resumed

SOLVER = """
import os, time
from pathlib import Path
from helper import honest

def solve(problem, settings):
    marker = Path({folder!r}, "stall")
    if problem.shape == (9, 9) and marker.exists():
        marker.unlink()
        import psutil
        Path({folder!r}, "pids").write_text(f"{{os.getpid()}} {{psutil.Process().parents()[2].pid}}")
        time.sleep(600)
    return honest(problem, settings)
"""


@pytest.fixture
def solver(tmp_path):
    (tmp_path / "mine.py").write_text(SOLVER.format(folder=str(tmp_path)))
    (tmp_path / "helper.py").write_text("from solvers.adapters.gradient import solve_accelerated as honest\n")
    return "mine.py:solve"


def test_resume_does_only_what_is_missing_and_refuses_to_mix(cli, rows, solver):
    common = "compare --problem random --gamma 5 --out out --resume"
    cli(f"{common} --n 8 --solvers {solver} forest")
    before = rows()
    again = cli(f"{common} --n 8 7 --solvers forest ./{solver}")
    assert "2 of 4 cases are done" in again.err
    assert rows()[2:] == before
    assert [(row["n"], row["status"]) for row in rows()[:2]] == [("7", "solved")] * 2

    stored = Path("out/run.json").read_bytes()
    for change in ("--tol 1e-5", "--gap-tol 1e-3", "--threads 1", "--time-limit 9", "--device cuda"):
        refused = cli(f"{common} --n 8 --solvers forest {change}")
        assert (refused.code, change.split()[0] in refused.err) == (2, True)
    Path("helper.py").write_text(Path("helper.py").read_text() + "# edited\n")
    assert "code" in cli(f"{common} --n 6 --solvers {solver}").err
    assert Path("out/run.json").read_bytes() == stored


def test_a_solver_that_only_crashed_is_retried_once_mended_and_an_edit_stops_the_run(cli, rows, solver):
    line, helper = f"compare --problem random --gamma 5 --out out --resume --solvers {solver} --n 8", Path("helper.py")
    working = helper.read_text()
    helper.write_text("import absent_package")
    cli(line)
    assert rows()[0]["status"] == "error"
    helper.write_text(working)
    cli(line)
    assert [row["status"] for row in rows()] == ["solved"]
    helper.write_text(working + "open(__file__, 'a').write('#')\n")
    assert "edited during the run" in cli(f"{line} --out other").err


def test_resume_knows_data_by_its_numbers(cli, rows):
    np.save("cost.npy", [[1.5, 2.5]])
    Path("same.csv").write_text("1.5,2.5")
    Path("other.csv").write_text("1.5,2.6")
    cli("compare --cost cost.npy --solvers forest --out out")
    assert "1 of 1 cases are done" in cli("compare --cost same.csv --solvers forest --out out --resume").err
    assert "other data" in cli("compare --cost other.csv --solvers forest --out out --resume").err
    assert len(rows()) == 1


def test_a_full_disk_loses_nothing(cli, rows, monkeypatch):
    line = "compare --problem random --n 7 8 --gamma 5 --solvers accelerated-gradient --out out"

    def fsync(descriptor):
        if Path("out/tables.tex").exists():
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(files.os, "fsync", fsync)
        failed = cli(line)
    assert (failed.code, "No space left" in failed.err, len(rows())) == (2, True, 1)
    assert not list(Path("out").glob("*.tmp"))
    assert "1 of 2 cases are done" in cli(f"{line} --resume").err
    assert [row["status"] for row in rows()] == ["solved"] * 2


@pytest.mark.parametrize(
    ("status", "message", "is_retried"),
    [
        ("error", f"OSError: [Errno {errno.EFBIG}] File too large", True),
        ("error", "the program died of SIGXFSZ", True),
        ("unavailable", "there is no device cuda: torch 2 finds no GPU", True),
        ("error", "KeyError: 'mine'", False),
    ],
)
def test_resume_retries_what_was_the_machines_fault(status, message, is_retried):
    case = case_of(Instance("random", 5, 5, 1.0), "forest", Rules())
    options = {**asdict(Rules()), "levels": [], "no_skip": False}
    old, new = (Run([{"options": options}], fingerprints={"solver forest": "same"}) for _ in range(2))
    old.results.append(Result.of(case, status, message))
    assert resumed(old, new, [case])[1] == [case] * is_retried


@pytest.fixture
def cluster(tmp_path_factory):
    """Its workers run in a folder that has none of the user's files."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
        address = stack.enter_context(distributed.LocalCluster(n_workers=0, **options)).scheduler_address
        for name in ("one", "two"):
            flags = (
                f"--name {name} --nthreads 4 --no-nanny --no-dashboard --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
            )
            command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *flags.split()]
            worker = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(worker.kill)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


def test_a_cluster_ships_files_and_survives_a_killed_worker(cluster, solver, tmp_path, rows):
    np.savetxt(tmp_path / "cost.txt", np.random.default_rng(0).random((9, 9)))
    (tmp_path / "stall").touch()
    line = f"compare --cost cost.txt --gamma 2 3 --out out --scheduler {cluster} --solvers {solver}"
    with start(line, f"{UNRULY}:segfaults", cwd=tmp_path) as harness:
        wait_until(lambda: len(noted_pids(tmp_path)) == 2)
        solving, dask_worker = noted_pids(tmp_path)
        os.kill(dask_worker, signal.SIGKILL)
        assert "tried again" in harness.communicate(timeout=200)[1]
    assert [row["status"] for row in rows()] == ["solved", "error"] * 2
    assert all(row["machine"].endswith(("/one", "/two")) and row["hardware"] for row in rows())
    assert all(row["device"] == "cpu" and float(row["plan_error"]) < 1e-2 for row in rows()[::2])
    assert not alive(solving)


def test_killing_the_harness_ends_its_cases_on_the_cluster(cluster, solver, tmp_path):
    (tmp_path / "stall").touch()
    line = f"compare --problem random --n 9 --time-limit 10m --scheduler {cluster} --solvers {solver}"
    with start(line, cwd=tmp_path) as harness:
        wait_until(lambda: len(noted_pids(tmp_path)) == 2)
        harness.kill()
    solving, dask_worker = noted_pids(tmp_path)
    wait_until(lambda: not alive(solving))
    assert alive(dask_worker)
