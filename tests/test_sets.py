"""Reports on a set of problems, and runs that are joined or tried again."""

import errno
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from test_reports import result, run_of

from harness import files
from harness.report import write_tables
from harness.report.cells import time_cells
from harness.report.content import tables_of
from harness.report.document import Strong
from harness.report.winners import headline
from harness.run.store import load_run, save_run


def large_set():
    solvers = [f"Ours[eps=0.{k}, sweeps=100]" for k in range(1, 9)]
    return run_of(
        *(
            replace(result(solver, 100 + k, 0.001234 * (1 + j), problem=f"instance_{k}.txt.gz"), level=level)
            for level in (1e-2, 1e-6)
            for k in range(25)
            for j, solver in enumerate(solvers)
        )
    )


def test_a_set_has_few_tables_and_the_summary_is_first():
    summary, _, times, *others = tables_of(large_set())
    assert summary.rows[0][:3] == ["1e-2", "Ours[eps=0.1, sweeps=100]", "25 of 25"]
    assert (len(times.rows), len(times.header) - times.labels, len(others)) == (50, 8, 2)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with booktabs")
def test_a_set_fits_a_two_column_page(tmp_path):
    write_tables(large_set(), tmp_path)
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "tables"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, b"Overfull" in done.stdout, b"too large" in done.stdout) == (0, False, False)
    assert "tab:drot-summary" in (tmp_path / "tables.aux").read_text()


@pytest.mark.parametrize(
    ("spread", "said"), [(0.01, "a is the fastest certified solver."), (0.2, "It is a tie: a, b.")]
)
def test_times_within_their_spread_are_a_tie(spread, said):
    rivals = [replace(result(name, 5, seconds), time_spread_s=spread) for name, seconds in (("a", 1.0), ("b", 1.2))]
    assert headline(rivals) == said
    assert isinstance(time_cells(rivals)["a"], Strong) == (spread < 0.1)


def test_an_unsteady_solver_does_not_tie_with_one_that_it_never_came_near():
    steady = replace(result("a", 5, 0.002), time_spread_s=0.0003, time_min_s=0.0018, time_max_s=0.004)
    unsteady = replace(result("b", 5, 0.1), time_spread_s=0.16, time_min_s=0.04, time_max_s=0.3)
    assert headline([steady, unsteady]) == "a is the fastest certified solver."


def test_a_miss_names_the_measure_that_it_missed():
    miss = replace(result("a", 5, 1.0, "inaccurate"), infeasibility=3e-4)
    assert time_cells([miss]) == {"a": "inaccurate, infeasibility 3e-4"}


def test_merge_loses_no_row_and_says_what_differs(cli, rows):
    shared = result("a", 5, 1.0)
    other = run_of(shared, result("a", 6, 3.0), replace(result("b", 5, 2.0), hardware="slide rule"))
    other.provenance[0]["options"]["time_limit"] = 5.0
    save_run(run_of(shared, result("a", 6, 2.0)), Path("one"))
    save_run(other, Path("two"))
    done = cli("merge one two --out out")
    assert sorted((row["solver"], row["time_s"]) for row in rows()) == [
        ("a", "1.0"),
        ("a", "2.0"),
        ("a (two)", "3.0"),
        ("b", "2.0"),
    ]
    for words in ("slide rule", "--time-limit differ", "kept once"):
        assert words in done.out + done.err
        assert words in Path("out/report.html").read_text()
    assert cli("merge one two --out out").code == 2


def test_merge_keeps_other_data_apart_and_takes_old_formats(cli, rows):
    other = run_of(result("b", 5, 1.0))
    other.fingerprints["problem gaussian"] = "other"
    save_run(run_of(result("a", 5, 1.0)), Path("one"))
    save_run(other, Path("two"))
    assert cli("merge one two --out out").code == 0
    assert [row["problem"] for row in rows()] == ["gaussian", "gaussian (two)"]
    stored = sorted(Path(__file__).with_name("stored_runs").iterdir())
    assert cli("merge --out old", *stored).code == 0
    assert len(rows("old")) == sum(len(load_run(folder).results) for folder in stored)


@pytest.mark.parametrize(
    ("fault", "status"),
    [("os.kill(os.getpid(), 9)", "solved"), ("raise OSError(28, 'No space')", "solved"), ("1 / 0", "error")],
)
def test_resume_tries_again_only_after_the_machines_fault(cli, rows, fault, status):
    Path("broken").touch()
    Path("mine.py").write_text(
        "import os\nfrom problems import Solution\ndef solve(problem, settings):\n"
        f"    if os.path.exists('broken'): {fault}\n    return Solution([[1.0]])\n"
    )
    line = "compare --problem assignment --n 1 --solvers mine.py:solve --out out --resume"
    cli(line)
    assert rows()[0]["status"] == "error"
    Path("broken").unlink()
    cli(line)
    assert [row["status"] for row in rows()] == [status]


def test_solve_writes_a_whole_answer_or_none(cli, monkeypatch):
    written = []

    def fsync(descriptor):
        written.append(descriptor)
        if len(written) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", fsync)
    assert cli("solve --n 5 --out out").code == 2
    assert [path.name for path in Path("out").iterdir()] == [".lock"]
    assert cli("solve --n 5 --out out").code == 0
    assert cli("solve --n 6 --out out").code == 2
