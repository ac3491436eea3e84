import json
import subprocess
import sys

import pytest
from processes import UNRULY
from truth import GAUSSIAN

from harness.run.store import locked
from harness.units import parse_duration, parse_size
from solvers import solver_names


def test_compare_writes_certified_results_that_report_can_redraw(cli, rows, tmp_path):
    done = cli("compare --n 501 25 --solvers project-forget cplex-dual --repeats 3 --dense --out out")
    assert done.code == 0
    assert "Time in seconds" in done.out
    ours = rows()[2]
    assert (ours["n"], ours["solver"], ours["status"], ours["cost_form"]) == (
        "501",
        "project-forget",
        "solved",
        "stored",
    )
    assert float(ours["primal_objective"]) - 1e-10 <= GAUSSIAN[501, 1000] <= float(ours["dual_objective"]) + 1e-10
    assert int(ours["runs"]) >= 3
    assert float(ours["time_min_s"]) <= float(ours["time_s"]) <= float(ours["time_max_s"])
    stored = json.loads((tmp_path / "out/run.json").read_text())
    assert stored["format_version"] == 4
    assert stored["provenance"][0]["options"]["dense"] is True

    drawn = {path: path.read_bytes() for path in (tmp_path / "out/results.csv", tmp_path / "out/report.md")}
    for path in drawn:
        path.unlink()
    assert cli("report out").code == 0
    assert all(path.read_bytes() == content for path, content in drawn.items())

    again = cli("compare --n 25 --solvers project-forget --out out")
    assert (again.code, "already holds results" in again.err) == (2, True)
    assert all(path.read_bytes() == content for path, content in drawn.items())


def test_a_crash_is_one_cell_and_its_traceback_is_in_a_log(cli, rows, tmp_path):
    assert cli("compare --n 8 --out out --solvers", f"{UNRULY}:raises", "piqp-primal").code == 0
    crashed, solved = rows()
    assert (crashed["status"], solved["status"]) == ("error", "solved")
    assert 0 < float(solved["build_time_s"]) < float(solved["time_max_s"])
    (log,) = (tmp_path / "out/logs").iterdir()
    assert log.name in crashed["message"]
    assert "Traceback" in log.read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("compare --solvers lbfgs", "did you mean 'lbfgsb'"),
        ("compare --solvers missing.py:solve", "does not exist"),
        ("compare --n 0", "--n"),
        ("compare --n 1.5", "whole number"),
        ("compare --gamma -1", "positive"),
        ("compare --gamma nan", "positive"),
        ("compare --problem gauss", "gaussian"),
        ("compare --time-limit soon", "10m"),
        ("compare --memory-limit 600", "600MB"),
        ("compare --threads 0", "--threads"),
        ("compare --frobnicate", "--frobnicate"),
        ("compare --n 3000000 --dense", "72.0 TB"),
        ("report nowhere", "no stored run"),
    ],
)
def test_a_bad_option_gets_one_line(cli, tmp_path, line, cause):
    done = cli(line)
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert cause in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("content", "cause"),
    [("{", "damaged"), ("[]", "damaged"), ('{"format_version": 1}', "damaged"), ('{"format_version": 99}', "upgrade")],
)
def test_an_unreadable_run_is_explained(cli, tmp_path, content, cause):
    (tmp_path / "run.json").write_text(content)
    assert cause in cli("report .").err


def test_two_runs_cannot_share_a_folder(cli, tmp_path):
    with locked(tmp_path / "out"):
        assert "another run" in cli("compare --n 5 --out out").err


def test_solvers_lists_every_adapter(cli):
    assert [line.split()[0] for line in cli("solvers").out.splitlines()[1:]] == solver_names()


def test_units():
    assert [parse_duration(text) for text in ("90", "10m", "2h", "1.5 s")] == [90, 600, 7200, 1.5]
    assert [parse_size(text) for text in ("600MB", "8gb", "1.5 GiB")] == [6e8, 8e9, 1.5 * 2**30]


def test_help_imports_nothing_heavy():
    code = "import sys, harness.cli; print({'numpy', 'numba', 'cvxpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
