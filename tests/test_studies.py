"""Whole studies: several seeds, study files, and the comparison from Python."""

import json
import resource
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from processes import case_of
from scipy import sparse

from harness import compare, load_results
from harness.cases.instance import Instance
from harness.cases.rules import Rules
from harness.measure.results import Result
from harness.run.skipping import reason_to_skip
from problems import Problem, Solution, clouds, gaussian, random
from solvers import solve

STUDY = """
solvers = ["forest"]
time-limit = "1m"
gamma = 50

[[problems]]
problem = "random"
n = 6
seed = [1, 2]

[[problems]]
image_folder = "pictures"
regularizer = "exact"
"""


def test_a_study_runs_from_any_folder_and_resumes(cli, tmp_path):
    (tmp_path / "paper/pictures").mkdir(parents=True)
    for k in range(2):
        np.save(tmp_path / f"paper/pictures/{k}.npy", np.random.default_rng(k).random((3, 3)))
    (tmp_path / "paper/study.toml").write_text(STUDY, encoding="utf-8-sig")
    assert "2 of 2" in cli("compare --study paper/study.toml --out out").out
    (tmp_path / "paper/study.toml").write_text(STUDY.replace("[1, 2]", "[1, 2, 3]"))
    assert "3 of 4 cases are done" in cli("compare --study paper/study.toml --out out --resume").err
    table = load_results("out")
    assert table.problem.tolist() == ["random"] * 3 + ["pictures: 0.npy to 1.npy"]
    assert table.dual_objective[:3].tolist() == pytest.approx(
        [solve(random(6, 50, seed=k)).objective for k in (1, 2, 3)]
    )
    (tmp_path / "paper/dense.toml").write_text(STUDY + "dense = true")
    assert "another --dense" in cli("compare --study paper/dense.toml --out out --resume").err
    np.save(tmp_path / "paper/pictures/1.npy", np.ones((3, 3)))
    assert "other data" in cli("compare --study paper/study.toml --out out --resume").err


@pytest.mark.parametrize(
    ("text", "more", "said"),
    [
        ("time_limt = 5\n[[problems]]", "", "did you mean 'time_limit'"),
        ("[[problems]]\ngama = 5", "", "problem 1: unknown key 'gama'"),
        ("[[problems]]\nsolvers = ['forest']", "", "go above"),
        ("[[problems]]\nn = -5", "", "n: expected a whole number"),
        ("[[problems]]\ndense = 'no'", "", "true or false"),
        ("[[problems]]\nn = 5\n[[problems]]\nn = 6\ndense = true", "", "two forms"),
        ("[[problems]]\nimage_folder = 'nowhere'", "", "fewer than two images"),
        ("solvers = ['forest']", "", "at least one [[problems]]"),
        ("n = = 5", "", "line 1"),
        ("[[problems]]", "--n 5", "belongs in the file"),
        ("time_limit = 5\n[[problems]]", "--time-limit=60", "belongs in the file"),
    ],
)
def test_a_bad_study_is_refused_with_its_cause(cli, tmp_path, text, more, said):
    (tmp_path / "study.toml").write_text(text)
    done = cli(f"compare --study study.toml {more}")
    assert (done.code, said in done.err) == (2, True), done.err


def test_compare_gives_the_rows_of_the_csv(tmp_path):
    problem = Problem([1, 2], [3], [[0.5], [0.25]], (10.0, 2.0), "kl")
    table = compare({"mine": problem}, solvers=["forest", "celer"], out=tmp_path, time_limit="1m")
    assert table.status.tolist() == ["solved", "unsupported"]
    assert table.dual_objective[0] == pytest.approx(solve(problem).objective)
    assert table.columns.tolist() == pd.read_csv(tmp_path / "results.csv").columns.tolist()
    pd.testing.assert_frame_equal(table, load_results(tmp_path))
    for bad in ({"problems": [problem]}, {"time_limit": -1}, {"threads": 1.5}, {"resume": True}, {"solvers": []}):
        with pytest.raises(ValueError, match=next(iter(bad)).removesuffix("s")):
            compare(**{"problems": {"mine": problem}, **bad})


def test_a_problem_reaches_the_worker_unchanged():
    x, y = np.random.default_rng(0).uniform(-80, 80, (2, 4, 2))
    problems = [Problem.from_points(x, y, gamma=1, metric=metric) for metric in ("haversine", "cosine", "cityblock")]
    problems += [Problem.from_sparse(sparse.coo_array(([0.0, 2.0], ([0, 1], [1, 0]))), gamma=(1, 2))]
    for problem in [*problems, gaussian(5), random(4, regularizer="exact,tv"), clouds(4)]:
        copy = Instance.of("mine", problem).build()
        assert repr(copy) == repr(problem)
        np.testing.assert_allclose(copy.cost.dense(), problem.cost.dense(), rtol=1e-13)


def test_a_run_of_format_1_gains_the_new_columns():
    table = load_results(Path(__file__).with_name("stored_runs") / "format-1")
    assert (table.gamma_columns == table.gamma).all()
    assert (table.objective_error <= table.gap).sum() == table.gap.count() > 0


@pytest.mark.parametrize(
    ("times", "skipped"),
    [
        ({500: 1.0, 1000: 12.0}, True),
        ({500: 1.0, 1000: 2.0}, False),
        ({1000: 50.0}, False),
        ({1250: 8.0, 2500: 35.0}, True),
        ({1250: 8.0, 2500: 25.0}, False),
        ({500: 1e-3, 1000: 0.1}, False),
    ],
)
def test_a_size_far_out_of_reach_is_skipped(times, skipped):
    earlier = [Result("gaussian", n, n, 1.0, "quadratic", "celer", "solved", time_s=time) for n, time in times.items()]
    assert bool(reason_to_skip(case_of(Instance("gaussian", 5000, 5000, 1.0), "celer", Rules()), earlier)) == skipped


def test_windows_solves_without_isolation_and_refuses_to_compare(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("harness.measure.supervisor.sys", type("sys", (), {"platform": "win32"}))
    monkeypatch.delattr("harness.measure.launcher.Launcher.run")
    assert "WSL" in cli("compare --n 5").err
    answer = json.loads(cli("solve --n 5 --json --out out").out)
    assert answer["dual_objective"] == pytest.approx(solve(gaussian(5)).objective)
    assert (tmp_path / "out/plan.csv").exists()
    (tmp_path / "mine.py").write_text("def solve(problem, settings):\n    return 1 / 0\n")
    failed = cli("solve --n 5 --solver mine.py:solve")
    assert (failed.code, "ZeroDivisionError" in failed.out, "Traceback" in failed.err) == (1, True, False)


def test_a_solvers_repeats_do_not_fault_their_memory_in_again(tmp_path):
    def allocating(problem, settings):
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        arrays = [np.ones(50_000) for _ in range(20)]
        with (tmp_path / "faults").open("a") as file:
            print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before, file=file)
        return Solution(arrays[0][: problem.a.size * problem.b.size].reshape(problem.shape).copy())

    compare({"mine": random(3)}, {"allocating": allocating}, repeats=5)
    assert int((tmp_path / "faults").read_text().split()[-1]) < 200  # of 2000 pages


def test_the_worker_does_not_inherit_dasks_malloc_setting(monkeypatch, tmp_path):
    tell = "raise KeyError(os.environ.get('MALLOC_TRIM_THRESHOLD_', 'unset'))"
    (tmp_path / "mine.py").write_text(f"import os\ndef solve(problem, settings):\n    {tell}\n")
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    assert "unset" in compare({"mine": random(3)}, f"{tmp_path}/mine.py:solve").message[0]
