"""Names decide what goes with what, by the same rules in Python and in files."""

import json
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from harness.cli.inputs import add_inputs, instances_from
from problems import Problem
from problems.hints import Hints
from problems.readers.dataset import read_dataset
from solvers import solve

MISREAD = json.loads(Path(__file__).with_name("misread.json").read_text(encoding="utf-8"))
COST = pd.DataFrame(
    [[4.5, 9.25, 2.5, 7.75], [8.5, 3.25, 6.5, 1.75], [5.5, 7.25, 9.5, 4.75]],
    pd.Index(["Oslo", "Bern", "Rome"], name="plant"),
    pd.Index(["north", "east", "south", "west"], name="market"),
)
A, B = pd.Series([30.0, 55, 20], COST.index, name="supply"), pd.Series([15.0, 40, 25, 35], COST.columns, name="demand")
OPTIMUM = 426.800892857  # Clarabel's, at γ = 10


@pytest.fixture
def read(tmp_path):
    def read(metric="sqeuclidean", mass_column=None, **contents):
        for name, content in contents.items():
            (tmp_path / f"{name}.csv").write_text(content if isinstance(content, str) else content.to_csv())
        paths = {name: tmp_path / f"{name}.csv" for name in contents}
        return read_dataset(paths, metric, False, Hints(mass_columns=[mass_column] if mass_column else ()))

    return read


def objective(data):
    return solve(data.problem(10, "quadratic")).objective


@pytest.mark.parametrize("case", MISREAD, ids=lambda case: case["kind"])
def test_files_that_were_once_misread(tmp_path, monkeypatch, case):
    monkeypatch.chdir(tmp_path)
    for name, content in case["files"].items():
        Path(name).write_text(content, encoding="utf-8")
    add_inputs(parser := ArgumentParser(), several=False)
    options = parser.parse_args(shlex.split(case["options"]), Namespace(memory_limit=None))
    try:
        (instance,) = instances_from(options)
        found = solve(instance.build()).objective * (-1 if options.maximize else 1)
        said = " ".join(instance.data.warnings)
    except ValueError as refusal:
        found, said = None, str(refusal)
    is_right = found is not None and found == pytest.approx(case["objective"] or np.nan, rel=1e-8)
    assert is_right or ("or_says" in case and case["or_says"] in said), (found, said)


@settings(max_examples=60)
@given(rows=st.permutations(range(3)), columns=st.permutations(range(4)), ids=st.sampled_from([None, 0, 1, 101]))
def test_any_order_of_the_masses_gives_the_same_problem(read, rows, columns, ids):
    cost, a, b = COST, A, B
    if ids is not None:
        cost = COST.set_axis(pd.Index(ids + np.arange(3), name="plant"))
        a = A.set_axis(cost.index)
    a, b = a.iloc[list(rows)], b.iloc[list(columns)]
    long = cost.stack().rename("cost")
    assert solve(
        Problem(a, b, long.reset_index().pivot(columns="market", index="plant", values="cost"), 10)
    ).objective == pytest.approx(OPTIMUM)
    assert solve(Problem.from_sparse(long, a, b, 10)).objective == pytest.approx(OPTIMUM)
    assert objective(read(cost=cost, a=a, b=b)) == pytest.approx(OPTIMUM)
    assert objective(read(pairs=long, a=a, b=b)) == pytest.approx(OPTIMUM)
    assert objective(read(cost=long, a=a, b=b)) == pytest.approx(OPTIMUM)


@pytest.mark.filterwarnings("ignore:.*paired by position")
def test_the_default_index_is_no_label(read):
    cost, shuffled = COST.reset_index(drop=True), pd.Series(A.to_numpy(), [2, 0, 1])
    assert Problem(shuffled, B, cost, 10).a.tolist() == A.tolist()
    assert Problem(A.reset_index(drop=True), B, COST.set_axis([2, 0, 1]), 10).a.tolist() == A.tolist()
    assert read(cost=cost, a=shuffled, b=B).arrays["a"].tolist() == A.tolist()
    assert read(cost=COST.set_axis([1, 2, 3]), a=A.set_axis([0, 1, 2]), b=B).arrays["a"].tolist() == A.tolist()


def test_case_and_spacing_do_not_count_unless_they_tell_labels_apart():
    assert Problem(A.rename(lambda name: f" {name.upper()}").iloc[::-1], B, COST, 1).a.tolist() == A.tolist()
    cost = pd.DataFrame([[1.0], [2.0]], ["a", "A"])
    assert Problem(pd.Series([5, 7], ["A", "a"]), [1], cost, 1).a.tolist() == [7, 5]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"a": A.rename({"Bern": "Berne"})}, "only .*cost.* has 'Bern'; only .*a.* has 'Berne'"),
        ({"b": B.iloc[:3]}, "only .*cost.* has 'west'"),
        ({"a": A.rename({"Bern": "Oslo"})}, "'Oslo' more than once"),
        ({"a": B.iloc[:3], "b": B}, "those of the columns"),
        (
            {
                "cost": COST.set_axis(pd.Index([7, 8, 9], name="plant")),
                "a": A.set_axis(pd.Index([9, 8, 6], name="plant")),
            },
            "has 7; only .* has 6",
        ),
    ],
)
def test_labels_that_only_partly_match_are_named(read, change, cause):
    parts = {"a": A, "b": B, "cost": COST, **change}
    for attempt in (lambda: Problem(**parts, gamma=1), lambda: read(**parts)):
        with pytest.raises(ValueError, match=cause):
            attempt()


def test_labels_with_nothing_in_common_leave_it_to_position_and_say_so():
    with pytest.warns(UserWarning, match="paired by position"):
        assert Problem(A.set_axis(list("pqr")), B, COST, 1).a.tolist() == A.tolist()


@pytest.mark.filterwarnings("ignore:latitude and longitude")
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("x,y", "Y,X"),
        ("lat,lon", "Longitude,Latitude"),
        ("pickup_lat,pickup_lng", "dropLong,dropLat"),
        ("PC1,PC2", "PC2,PC1"),
    ],
)
def test_axes_are_matched_by_name(read, ours, theirs):
    x, y = pd.DataFrame([[1.5, 20.5]], columns=ours.split(",")), pd.DataFrame([[22.5, 0.5]], columns=theirs.split(","))
    for problem in (Problem.from_points(x, y, gamma=1), read(x=x, y=y).problem(1, "quadratic")):
        assert problem.cost.dense().item() == 5


def test_axes_that_only_partly_match_are_refused_unless_they_are_in_place(read):
    assert read(x="x,y,z\n1,2,3", y="x,y,alt\n1,2,3").shape == (1, 1)
    with pytest.raises(ValueError, match="only partly match"):
        read(x="PC1,PC2\n1,2", y="PC2,PC3\n1,2")


def test_a_mass_column_is_found_by_its_name_or_by_the_option(read):
    x, y = "x,y,Weight (kg)\n0.5,1,30\n2.5,3,55\n", "x,y,beds\n1.5,1,15\n"
    assert "'beds' is taken for the masses" in read(x=x, y=y).warnings[0]
    data = read(x=x, y=y, mass_column="beds")
    assert (data.arrays["a"].tolist(), data.arrays["b"].tolist(), data.arrays["y"].tolist()) == (
        [30, 55],
        [15],
        [[1.5, 1]],
    )
    odd = read(x=y, y=y)
    assert odd.arrays["x"].shape == (1, 3)
    assert "'beds'" in odd.warnings[0]
    assert "--mass-column" in odd.warnings[0]
    assert read(x=x, y=x, mass_column="none").arrays["x"].shape == (2, 3)
    assert read(x=x, y=x, a="1\n2\n").arrays["a"].tolist() == [1, 2]
    for mass_column, content, cause in (("bed", y, "named 'bed'"), (None, "x,supply,demand\n1.5,2,3", "more than one")):
        with pytest.raises(ValueError, match=cause):
            read(x=content, y=content, mass_column=mass_column)


def test_a_weight_beside_a_height_is_a_measurement(read):
    data = read(x="height,weight\n1.8,75\n", y="height,weight\n1.6,60\n")
    assert (data.arrays["x"].shape, "--mass-column" in data.warnings[0]) == ((1, 2), True)


def test_python_takes_a_mass_column_and_margins_too():
    points = pd.DataFrame({"x": [0.0, 1], "y": [0.0, 1], "mass": [3.0, 4]})
    with pytest.warns(UserWarning, match="column 'mass'"):
        problem = Problem.from_points(points, points, gamma=1)
    assert (problem.a.tolist(), problem.cost.x.shape) == ([3, 4], (2, 2))
    tableau = pd.concat([COST.assign(Supply=A), B.to_frame("Demand").T]).fillna(0)
    with pytest.warns(UserWarning, match="margin"):
        assert solve(Problem(None, None, tableau, 10)).objective == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("corner", ["", "105", "-"])
def test_a_tableau_with_any_corner(read, corner):
    text = COST.assign(Supply=A).to_csv() + f"Demand,15,40,25,35,{corner}\n"
    assert objective(read(cost=text)) == pytest.approx(OPTIMUM)
    assert read(cost=COST.assign(Capacity=A), b=B).arrays["a"].tolist() == A.tolist()


def test_masses_may_name_nodes_that_are_in_no_pair(read):
    data = read(pairs="cost,to,from\n1.5,p,r\n2.5,q,r\n", a="name,mass\ns,4\nr,3\n")
    assert (data.labels, data.arrays["a"].tolist()) == ((["r", "s"], ["p", "q"]), [3, 4])
    assert data.problem(1, "kl").cost.dense().tolist() == [[1.5, 2.5], [np.inf, np.inf]]
    assert read(pairs="0,0,1.5\n2,1,2.5\n", a="7.5\n8.5\n9.5\n").arrays["a"].tolist() == [7.5, 9.5, 8.5]


@pytest.mark.parametrize("columns", ["lat,lon", "longitude,latitude", "x,y", None])
def test_haversine_is_in_kilometres(columns):
    places = np.array([[0.0, 10.0], [90.0, 0.0], [0.0, -170.0]])  # on the equator, the pole, and the antipode
    if columns:
        places = pd.DataFrame(places if columns == "lat,lon" else places[:, ::-1], columns=columns.split(","))
    cost = Problem.from_points(places, places, gamma=1, metric="haversine").cost.dense()
    assert cost[0] == pytest.approx([0, 10007.56, 20015.11], abs=0.01)


def test_haversine_is_solved_and_hinted_at(read):
    x, y = np.random.default_rng(0).uniform([-90, -180], [90, 180], (2, 700, 2))
    problem = Problem.from_points(x, y / 2, metric="haversine", regularizer="exact")
    assert solve(problem, gap_tol=1e-9).objective == pytest.approx(solve(problem.densified()).objective, rel=1e-11)
    assert "--metric haversine" in read(x="lat,lon\n1.5,2\n", y="lat,lon\n1.5,2\n").warnings[0]
    with pytest.raises(ValueError, match="latitude first"):
        Problem.from_points(x[:, ::-1], y, gamma=1, metric="haversine")


def test_the_plan_comes_back_with_its_labels():
    frame = solve(Problem(A.iloc[::-1], B, COST, 10)).to_frame()
    assert list(frame) == ["row", "column", "mass", "source", "target"]
    assert frame.source.tolist() == COST.index[frame.row].tolist()
    assert frame.target.tolist() == COST.columns[frame.column].tolist()
    assert solve(Problem([1], [1], [[0]], 1)).to_frame().to_numpy().tolist() == [[0, 0, 1, 0, 0]]


def test_solve_writes_labels_as_text_and_draws_the_plan(cli, rows):
    Path("x.csv").write_text("depot,x,y,capacity\n=North(),0.2,0.9,2\n$\\frac{,0.9,0.4,1\n")
    Path("y.csv").write_text("shop,y,x\nBakery,0.7,0.1\nKiosk,0.1,0.8\n")
    done = cli("solve --x x.csv --y y.csv --gamma 100 --out out")
    assert (done.code, done.err.count("note:")) == (0, 1)
    assert list(rows(name="plan.csv")[0].items())[3:] == [("source", "'=North()"), ("target", "Bakery")]
    assert [row["label"] for row in rows(name="potentials.csv")][2:] == ["Bakery", "Kiosk"]
    assert np.asarray(Image.open("out/plan.png")).std() > 5


@pytest.mark.parametrize("cell", ["NaN", "n/a", "", "#DIV/0!", "about 4.5"])
@pytest.mark.parametrize("header", ["from,to,cost\n", "depot,shop,km\n", ""])
def test_a_first_pair_with_a_damaged_cost_is_no_header(read, header, cell):
    with pytest.raises(ValueError, match="column 3"):
        read(pairs=f"{header}North,Café,{cell}\nNorth,Market,9.25\nHarbour,Café,2.5\nHarbour,Market,7.75\n")


def test_a_first_point_with_no_number_is_no_header(read):
    with pytest.raises(ValueError, match="line 2, column 2"):
        read(x="depot,x,y\nNorth,NaN,NaN\nSouth,0.5,1.5\nEast,2.5,1.5\n", y="x,y\n0.5,0.5\n")


def test_masses_may_come_before_their_ids_or_their_points(read):
    cost = "plant,north,east\n120,8.5,3.25\n205,5.5,7.25\n310,4.5,9.25\n"
    assert read(cost=cost, a="supply,plant\n30,310\n55,120\n20,205\n").arrays["a"].tolist() == [55, 20, 30]
    points = read(x="mass,y,x\n30,1.5,0.5\n55,2.5,3.5\n20,4.5,1.5\n", y="x,y\n0.5,0.5\n")
    assert points.arrays["a"].tolist() == [30, 55, 20]


@pytest.mark.parametrize("other", ["CAFÉ", "Cafe\u0301"])
def test_ends_of_pairs_that_look_alike_get_a_warning(read, other):
    (warning,) = read(pairs=f"from,to,cost\nNorth,Café,4.5\nSouth,{other},2.5\n").warnings
    assert "look alike" in warning
