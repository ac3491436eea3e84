"""Every line, column and margin of a file is used, or named in a message whose advice works."""

import doctest
import json
import re
import shlex
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import problems
from harness.cli.inputs import add_inputs, instances_from
from problems import Problem
from solvers import solve

INF = np.inf
SITES = ["Leeds", "Derby", "Hull", "Stoke"]
SHOPS = "shop,x,y\nBakery,0.1,0.7\nMarket,0.55,0.45\n"
TABLES = {  # a header, and a row for each site
    "cost": ("plant,Bath,York,Ely", "{site},{0},{1},{2}"),
    "pairs": ("depot,shop,km", "{site},Bath,{0}"),
    "x": ("depot,x,y", "{site},{0},{1}"),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """As the command line does. Each file is given with the option of its name."""
    folder, parser = tmp_path_factory.mktemp("unsaid"), ArgumentParser()
    add_inputs(parser, several=False)

    def read(options="--gamma 1", **files):
        files |= {"y": SHOPS} if "x" in files and "y" not in files else {}
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        words = [*shlex.split(options), *(f"--{name}={folder / name}" for name in files)]
        return instances_from(parser.parse_args(words, Namespace(memory_limit=None)))[0].data

    return read


def dense(data):
    return data.problem(1, "kl").cost.dense().tolist()


@settings(max_examples=300)
@given(
    kind=st.sampled_from(sorted(TABLES)),
    has_header=st.booleans(),
    extra_columns=st.lists(st.sampled_from(["stock", "zip", "weight", "Supply", "Total", "note"]), unique=True),
    extra_lines=st.lists(
        st.tuples(
            st.integers(0, 5),
            st.sampled_from(["Odd", "# Odd", "Odd{pad}", "\nOdd{pad}", "Odd{pad}\n", "Ash{words}", "Demand{numbers}"]),
        ),
        max_size=2,
        unique_by=lambda own: own[1],
    ),
    options=st.sampled_from(["", "", "--columns 1,2,3", "--columns 2,3", "--mass-column none", "--margins yes"]),
    with_masses=st.booleans(),
)
def test_whatever_is_not_used_is_named(read, kind, has_header, extra_columns, extra_lines, options, with_masses):
    """No number comes twice, so the problem itself shows which lines and columns went into it."""
    fresh = iter(np.random.default_rng(0).permutation(200) / 8 + 1.0625)
    header, row = TABLES[kind]
    names = [*header.split(","), *extra_columns]
    lines = [row.format(*(next(fresh) for _ in range(3)), site=site) for site in SITES]
    lines = [line + "".join(f",{'ok' if name == 'note' else next(fresh)}" for name in extra_columns) for line in lines]
    table = [line.split(",") for line in lines]
    lines = [",".join(names)] * has_header + lines
    for place, line in extra_lines:
        numbers = "".join(f",{next(fresh)}" for _ in names[1:])
        lines.insert(place, line.format(pad="," * (len(names) - 1), words=",shut" * (len(names) - 1), numbers=numbers))
    text, masses = "\n".join(lines), {"a": "".join(f"{site},1\n" for site in SITES)} if with_masses else {}
    try:
        data = read(f"--gamma 1 {options}", **{kind: text}, **masses)
    except ValueError as refusal:
        assert re.search(r"line \d|--\w|label", str(refusal))
        return

    used = {str(value) for array in data.arrays.values() for value in array.ravel().tolist()}
    labels, said = (
        {str(label) for side in data.labels for label in side or ()},
        " ".join(data.notes[1:] + data.warnings),
    )
    named_lines = {int(own) for found in re.findall(r"lines? ([\d, ]+)", said) for own in re.findall(r"\d+", found)}
    unsaid = [
        (number, cells)
        for number, cells in enumerate((line.split(",") for line in text.split("\n")), start=1)
        if cells[0] and used.isdisjoint(cells) and number not in named_lines and repr(cells[0]) not in said
    ]
    header = unsaid.pop(0)[1] if unsaid and "." not in "".join(unsaid[0][1]) else names  # one line may name the columns
    assert not unsaid, said
    for k, cells in enumerate(zip(*table, strict=True)):
        assert (used | labels) & set(cells) or f"column {k + 1}" in said or repr(header[k]) in said, said


@pytest.mark.parametrize("damage", ["", "closed", "-", "n/a", "#N/A", "?"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_damaged_row_is_refused_wherever_it_stands(read, kind, damage):
    header, row = TABLES[kind]
    refusals = set()
    for place in range(4):
        lines = [row.format(*[damage if k == place else k + 0.5] * 3, site=site) for k, site in enumerate(SITES)]
        with pytest.raises(ValueError, match=f"line {place + 2}, ") as refusal:
            read(**{kind: "\n".join([header, *lines])})
        refusals.add(str(refusal.value).replace(f"line {place + 2}", ""))
    assert len(refusals) == 1


@pytest.mark.parametrize("mark", ["", "M", "NA", "-", "no route", "#N/A", "-1", "-999"])
@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("cost", ",Bath,M,Ely\nLeeds,{0},{0},{0}\nM,9,{0},13\n"),
        ("cost", ",Bath,M,Ely,Supply\nLeeds,{0},{0},{0},1\nM,9,{0},13,1\nDemand,1,0,1,\n"),
        ("pairs", "from,to,cost\nLeeds,Bath,{0}\nLeeds,M,{0}\nM,Bath,9\nM,Ely,13\n"),
    ],
)
def test_the_advice_for_a_mark_reads_the_file(read, kind, text, mark):
    files = {kind: text.format(mark)}
    try:
        said = " ".join(read(**files).warnings)
    except ValueError as refusal:
        said = str(refusal)
    data = read("--gamma 1 " + re.search(r"--forbidden[ =]('.*?'|[^\s;]+)", said)[0], **files)
    assert (dense(data), data.warnings) == ([[INF, INF, INF], [9, INF, 13]], [])


@pytest.mark.parametrize(
    ("files", "option", "a"),
    [
        ({"cost": "8,6,10,600\n9,12,13,500\n450,200,300,0\n"}, "--margins yes", [600, 500]),
        ({"cost": ",p,q,Stock\nr,8,6,300\ns,9,12,400\n", "b": "5\n2\n"}, "--margins yes", [300, 400]),
        ({"x": "10,7\n11,12\n12,9\n", "y": "10,3\n11,6\n12,8\n"}, "--mass-column 2", [7, 12, 9]),
        (
            {"x": "t,n\n.5,1\n1.5,2\n2.5,3\n3.5,4\n", "y": "t,n\n2.5,4\n3.5,2\n4.5,3\n5.5,9\n"},
            "--mass-column n",
            [1, 2, 3, 4],
        ),
    ],
)
def test_a_second_reading_is_named_and_its_option_gives_it(read, files, option, a):
    try:
        said = " ".join(read(**files).warnings)
    except ValueError as refusal:
        said = str(refusal)
    data = read(f"--gamma 1 {option}", **files)
    assert (option.split()[0] in said, data.arrays["a"].tolist(), data.warnings) == (True, a, [])


@pytest.mark.parametrize(
    "files",
    [
        {"cost": ",A,B,C,Far\nA,0,5,7,900\nB,5,0,4,905\nC,7,4,0,902\nFar,900,905,902,0\n", "a": "1\n2\n1\n1\n"},
        {"cost": "Freight\n\n,Bath,York\nLeeds,-1,-6\nHull,9,12\n"},
        {"cost": ",cost,cost\nto,Bath,York\nfrom,,\nLeeds,8,6\nHull,9,12\n"},
        {"x": "x,y\n10,7\n11,12\n12,9\n", "y": "x,y\n10,3\n11,6\n12,8\n"},
        {"x": "1,7,3\n4,2,9\n8,5,5\n", "y": "2,3,8\n7,6,1\n9,9,4\n"},
    ],
)
def test_a_clean_file_stays_quiet(read, files):
    assert read(**files).warnings == []


@pytest.mark.parametrize(
    ("options", "masses", "said"),
    [
        ("--regularizer exact,capacity", {"a": "0.5\n0.25\n"}, "--b FILE"),
        ("--regularizer capacity,exact", {"a": "1\n1\n"}, None),
        ("", {"a": "3\n4\n", "b": "5\n2\n"}, "--regularizer exact"),
        ("--gamma 5", {"a": "3\n4\n", "b": "5\n2\n"}, None),
        ("", {"a": "0.5\n0.5\n", "b": "0.25\n0.75\n"}, None),
    ],
)
def test_a_default_is_doubted_only_where_it_answers_another_question(read, options, masses, said):
    warnings = read(options, cost="8,6\n9,12\n", **masses).warnings
    assert [said in warning for warning in warnings] == [True] * bool(said)


@pytest.mark.parametrize("extra", ["", "\n", "# a remark\n", ",,\n", '"two\nlines",t0,1.5\n'])
def test_a_long_file_keeps_its_rows_and_its_line_numbers(read, extra):
    lines = [f"s{k},t{k % 7},{k}.5\n" for k in range(400)]
    text = "".join(["Routes\nfrom,to,cost\n", *lines[:300], extra, *lines[300:]])
    assert len(read(pairs=text).arrays["costs"]) == 400 + ("two" in extra)
    with pytest.raises(ValueError, match=f"line {393 + extra.count(chr(10))}, column 3: 'x'"):
        read(pairs=text.replace("390.5", "x"))


@pytest.mark.parametrize("entry", ["1,5", "1.5 7", "1.5+02", "1.5x"])
def test_no_number_of_matrix_market_is_cut_short(read, entry):
    with pytest.raises(ValueError, match=re.escape(f"line 3: '1 1 {entry}'")):
        read(pairs=f"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 {entry}\n2 2 4\n")


def test_two_spellings_are_two_nodes_where_the_files_tell_them_apart(read):
    assert read(pairs="from,to,cost\nab,p,1\nAB,q,2\n").shape == (1, 2)
    assert read(pairs="from,to,cost\nab,p,1\nAB,p,2\n").shape == (2, 1)
    assert read(pairs="from,to,cost\nab,p,1\nAB,q,2\n", a="AB,3\nab,4\n").arrays["a"].tolist() == [4, 3]


def test_solve_reports_the_profit(cli):
    Path("p.csv").write_text(",Bath,York\nLeeds,8,M\nHull,9,2\n")
    done = cli("solve --cost p.csv --regularizer exact --forbidden M --maximize --json")
    assert (json.loads(done.out)["dual_objective"], "warning" in done.err) == (pytest.approx(5), False)


PROFITS = pd.DataFrame([[8, 6, -1], [9, 12, 13.0]], ["Leeds", "Hull"], ["Bath", "York", "Ely"])
LONG = PROFITS.stack().rename_axis(["from", "to"]).rename("km").reset_index()
SUPPLY, DEMAND = {"HULL": 2, "leeds": 1}, {"Ely": 1, "York": 1, "Bath": 1}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("cost", "mark"),
    [
        (PROFITS, -1),
        (PROFITS.replace(-1, np.nan), None),
        (PROFITS.astype(object).replace(-1, "M"), "M"),
        (PROFITS.to_dict("index"), -1),
        (PROFITS.stack().to_dict(), -1),
        (LONG.pivot_table(index="from", columns="to"), -1),
        (LONG.pivot_table(index="from", columns="to").swaplevel(axis=1), -1),
    ],
)
def test_labelled_profits_in_python(cost, mark):
    for problem in (
        Problem(SUPPLY, DEMAND, cost, regularizer="exact", forbidden=[mark], maximize=True),
        Problem.from_sparse(cost, SUPPLY, DEMAND, regularizer="exact", forbidden=mark, maximize=True),
    ):
        assert solve(problem).objective == pytest.approx(33)
        assert np.isinf(problem.cost.dense()).sum() == 1


def test_plain_profits_in_python():
    plain = Problem([1, 2], [1, 1, 1], [[8, 6, "M"], [None, 12, 13]], 1, forbidden=["M", None], maximize=True)
    listed = Problem.from_sparse(sparse.csr_array([[8, 6, -1], [0, 12, 13.0]]), gamma=1, forbidden=-1, maximize=True)
    assert plain.cost.dense().tolist() == listed.cost.dense().tolist() == [[-8, -6, INF], [INF, -12, -13]]
    with pytest.warns(UserWarning, match="no capacities were given"):
        Problem.from_points([0, 1], [0], b=[1], regularizer="capacity,exact")
    with pytest.raises(ValueError, match="x is a dict of lists"):
        Problem.from_points({"x": [0, 1], "y": [2, 3]}, [[0, 0]], gamma=1)


def test_lists_of_tensors_and_sparse_tensors():
    torch = pytest.importorskip("torch")
    cost = torch.tensor([[1.0, 0], [3, 4]], requires_grad=True)
    assert Problem(list(cost[1].bfloat16()), [1, 1], list(cost), 1).cost.dense().tolist() == [[1, 0], [3, 4]]
    assert Problem.from_sparse(cost.to_sparse(), gamma=1).cost.dense().tolist() == [[1, INF], [3, 4]]
    with pytest.raises(ValueError, match=r"sparse array.*Problem\.from_sparse"):
        Problem([1, 1], [1, 1], cost.to_sparse(), 1)


def test_arrays_load_no_reader():
    code = (
        "import sys, problems, scipy.sparse as s; problems.Problem([1], [1], [[1]], 1, forbidden=-1, maximize=True);"
        "problems.Problem.from_sparse(s.eye_array(2), gamma=1); problems.Problem.from_points([0], [1], gamma=1);"
        "print([name for name in sys.modules if name.startswith(('problems.readers', 'problems.roles'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("documented", [Problem, problems.read_instance])
def test_the_examples_in_the_docstrings(documented, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = [own for own in doctest.DocTestFinder().find(documented) if own.examples]
    assert len(examples) == (3 if documented is Problem else 1)
    assert not any(doctest.DocTestRunner().run(own).failed for own in examples)
