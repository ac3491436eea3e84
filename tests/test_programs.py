"""Solvers that are programs of their own."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.optimize import linear_sum_assignment

from problems.generators import assignment

AUCTION = Path(__file__).parents[1] / "examples" / "auction.c"
PROGRAM = """
import array, os, sys, time
folder, fault = sys.argv[1], sys.argv[2].partition("=")[2]
def signal(word):
    print(word, flush=True)
    input()
if fault != "silent":
    signal("start")
    if fault == "hang":
        time.sleep(600)
    if fault == "crash":
        os.abort()
    hoard = b"x" * {"heavy": 50_000_000, "greedy": 900_000_000}.get(fault, 0)
    time.sleep(0.5 * (fault == "greedy"))
    signal("stop")
if fault != "absent":
    with open(folder + "/plan.bin", "wb") as file:
        array.array("d", {"outside": [1, 0, 1], "short": [0, 0], "wrong": [0, 0, 2]}.get(fault, [0, 0, 1])).tofile(file)
"""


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
def test_a_program_has_the_same_limits_and_judge(cli, rows, fault, status, said):
    Path("program.py").write_text(PROGRAM)
    limits = f"--time-limit {0.1 if fault == 'hang' else 30} --memory-limit 300MB"
    cli(
        f"compare --problem assignment --n 1 --out out {limits} --solvers",
        f"run:{sys.executable} program.py[f={fault}]",
    )
    (row,) = rows()
    assert (row["status"], said in row["message"]) == (status, True)
    assert fault != "heavy" or 45 < float(row["peak_memory_mb"]) < 60


def test_a_missing_program_is_refused_at_once(cli):
    assert "was not found" in cli("compare --n 5 --solvers run:./absent").err
