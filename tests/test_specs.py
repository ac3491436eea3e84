"""Solvers and problems with names and parameters, on the command line, in a study and from Python."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import compare
from problems import Problem, Solution, random
from problems.generators import FAMILIES
from solvers import NotSolved, solve
from solvers.specs import Spec, one_spec, parse_specs

MINE = """
import numpy as np
from problems import Problem, Solution
from solvers import solve as exactly

def solve(problem, settings, blend=0.0, sweeps=1):
    plan = exactly(problem).plan.toarray()
    settings.trace(lambda: Solution(np.outer(problem.a, problem.b)))
    return Solution((1 - blend) * plan + blend * np.outer(problem.a, problem.b))

def rings(n, seed, radius=1.0):
    angles = np.random.default_rng(seed).uniform(0, 7, n)
    x = np.column_stack([np.cos(angles), np.sin(angles)])
    return Problem.from_points(x, radius * x, regularizer="exact")
"""


@pytest.fixture(autouse=True)
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)


def test_a_list_stands_for_each_combination():
    specs = parse_specs("Ours=mine.py:solve[eps=[0.1, 1e-2], sweeps=5, how=[fast, 'a, b']]")
    assert [spec.label for spec in specs[::3]] == [
        "Ours[eps=0.1, sweeps=5, how=fast]",
        "Ours[eps=0.01, sweeps=5, how='a, b']",
    ]
    assert (len(specs), specs[0].target) == (4, "mine.py:solve")


@given(
    st.dictionaries(
        st.from_regex("[a-z]{1,4}", fullmatch=True),
        st.one_of(st.integers(), st.floats(allow_nan=False), st.booleans(), st.text("ab 1.,=[]", max_size=5)),
        max_size=3,
    )
)
def test_a_label_reads_back_as_its_spec(options):
    spec = Spec("name", tuple(options.items()))
    assert one_spec(spec.label) == spec


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--solvers mine.py:solve[blnd=1]", "did you mean 'blend'"),
        ("--solvers forest[eps=1]", "no parameter 'eps'"),
        ("--solvers pot-sinkhorn[reg=0.1", "not closed"),
        ("--solvers pot-sinkhorn[0.1]", "key=value"),
        ("--solvers forest=mine.py:solve forest", "forest"),
        ("--solvers A=mine.py:solve A=lbfgsb", "A"),
        ("--problem clouds[axis=2]", "did you mean 'axes'"),
        ("--problem clouds[metric=taxi]", "taxi"),
        ("--problem mine.py:rings[radios=2]", "did you mean 'radius'"),
        ("--problem mine.py:solve", "failed"),
        ("--levels 1e-2 --gap-tol 1e-3", "levels set"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_runs(cli, options, said):
    done = cli(f"compare --n 5 --out out {options}")
    assert (done.code, said in done.err, Path("out/run.json").exists()) == (2, True, False)


def test_settings_levels_and_a_generator_in_one_run(cli, rows):
    line = "compare --problem mine.py:rings[radius=3] --n 6 --seed 0 1 --trace --out out --resume --solvers"
    assert cli(line, "Ours=mine.py:solve[blend=[0, 1e-3]]", "--levels", 1e-2).code == 0
    assert "4 of 8" in cli(line, "Ours=./mine.py:solve[blend=[0, 1e-3]]", "--levels", 1e-2, 1e-6).err
    assert {(row["solver"], row["level"], row["status"]) for row in rows()} == {
        ("Ours[blend=0]", "0.01", "solved"),
        ("Ours[blend=0]", "1e-06", "solved"),
        ("Ours[blend=0.001]", "0.01", "solved"),
        ("Ours[blend=0.001]", "1e-06", "inaccurate"),
    }
    assert [float(row["dual_objective"]) for row in rows() if "=0]" in row["solver"]] == pytest.approx([4] * 4)
    assert max(float(row["objective_error"]) for row in rows(name="traces.csv")) > 0.3
    assert len(list(Path("out/figures").glob("error-vs-time*.pdf"))) == 1


def test_a_study_finds_its_files_beside_it(cli, rows, tmp_path, monkeypatch):
    Path("tiny.txt").write_text("2\n1 5\n5 2\n")
    Path("study.toml").write_text(
        'solvers = ["Ours=mine.py:solve[sweeps=2]"]\nlevels = [1e-3]\n'
        '[[problems]]\nproblem = "mine.py:rings[radius=2]"\nn = 4\n[[problems]]\ninstances = "ti*.txt"\n'
    )
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert cli("compare --study ../study.toml --out ../out").code == 0
    assert [float(row["dual_objective"]) for row in rows()] == pytest.approx([1, 3])
    assert {(row["solver"], row["level"]) for row in rows()} == {("Ours[sweeps=2]", "0.001")}


def test_python_takes_closures_and_generators(tmp_path):
    def mixing(share):
        def solver(problem, settings):
            return Solution((1 - share) * solve(problem).plan.toarray() + share * np.outer(problem.a, problem.b))

        return solver

    problems = {"family": lambda n, seed: random(n, None, seed=seed, regularizer="exact")}
    options = {"n": 5, "seed": [0, 1], "out": tmp_path / "out", "resume": True}
    table = compare(problems, {"exact": mixing(0), "mixed": mixing(0.5), "S": "pot-sinkhorn[reg=0.1]"}, **options)
    assert list(table.status) == ["solved", "inaccurate", "inaccurate"] * 2
    assert list(table.solver[:3]) == ["exact", "mixed", "S[reg=0.1]"]
    assert compare(problems, {"exact": mixing(0)}, **options).equals(table)
    with pytest.raises(ValueError, match="has changed"):
        compare(problems, {"exact": mixing(0.1)}, **options)


def test_sinkhorns_blur_is_the_one_asked_for():
    import ot

    problem = random(8, None, regularizer="exact")
    theirs = ot.sinkhorn(problem.a.copy(), problem.b.copy(), problem.cost.dense().copy(), 0.1)
    with pytest.raises(NotSolved) as blurred:
        solve(problem, "pot-sinkhorn[reg=0.1]")
    assert blurred.value.solution.plan.toarray() == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("family", ["samples", "assignment", "sparse-assignment", "sparse-transport", "neighbours"])
@pytest.mark.parametrize("n", [1, 3, 40])
def test_the_fields_families_are_feasible_and_seeded(family, n):
    first, again, other = (FAMILIES[family](n, seed=seed) for seed in (1, 1, 2))
    assert isinstance(first, Problem)
    assert solve(first).objective == pytest.approx(solve(again, "highs-dual").objective)
    assert solve(first).objective != solve(other).objective
