"""Entropic problems, answers that are potentials alone, and devices, from the command line to the stored run."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from harness import load_results
from harness.measure.plan_error import plan_error
from harness.run.store import load_run, save_run
from problems import Problem, Solution, clouds
from problems.judge import certified
from solvers import solve

FORMAT_4 = Path(__file__).with_name("stored_runs") / "format-4"
SOLVER = """
import numpy as np
from problems import Solution

def solve(problem, settings):
    kernel, v = np.exp(-problem.cost.dense() / problem.epsilon), problem.b
    for step in range(100):
        u = problem.a / (kernel @ v)
        v = problem.b / (u @ kernel)
        settings.trace(lambda: Solution(u[:, None] * kernel * v))
    f, g = problem.epsilon * np.log(u / problem.a), problem.epsilon * np.log(v / problem.b)
    return Solution(None, f, g, iterations=step + 1, metrics={"tol": settings.tol})
"""
STUDY = """
solvers = ["Mine=mine.py:solve", "forest"]
levels = [1e-3]
tol = 1e-4
trace = true
device = "cpu"

[[problems]]
problem = "clouds"
n = 6
regularizer = "exact"
epsilon = [1, 2]
"""


def test_a_study_has_a_case_for_each_epsilon_and_one_tolerance_at_its_levels(cli, rows, monkeypatch):
    monkeypatch.setattr("harness.report.figures.pictures_of", lambda run: [])
    Path("mine.py").write_text(SOLVER)
    Path("study.toml").write_text(STUDY)
    assert cli("compare --study study.toml --out out").code == 0
    table = load_results("out")
    assert list(table.epsilon) == [2, 2, 1, 1]
    assert list(table.status) == ["solved", "unsupported"] * 2
    assert list(rows()[0])[-7:] == list(table.columns[-7:])
    for row in table[::2].itertuples():
        optimum = solve(clouds(6, regularizer="exact", epsilon=row.epsilon)).objective
        assert row.dual_objective == pytest.approx(optimum, rel=1e-5)
        assert (row.iterations, row.tol, row.device) == (100, 1e-4, "cpu")
        assert row.plan_error < 1e-3
    infeasibility = [float(point["infeasibility"]) for point in rows(name="traces.csv") if point["epsilon"] == "1.0"]
    assert infeasibility[0] > 1e-2 > 1e-6 > infeasibility[-1]

    assert "4 of 4 cases are done" in cli("compare --study study.toml --out out --resume").err
    Path("study.toml").write_text(STUDY.replace("tol = 1e-4", ""))
    assert "--tol 0.0001 beside its --levels" in cli("compare --study study.toml --out out --resume").err


def test_solve_picks_sinkhorn_and_saves_the_plan_that_its_potentials_stand_for(cli):
    answer = json.loads(cli("solve --problem clouds --n 6 --regularizer exact --epsilon 0.5 --json --out out").out)
    assert (answer["solver"], answer["status"], answer["epsilon"]) == ("sinkhorn", "solved", 0.5)
    best = solve(clouds(6, regularizer="exact", epsilon=0.5))
    assert sparse.load_npz("out/plan.npz").toarray() == pytest.approx(best.plan.toarray(), abs=1e-4)


@pytest.mark.parametrize("form", ["points", "sparse"])
def test_the_distance_between_plans_is_the_same_in_tiles(form):
    problem = clouds(5, regularizer="exact", epsilon=1.0)
    if form == "sparse":
        problem = Problem.from_sparse(sparse.csr_array(problem.cost.dense()), regularizer="exact", epsilon=1.0)
    best, diagonal = solve(problem, gap_tol=1e-12), np.eye(5) / 5
    expected = pytest.approx(np.abs(best.plan.toarray() - diagonal).sum(), rel=1e-5)
    potentials = Solution(None, best.f, best.g, epsilon=1.0)
    assert plan_error(problem, certified(problem, Solution(diagonal)), potentials) == expected
    assert plan_error(problem, best, Solution(diagonal)) == expected


def test_merging_says_that_devices_differ(cli):
    shutil.copytree(FORMAT_4, "here")
    run = load_run(FORMAT_4)
    for result in run.results:
        result.n, result.m, result.device = 12, 12, "cuda (Fake 100)"
    save_run(run, Path("there"))
    done = cli("merge here there --out out")
    assert "different devices" in done.out
    assert "sinkhorn (GPU)" in Path("out/report.md").read_text()


@pytest.mark.parametrize("option", ["--device gpu", "--epsilon 0", "--problem clouds[epsilon=1]"])
def test_bad_options_get_one_line(cli, option):
    refused = cli(f"compare --n 5 {option}")
    assert (refused.code, len(refused.err.splitlines())) == (2, 1)
