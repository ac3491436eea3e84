"""Solvers that are programs of their own."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from processes import case_of
from scipy.optimize import linear_sum_assignment

from harness.cases.instance import Instance
from harness.cases.rules import Rules
from harness.measure.reference import Reference
from harness.measure.supervisor import measure
from problems.generators import assignment

AUCTION = Path(__file__).parents[1] / "examples" / "auction.c"
PROGRAM = """
import array, os, sys, time
folder, fault = sys.argv[1], sys.argv[2].partition("=")[2]
def signal(word):
    print(word, flush=True)
    input()
if fault == "mute":
    print(folder, flush=True)
    time.sleep(600)
if fault != "silent":
    signal("start")
    if fault == "hang":
        time.sleep(600)
    if fault == "full":
        sys.exit("terminate called after throwing an instance of 'std::bad_alloc'")
    if fault == "crash":
        os.abort()
    hoard = b"x" * {"heavy": 50_000_000, "greedy": 900_000_000}.get(fault, 0)
    time.sleep(0.5 * (fault == "greedy"))
    signal("stop")
if fault == "potentials":
    for name in ("f", "g", "epsilon"):
        with open(f"{folder}/{name}.bin", "wb") as file:
            array.array("d", [0.5]).tofile(file)
elif fault != "absent":
    with open(folder + "/plan.bin", "wb") as file:
        array.array("d", {"outside": [1, 0, 1], "short": [0, 0], "wrong": [0, 0, 2]}.get(fault, [0, 0, 1])).tofile(file)
"""


@pytest.fixture
def measured(launcher, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(fault, time_limit):
        solver = f"run:{sys.executable} {tmp_path}/program.py[f={fault}]"
        rules = Rules(time_limit=time_limit, memory_limit=300_000_000, repeats=0)
        return measure(case_of(Instance("assignment", 1, 1, 1.0, "exact"), solver, rules), Reference(), launcher)

    return run


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_example_is_judged_and_resume_notices_a_rebuild(cli, rows):
    subprocess.run(["cc", "-O1", "-o", "auction", AUCTION, "-lm"], check=True)
    line = "compare --problem assignment clouds --n 30 --out out --resume --solvers A=run:./auction[eps=[1e-9,9]]"
    assert cli(line).code == 0
    assert [row["status"] for row in rows()] == ["solved", "inaccurate", "unsupported", "unsupported"]
    cost = assignment(30).cost.dense()
    assert float(rows()[0]["dual_objective"]) == pytest.approx(cost[linear_sum_assignment(cost)].sum())
    assert float(rows()[0]["file_time_s"]) > 0
    subprocess.run(["cc", "-O2", "-o", "auction", AUCTION, "-lm"], check=True)
    assert "has changed" in cli(line).err


@pytest.mark.parametrize(
    ("fault", "status", "said"),
    [
        ("heavy", "solved", ""),
        ("potentials", "solved", ""),
        ("full", "out_of_memory", "bad_alloc"),
        ("wrong", "inaccurate", "infeasibility"),
        ("silent", "error", "'start'"),
        ("absent", "error", "no plan.bin"),
        ("short", "error", "three for each"),
        ("outside", "error", "counted from 0"),
        ("crash", "error", "SIGABRT"),
        ("hang", "time_limit", "killed"),
        ("greedy", "out_of_memory", "MB"),
    ],
)
def test_a_program_has_the_same_limits_and_judge(measured, fault, status, said):
    result = measured(fault, 0.1 if fault == "hang" else 30).result
    assert (result.status, said in result.message) == (status, True)
    assert fault != "heavy" or 45 < result.peak_memory_mb < 60


def test_a_program_that_never_starts_is_killed_and_its_folder_is_removed(measured, monkeypatch):
    monkeypatch.setattr("harness.measure.launcher.IMPORT_SECONDS", 0)
    measurement = measured("mute", 0.1)
    assert (measurement.result.status, "in the start-up" in measurement.result.message) == ("time_limit", True)
    assert not Path(measurement.log.strip()).exists()


def test_a_missing_program_is_refused_at_once(cli):
    assert "was not found" in cli("compare --n 5 --solvers run:./absent").err
