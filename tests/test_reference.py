"""In the harness, a plan is judged against a reference answer, whatever else ran."""

import json
import shutil
from pathlib import Path

import pytest
from processes import case_of

from harness.cases.entrants import entrants_of
from harness.cases.instance import Instance
from harness.cases.lineup import cases_for
from harness.cases.rules import Rules
from harness.measure import supervisor
from harness.measure.launcher import Launcher
from harness.measure.reference import Reference
from problems import random
from solvers import solve

SOLVERS = """
import numpy as np
from scipy.optimize import linprog
from problems import Solution

def blind(problem, settings, blend=0.0):
    (n, m), cost = problem.shape, problem.cost.dense()
    sums = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    plan = linprog(cost.ravel(), A_eq=sums, b_eq=np.r_[problem.a, problem.b]).x.reshape(n, m)
    return Solution((1 - blend) * plan + blend * np.outer(problem.a, problem.b), np.zeros(n), np.zeros(m))

def blurred(problem, settings):
    return blind(problem, settings, 1e-3)
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(SOLVERS)
    return tmp_path / "mine.py"


def test_one_reference_gives_every_plan_its_true_error(cli, rows, mine, monkeypatch):
    started, run = [], Launcher.run
    monkeypatch.setattr(Launcher, "run", lambda *args: started.append(args[1].entrant.label) or run(*args))
    command = "compare --problem random --n 9 --regularizer exact --out out --solvers"
    assert cli(command, "mine.py:blind", "mine.py:blurred").code == 0
    assert started == ["mine.py:blind", "forest", "mine.py:blurred"]
    blind, blurred = rows()
    assert (blind["status"], blurred["status"]) == ("solved", "inaccurate")
    assert float(blind["gap"]) > 0.1
    problem = random(9, 1.0, regularizer="exact")
    best = solve(problem)
    assert float(blurred["objective_error"]) == pytest.approx(1 - best.objective / float(blurred["dual_objective"]))
    distance = abs(best.plan.toarray() - problem.a[:, None] * problem.b).sum()
    assert [float(row["plan_error"]) for row in rows()] == pytest.approx([0, 1e-3 * distance], abs=1e-12)


def test_a_row_says_when_there_is_no_reference(mine):
    case = case_of(Instance("random", 9, 9, 1.0, "exact"), f"{mine}:blurred", Rules())
    result = supervisor.measure(case, Reference()).result
    assert result.status == "inaccurate"
    assert "no reference answer" in result.message


def test_solve_accepts_an_optimal_plan_with_poor_potentials(mine):
    certificate = solve(random(9, 1.0, regularizer="exact"), f"{mine}:blind").certificate
    assert certificate.objective_error < 1e-12 < 0.1 < certificate.gap


def test_resuming_says_that_it_mixes_two_judges(cli, rows, tmp_path, mine):
    shutil.copytree(Path(__file__).with_name("stored_runs") / "format-2", tmp_path / "out")
    before = json.loads((tmp_path / "out" / "run.json").read_text())["results"]
    done = cli("compare --problem random --n 9 --regularizer exact --out out --resume --solvers mine.py:blind")
    assert "earlier judge" in done.err
    assert "two versions of the judge" in (tmp_path / "out" / "report.md").read_text()
    assert [row["status"] for row in rows() if row["judge"] == "1"] == [result["status"] for result in before]


def test_all_is_whatever_can_take_the_problem():
    def entrants(regularizer, *named):
        cases = cases_for([Instance("random", 9, 9, 1.0, regularizer)], entrants_of([*named, "all"]), [Rules()])
        return {case.entrant.label for case in cases}

    assert {"forest", "pot-emd"} <= entrants("exact")
    assert not {"project-forget", "celer"} & entrants("exact")
    assert {"celer", "project-forget"} <= entrants("quadratic")
    assert "celer" in entrants("exact", "celer")
