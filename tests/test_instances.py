"""Published instances' formats."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from problems import read_instance
from solvers import solve

# Each has the optimum 5.
FILES = {
    "assign": " 3\n 4 1 3 2\n 0 5 3 2 2\n",
    "assign in threes": "3\n4 1 3\n2 0 5\n3 2 2\n",
    "assignp": "3\n1 1 4\n1 2 1\n2 1 2\n2 3 5\n3 2 2\n3 3 2\n",
    "dong": "2 3\n2 1\n1 1 1\n1 2 9\n7 8 2\n",
    "asn": "c a comment\np asn 4 3\nn 1\nn 2\na 1 3 2\na 1 4 1\na 2 4 3\n",
    "min": "p min 3 3\nn 1 2\nn 3 -2\na 1 2 0 1 1\na 2 3 0 5 1\na 1 3 0 9 3\n",
}
SAVED = {
    "as published": str.encode,
    "gzipped": lambda text: gzip.compress(text.encode()),
    "on Windows": lambda text: (text + "\n").replace("\n", "\r\n").replace(" ", "\t").encode("utf-8-sig"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_instance(tmp_path / "file", **options)

    return read


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("kind", FILES)
def test_each_format_gives_its_optimum(read, kind, saved):
    assert solve(read(SAVED[saved](FILES[kind]))).objective == pytest.approx(5)


def test_another_regularizer_can_be_asked_for(read):
    assert solve(read(FILES["assign"], gamma=0.25, regularizer="tv")).objective == pytest.approx(1)


@pytest.mark.parametrize("seed", range(40))
def test_a_network_keeps_its_optimum(read, seed):
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(6, size=(2, 14))
    flows, costs = rng.integers(5, size=14), rng.integers(-(seed % 3), 9, size=14)
    lows, capacities = flows * (rng.random(14) < 0.2), flows + rng.integers(3, size=14)
    incidence = np.eye(6)[:, tails] - np.eye(6)[:, heads]
    nodes = [f"n {node} {supply:.0f}" for node, supply in enumerate(incidence @ flows, start=1)]
    arcs = ["a {} {} {} {} {}".format(*arc) for arc in zip(tails + 1, heads + 1, lows, capacities, costs, strict=True)]
    truth = linprog(costs, A_eq=incidence, b_eq=incidence @ flows, bounds=np.column_stack([lows, capacities]))
    assert solve(read("\n".join(["p min 6 14", *nodes, *arcs]))).objective == pytest.approx(truth.fun, abs=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_unlimited_capacities_keep_the_optimum_or_are_refused(read, seed):
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(6, size=(2, 12))
    flows, costs = rng.integers(5, size=12), rng.integers(-4, 9, size=12)
    lows, is_unlimited = flows * (rng.random(12) < 0.2), rng.random(12) < 0.5
    capacities = np.where(is_unlimited, [2**63 - 1, 10**18][seed % 2], flows + rng.integers(3, size=12))
    incidence = np.eye(6)[:, tails] - np.eye(6)[:, heads]
    supplies = (
        incidence @ flows + (seed % 5 == 0) * rng.multinomial(20, np.ones(6) / 6) - 20 * (seed % 10 == 0) * np.eye(6)[0]
    )
    nodes = [f"n {node} {supply:.0f}" for node, supply in enumerate(supplies, start=1)]
    arcs = ["a {} {} {} {} {}".format(*arc) for arc in zip(tails + 1, heads + 1, lows, capacities, costs, strict=True)]
    truth = linprog(
        costs, A_eq=incidence, b_eq=supplies, bounds=np.c_[lows, np.where(is_unlimited, np.inf, capacities)]
    )
    text = "\n".join(["p min 6 12", *nodes, *arcs])
    if truth.success:
        assert solve(read(text)).objective == pytest.approx(truth.fun, abs=1e-9)
    else:
        with pytest.raises(ValueError, match=r"feasible|unbounded"):
            read(text)


@pytest.mark.parametrize("most", [2**31 - 1, 10**15, 2**63 - 1])
def test_no_capacity_hides_a_cost_or_an_imbalance(read, most):
    cycle = f"p min 3 3\na 1 2 0 4 1\na 2 3 0 3 2\na 3 1 0 {most} -100"
    assert solve(read(cycle)).objective == pytest.approx(-291)
    paths = f"p min 3 3\nn 1 5\nn 3 -5\na 1 2 0 {most} -1\na 2 3 0 {most} 3\na 1 3 0 {most} 7"
    assert solve(read(paths)).objective == pytest.approx(10)
    with pytest.raises(ValueError, match="the supplies sum to 500 and the demands to 5"):
        read(paths.replace("n 1 5", "n 1 500"))


def test_a_negative_cycle_fills_its_real_limit(read):
    assert solve(read("p min 2 2\na 1 2 0 1000000000 -2\na 2 1 0 9223372036854775807 1")).objective == -1e9


def test_fractional_supplies_may_be_rounded(read):
    text = "p min 4 3\nn 1 0.3333333\nn 2 0.6666666\nn 4 -1\na 1 3 0 9 3\na 2 3 0 9 0\na 3 4 0 9 1"
    assert solve(read(text)).objective == pytest.approx(2)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (FILES["assign"][:-4], "line 3: the file ends after 7 of the 9"),
        (FILES["assign"] + "7\n", "line 4: there are 1 more"),
        (FILES["assignp"][:-3], "line 7: expected 'row column cost'"),
        (FILES["assignp"] + "4 1 1\n", "line 8: rows and columns go from 1 to 3"),
        (FILES["dong"].replace("9", "x"), "line 4: 'x' is not a number"),
        (FILES["asn"][:-8], "line 6: the file ends after 2 of the 3 arcs"),
        (FILES["min"] + "a 1 2 0 1 1\n", "line 7: this is one more"),
        (FILES["min"].replace("a 2 3", "a 2 4"), "line 5: there is no node 4"),
        ("4000000000000\n1 2", "line 1: a size of"),
        ("p min 4000000000000 1\n", "line 1: 4,000,000,000,000 nodes"),
        (gzip.compress(FILES["min"].encode(), mtime=0)[:-12], "cut-off gzip"),
        ("p min 2 1\nn 1 9007199254740993\na 1 2 0 1 1\n", "line 2: double precision cannot hold the supply"),
        ("", "no instance"),
    ],
)
def test_a_damaged_file_names_its_line(read, content, said):
    with pytest.raises(ValueError, match=said):
        read(content)


def test_a_folder_is_one_set_with_few_tables(cli, rows):
    Path("set").mkdir()
    for name, text in (FILES | {"README.md": "notes"}).items():
        Path("set", name).write_text(text)
    done = cli("compare --instances set set/as* --solvers forest scipy-assignment --out out")
    assert "README.md" in done.err
    assert [float(row["dual_objective"]) for row in rows() if row["solver"] == "forest"] == pytest.approx([5] * 6)
    tables = {path.stem for path in Path("out/tables").iterdir()}
    assert tables - {"first-time", "iterations", "metrics", "plan-error"} == {
        "error",
        "fastest",
        "memory",
        "summary",
        "time",
    }
    assert json.loads(cli("solve --instance set/min --json").out)["dual_objective"] == pytest.approx(5)
