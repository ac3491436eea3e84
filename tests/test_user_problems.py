"""Users' data and solvers, through the command line."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from processes import UNRULY
from scipy import sparse
from truth import OPTIMA, SMALL, small_problem

from problems import Solution, barycentric_map, certify

ROOT = Path(__file__).parents[1]
FILES = "--cost cost.csv --a a.csv --b b.csv"


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, values in OPTIMA["small_problem"].items():
        pd.DataFrame(values).to_csv(tmp_path / f"{name}.csv", sep=";", decimal=",", encoding="utf-16")


def test_solve_prints_and_saves_a_certified_answer(cli):
    done = cli(f"solve {FILES} --gamma 3 --regularizer quadratic,entropy --json --out out")
    fields = json.loads(done.out)
    assert (done.code, fields["status"]) == (0, "solved")
    assert "6 sources and 8 targets" in done.err
    assert (("quadratic", "entropy"), 3, round(fields["dual_objective"], 9)) in SMALL

    problem, plan = small_problem("quadratic,entropy"), sparse.load_npz("out/plan.npz")
    assert certify(problem, Solution(plan, np.load("out/f.npy"), np.load("out/g.npy"))).meets()
    entries = pd.read_csv("out/plan.csv")
    assert np.allclose(plan[entries.row, entries.column], entries.mass)
    assert np.allclose(pd.read_csv("out/potentials.csv").query("side == 'g'").potential, np.load("out/g.npy"))
    assert fields["mass_moved"] == pytest.approx(plan.sum())
    balance = fields["mass_created"] - fields["mass_destroyed"]
    assert balance == pytest.approx(2 * plan.sum() - problem.a.sum() - problem.b.sum())
    assert "already holds results" in cli(f"solve {FILES} --out out").err


def test_solve_fails_unless_solved(cli):
    done = cli(f"solve {FILES} --solver", f"{UNRULY}:lies")
    assert (done.code, "inaccurate" in done.out) == (1, True)


def test_compare_takes_points_and_a_grid_of_regularizers(cli, rows):
    np.savetxt("x.txt", np.random.default_rng(0).random((5, 2)))
    cli(
        "compare --x x.txt --y x.txt --metric cityblock --regularizer entropy quadratic --out out --solvers",
        "forest",
        "osqp-dual",
    )
    assert [row["status"] for row in rows()] == ["solved", "unsupported", "solved", "solved"]
    assert "floor of 1e-12" in rows()[0]["message"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve", "say what to solve"),
        ("solve --cost missing.csv", "missing.csv: No such file"),
        ("solve --cost .", "directory"),
        ("solve --x a.csv", "--x and --y go together"),
        ("solve --cost cost.csv --a b.csv", "8 masses"),
        ("solve --cost cost.csv --metric cosine", "--metric is for points"),
        ("compare --a a.csv", "--a needs"),
        ("compare --cost cost.csv --n 5", "--n"),
        ("compare --regularizer cubic", "unknown regularizer"),
        ("compare --images cost.csv cost.csv --dense --memory-limit 0.02MB", "would need"),
        (f"compare --solvers {UNRULY}:absent", "no function 'absent'"),
        ("compare --resume", "--resume needs --out"),
    ],
)
def test_bad_input_gets_one_line(cli, line, cause):
    done = cli(line)
    assert done.code == 2
    assert cause in done.err.splitlines()[-1]


def test_the_example_in_the_docs_runs_and_is_traced(cli, rows):
    example = ROOT / "examples/my_solver.py"
    assert example.read_text() in (ROOT / "docs/your-solver.md").read_text()
    cli("compare --problem random --n 20 --gamma 30 --trace --out out --solvers", f"{example}:solve")
    assert rows()[0]["status"] == "solved"
    errors = [float(point["objective_error"]) for point in rows(name="traces.csv")]
    assert errors[0] > 1e-3 > 1e-6 >= errors[-1]
    assert list(Path("out/figures").glob("error-vs-time*.pdf"))


def test_a_package_offers_a_solver_through_an_entry_point(tmp_path, monkeypatch, rows):
    from processes import start

    (tmp_path / "site/theirs-2.0.dist-info").mkdir(parents=True)
    (tmp_path / "site/theirs-2.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 2.0\n")
    (tmp_path / "site/theirs-2.0.dist-info/entry_points.txt").write_text(
        "[drot_harness.solvers]\ndescent = theirs:solve\n"
    )
    (tmp_path / "site/theirs.py").write_text((ROOT / "examples/my_solver.py").read_text())
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    start(f"compare {FILES} --gamma 3 --solvers descent --out out", cwd=tmp_path).communicate()
    assert (rows()[0]["status"], rows()[0]["solver_version"]) == ("solved", "2.0")


@pytest.mark.parametrize("container", [np.array, sparse.coo_array])
def test_the_barycentric_map_handles_destroyed_rows(container):
    plan, y = container([[1.0, 3.0], [0.0, 0.0]]), [[0, 4], [4, 8]]
    assert barycentric_map(plan, y, fallback=[[9, 9], [7, 7]]).tolist() == [[3, 7], [7, 7]]
    assert np.array_equal(barycentric_map(plan, [0, 4]), [3, np.nan], equal_nan=True)
    with pytest.raises(ValueError, match="mismatched shapes"):
        barycentric_map(plan, [1, 2, 3])
