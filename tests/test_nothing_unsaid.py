"""Every line, column and margin of a file is used, or named in a message whose advice works."""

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


@pytest.mark.parametrize("body", ["0.5,1.5\n2.5,3.25\n4.5,0.75\n", "1,15\n2,7\n3,4\n"])
@pytest.mark.parametrize("gap", ["", "\n"])
@pytest.mark.parametrize(
    ("kind", "title"),
    [
        ("cost", "Source,ACME"),
        ("cost", "From,Census 2020"),
        ("x", "Source,ACME"),
        ("x", "Name,ACME"),
        ("both", "Source,ACME"),
    ],
)
def test_a_key_and_its_value_are_not_silently_a_header(read, kind, title, gap, body):
    text = f"{title}\n{gap}{body}"
    files = {"cost": {"cost": text}, "x": {"x": text, "y": "7,2\n"}, "both": {"x": text, "y": text}}[kind]
    try:
        said = read(**files).warnings[0]
    except ValueError as refusal:
        said = str(refusal)
    assert re.search(r"line 1 .*--header no", said)
    data = read("--gamma 1 --header no", **files)
    assert data.arrays["cost" if kind == "cost" else "x"].tolist() == np.loadtxt(body.split(), delimiter=",").tolist()
    assert "line 1" in " ".join(data.notes[1:] + data.warnings)


@pytest.mark.parametrize(
    "files",
    [
        {"cost": "Author,Smith\n4.5,6\n5.5,3\n"},
        {"cost": "Elm,1,tbc,shut\nAsh,4,6,9\nFir,5,3,8\n"},
        {"cost": ",,,7\nAsh,4,6,9\nFir,5,3,8\n"},
        {"pairs": "Elm,Rome,shut\nAsh,Oslo,4\nAsh,Bern,6\n"},
    ],
)
def test_a_header_that_may_be_something_else_is_named(read, files):
    assert re.search(r"line 1 \(.*\) is taken for the header", read(**files).notes[0])


def test_a_header_of_usual_names_stays_one(read):
    x = "lon,lat\n13.4,52.5\n"
    assert read("--gamma 1 --header no --metric haversine", x=x, y=x).arrays["x"].tolist() == [[52.5, 13.4]]


RATES = ",Oslo,Bern,Rome\nAsh,4,6,9\nBirch,5,3,8\nCedar,7,4,2\n"


@pytest.mark.parametrize(
    ("above", "below", "lines"),
    [
        ("Table 3. Freight rates, 2023\n(dollars a ton)\n\n", "", [1, 2]),
        ("Year,2024,,\n", "", [1]),
        ("Year,2024\nEdition,3\n\n", "\nUpdated,2025\n", [1, 2, 9]),
        ("", ",,,\n1,Provisional,,\n", [6]),
        ("", "\nPlant,Supply\nAsh,30\nBirch,45\nCedar,25\n", [6, 7, 8, 9]),
        (",Norway,Switzerland,Italy\n", "", [1]),
    ],
)
def test_titles_and_footnotes_may_have_numbers(read, above, below, lines):
    data = read(cost=above + RATES + below)
    named = re.findall(r"\d+", " ".join(re.findall(r"lines? ([\d, ]+)", " ".join(data.notes + data.warnings))))
    assert (dense(data), sorted(map(int, named))) == ([[4, 6, 9], [5, 3, 8], [7, 4, 2]], lines)


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("Plant,2021,2022,2023\nAsh,4,6,9\nBirch,5,3,8\nCedar,7,4,2\n", "--header yes"),
        ("Code,Plant,p,q,r\n101,Ash,4,6,9\n205,Birch,5,3,8\n310,Cedar,7,4,2\n", "--index yes"),
        ("Region,Plant,p,q,r\nN,Ash,4,6,9\nN,Birch,5,3,8\nS,Cedar,7,4,2\n", "--index yes"),
        ("Plant,Stock,p,q,r\nAsh,300,4,6,9\nBirch,450,5,3,8\nCedar,250,7,4,2\n", "--margins yes"),
        ("Plant,p,q,r,Stock\nAsh,4,6,9,300\nBirch,5,3,8,450\nCedar,7,4,2,250\n", "--margins yes"),
        (",p,q,r,Tarjonta\nAsh,4,6,9,3\nBirch,5,3,8,4\nCedar,7,4,2,6\nKysynta,2,3,4,0\n", "--margins yes"),
        ("4,6,9,30\n5,3,8,45\n7,4,2,65\n20,35,45\n", "--margins yes"),
        (",p,q,r,Supply\nAsh,4,6,9,30\nBirch,5,3,8,45\nCedar,7,4,2,25\nDemand,20,35,45\n", ""),
        (",km,km,km\nto,101,205,310\nfrom,,,\n7,4,6,9\n12,5,3,8\n9,7,4,2\n", ""),
    ],
)
def test_the_advice_for_what_surrounds_the_costs_finds_them(read, text, option):
    try:
        said = " ".join(read(cost=text).warnings)
    except ValueError as refusal:
        said = str(refusal)
    data = read(f"--gamma 1 {option}", cost=text)
    assert (option in said, dense(data), data.warnings) == (True, [[4, 6, 9], [5, 3, 8], [7, 4, 2]], [])


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"cost": RATES.replace("\n", "\nAll plants,16,13,19\n", 1)}, "the row 'All plants'"),
        ({"cost": ",Gesamt,p,q\nAsh,10,4,6\nElm,8,5,3\nFir,11,7,4\n"}, "the column 'Gesamt'"),
        ({"cost": RATES.replace("\n", "\nElm,shut,closed,none\n", 1)}, "line "),
        ({"cost": ",p,q,r\nAsh,M,6,9\nElm,M,3,8\n"}, "--forbidden"),
        ({"cost": ",p,q,r\nAsh,4,6,\nElm,5,3,\n"}, "--forbidden"),
        ({"cost": ",A,B,C\nA,-,5,7\nB,5,-,4\nC,7,4,-\n"}, "--forbidden=-"),
        ({"cost": RATES + "Source: our survey,,,\n"}, "remove it"),
        ({"cost": ",p,q,Supply\nAsh,4,6,3\nElm,5,3,4\nDemand,5,2,\n", "a": "Ash,4\nElm,3\n"}, "'Supply'"),
        ({"pairs": RATES.replace("Cedar,7", "Cedar,1")}, "--columns"),
        ({"x": "hour,calls\n0,3\n1,5\n2,9\n", "y": "hour,calls\n0,4\n1,1\n2,2\n"}, "--mass-column"),
        ({"x": "t,n\n38,3\n39,5\n41,9\n42,1\n", "y": "t,n\n38,4\n39,1\n40,2\n41,7\n"}, "--mass-column"),
        ({"x": "t,n,pct\n38,3,15\n39,5,25\n40,12,60\n", "y": "t,n,pct\n38,4,40\n39,1,10\n40,5,50\n"}, "--mass-column"),
        ({"x": "age,n\n0-9,3\n10-19,5\n", "y": "age,n\n0-9,4\n10-19,1\n"}, "'0-9'"),
    ],
)
def test_what_may_mean_something_else_is_doubted(read, files, said):
    try:
        messages = " ".join(read(**files).warnings)
    except ValueError as refusal:
        messages = str(refusal)
    assert said in messages


def test_masses_of_several_years_are_picked_by_their_year(read):
    a = "site,2023,2024\nCedar,3,7\nAsh,1,5\nBirch,2,6\n"
    assert read("--gamma 1 --mass-column 2024", cost=RATES, a=a).arrays["a"].tolist() == [5, 6, 7]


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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "files",
    [
        {"cost": ",p,q,r\nAsh,1e308,6,9\nElm,1e308,3,8\nFir,7,1e308,2\n"},
        {"cost": ",A,B,C,Far\nA,0,5,7,900\nB,5,0,4,905\nC,7,4,0,902\nFar,900,905,902,0\n", "a": "1\n2\n1\n1\n"},
        {"cost": "Freight\n\n,Bath,York\nLeeds,-1,-6\nHull,9,12\n"},
        {"cost": ",cost,cost\nto,Bath,York\nfrom,,\nLeeds,8,6\nHull,9,12\n"},
        {"cost": "Bath,York\n8,6\n9,12\n"},
        {"cost": ",Bath,York,Unit\nLeeds,8,6,km\nHull,9,12,km\n"},
        {"x": "id,age\n7,31.5\n9,40.5\n", "y": "id,age\n3,28.5\n4,52.5\n"},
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


@pytest.mark.parametrize("extra", ["", "\n", "# a remark\n", "# a,b,c\n", ",,\n", " , , \n", '"two\nlines",t0,1.5\n'])
def test_a_long_file_keeps_its_rows_and_its_line_numbers(read, extra):
    lines = [f"s{k},t{k % 7},{k}.5\n" for k in range(400)]
    text = "".join(['\n# 2"\n"Routes\nby road"\n\nfrom,to,cost\n', *lines[:300], extra, *lines[300:]])
    assert len(read(pairs=text).arrays["costs"]) == 400 + ("two" in extra)
    with pytest.raises(ValueError, match=f"line {397 + extra.count(chr(10))}, column 3: 'x'"):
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
        (PROFITS.astype(object).replace(-1, "M").stack().to_dict(), "M"),
        ({pair: np.array(own) for pair, own in PROFITS.stack().items()}, -1),
        (LONG.pivot_table(index="from", columns="to"), -1),
        (LONG.pivot_table(index="from", columns="to").reset_index(), -1),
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
