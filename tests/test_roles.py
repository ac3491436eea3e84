"""Each column gets a role or a warning, in any language, order, format or library."""

import datetime
import decimal
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from scipy import sparse

from problems import Problem
from problems.hints import Hints
from problems.readers.dataset import read_dataset, read_images
from solvers import solve

COST = np.array([[4.0, 6, 9, 5], [5, 3, 8, 7], [7, 4, 2, 6]])
A, B, PLANTS, MARKETS = [30, 45, 25], [20, 35, 30, 15], ["Ash", "Birch", "Cedar"], ["Nord", "Est", "Sud", "Ouest"]
PAIRS = pd.DataFrame(COST, PLANTS, MARKETS).stack().rename_axis(["from", "to"]).rename("cost").reset_index()
SUPPLY, DEMAND = pd.Series(A, PLANTS).iloc[::-1], pd.Series(B, MARKETS).iloc[::-1]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roles")

    def read(hints=None, metric="sqeuclidean", **contents):
        for name, content in contents.items():
            if isinstance(content, pa.Table):
                parquet.write_table(content, folder / name)
            elif isinstance(content, openpyxl.Workbook):
                content.save(folder / name)
            else:
                (folder / name).write_text(content, encoding="utf-8")
        return read_dataset({name: folder / name for name in contents}, metric, False, hints or Hints())

    return read


def optimum(data):
    return solve(data if isinstance(data, Problem) else data.problem(None, "exact")).objective


@settings(max_examples=60)
@given(
    words=st.sampled_from([("Angebot", "Bedarf"), ("供給", "需要"), ("Total", "Total"), ("Stock", "Demand")]),
    corner=st.sampled_from(["100", "", "-", "100/100"]),
    firsts=st.tuples(st.booleans(), st.booleans()),
    transposed=st.booleans(),
)
def test_margins_are_found_in_any_language_and_place(read, words, corner, firsts, transposed):
    frame = pd.DataFrame(COST, PLANTS, MARKETS).assign(**{words[0]: A}).astype(object)
    frame.loc[words[1]] = [*B, corner]
    frame = frame.iloc[np.roll(range(4), firsts[0]), np.roll(range(5), firsts[1])]
    data = read(cost=(frame.T if transposed else frame).to_csv())
    assert (optimum(data), data.warnings) == (pytest.approx(355), [])


def test_margins_without_structure_need_the_option(read):
    text = ",W1,W2,W3,Oferta\nAsh,4,6,9,50\nBirch,5,3,8,45\nDemanda,20,35,30,0\n"
    assert "'Oferta'" in read(cost=text).warnings[0]
    assert read(Hints(margins=True), cost=text).arrays["a"].tolist() == [50, 45]
    kept = read(Hints(margins=False), cost=text.replace("Oferta", "Supply"))
    assert (kept.shape, kept.warnings) == ((3, 4), [])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (",p,q,r,Summe\na,1,2,3,6\nb,4,5,6,15\nSumme,5,7,9,21\n", ["line 4, column 1: 'Summe'", "'Summe' is left out"]),
        (",p,q,r,Total\na,1,2,3,6\nb,4,5,6,15\n", ["'Total' is left out"]),
        ("a,1,2,3\nb,4,5,6\nMean,2.5,3.5,4.5\n", ["line 3, column 1: 'Mean'"]),
    ],
)
def test_totals_are_no_margins_and_no_nodes(read, text, said):
    data = read(cost=text)
    assert (data.arrays["cost"].tolist(), data.arrays["a"].tolist()) == ([[1, 2, 3], [4, 5, 6]], [0.5, 0.5])
    assert all(words in warning for words, warning in zip(said, data.warnings, strict=True))


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1], [0, 2, 1]])
def test_pairs_in_any_order_of_columns(read, order):
    text = PAIRS.set_axis(["usine", "marché", "coût"], axis=1).iloc[:, order].to_csv(index=False, sep=";", decimal=",")
    data = read(pairs=text, a=SUPPLY.to_csv(), b=DEMAND.to_csv())
    assert (optimum(data), data.warnings) == (pytest.approx(355), [])


def test_options_decide_first(read):
    wide = PAIRS.assign(rate=PAIRS.cost, cost=1, has=np.repeat(A, 4), wants=np.tile(B, 3)).to_csv(index=False)
    data = read(Hints(columns=["from", "to", "rate"], mass_columns=["has", "wants"]), pairs=wide)
    assert (optimum(data), data.warnings) == (pytest.approx(355), [])
    x, y = "zip,e,n,stock,note\n10115,0,1,2,\n80331,5,1,3,7\n", "n,e,orders\n1,1,5\n"
    data = read(Hints(columns=["e", "n"], mass_columns=["stock", "orders"]), x=x, y=y)
    assert (optimum(data), data.warnings) == (pytest.approx(50), [])
    with pytest.raises(ValueError, match=r"--columns must name .*'zip'"):
        read(Hints(columns=["e", "north"]), x=x, y=y)


@pytest.mark.parametrize(
    "header", ["x,y", "name,city,x,y", "id,x,y,z,mass", "PC1,PC2,PC3", "easting,northing", "sepal,petal,stem"]
)
def test_a_clean_file_gets_no_warning(read, header):
    def table(seed):
        frame = pd.DataFrame(np.random.default_rng(seed).random((9, header.count(",") + 1)), columns=header.split(","))
        labels = {"name": [f"P{k}" for k in range(9)], "city": "Oslo", "id": range(9)}
        return frame.assign(**{name: labels[name] for name in frame if name in labels}).to_csv(index=False)

    assert read(x=table(0), y=table(1)).warnings == []


def test_equal_totals_show_the_masses(read):
    data = read(x="ost,nord,tonnen\n1.5,2,30\n2,1,45\n4,4,25\n", y="ost,nord,tonnen\n1,1,50\n2.5,7,35\n3,3,15\n")
    assert (data.arrays["a"].tolist(), "'tonnen'" in data.warnings[0]) == (A, True)


def test_a_large_file_names_the_line_of_a_late_fault(read):
    lines = [f"s{k % 999},t{k // 999},{k}.5" for k in range(30_000)]
    lines[25_000] += " km"
    for extra in ([], ["# a remark"]):
        with pytest.raises(ValueError, match=rf"line {25_002 + len(extra)}, column 3: '25000.5 km'"):
            read(pairs="\n".join(["from,to,cost", *lines[:900], *extra, *lines[900:]]))


def test_two_currencies_are_refused(read):
    with pytest.raises(ValueError, match="another currency"):
        read(cost="$4,$5\n$6,7 €\n")


@pytest.mark.parametrize("library", ["pandas", "arrow", "polars", "xarray"])
def test_frames_of_any_library_keep_their_labels(library):
    def converted(frame):
        if library == "xarray":
            return pytest.importorskip("xarray").DataArray(frame)
        frame = frame.rename_axis("name").reset_index().rename(columns=str)
        if library == "polars":
            return pytest.importorskip("polars").from_pandas(frame)
        return pa.Table.from_pandas(frame) if library == "arrow" else frame

    parts = map(converted, (SUPPLY, DEMAND, pd.DataFrame(COST, PLANTS, MARKETS)))
    with warnings.catch_warnings(action="error"):
        problem = Problem(*parts, regularizer="exact")
    assert optimum(problem) == pytest.approx(355)
    assert set(solve(problem).to_frame().source) == set(PLANTS)


def test_frames_follow_the_rule_of_files():
    saved = pd.DataFrame(COST, columns=MARKETS).reset_index(names="Unnamed: 0")
    assert optimum(Problem(A, B, saved, regularizer="exact")) == pytest.approx(355)
    numbered = PAIRS.assign(**{"from": np.repeat([1, 2, 3], 4), "to": np.tile([1, 2, 3, 4], 3)})
    for pairs, a, b in ((PAIRS, SUPPLY, DEMAND), (numbered, A, B)):
        assert optimum(Problem.from_sparse(pairs, a, b, regularizer="exact")) == pytest.approx(355)
    with pytest.warns(UserWarning, match="paired by position"):
        Problem(pd.Series(A).sort_values(), B, pd.DataFrame(COST), regularizer="exact")


def test_the_padding_of_blocks_is_no_pair():
    with pytest.warns(UserWarning, match="padding"):
        problem = Problem.from_sparse(sparse.bsr_array(3 * np.eye(4), blocksize=(2, 2)), regularizer="exact")
    assert optimum(problem) == pytest.approx(3)


def workbook(*rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return book


def test_a_workbooks_own_types(read):
    assert read(Hints(decimal=","), cost=workbook([1.234, "2,5"], [7, 8])).arrays["cost"][0].tolist() == [1.234, 2.5]
    merged = workbook(["from", "to", "cost"], ["a", "p", 1.5], [None, "q", None], merged=["A2:A3", "C2:C3"])
    assert read(pairs=merged).arrays["costs"].tolist() == [1.5, 1.5]
    for row, cause in ((["=A1+1", "=B1"], "never calculated"), ([datetime.date(2024, 5, 1), 2], "is a date")):
        with pytest.raises(ValueError, match=f"line 3, column 1.*{cause}"):
            read(cost=workbook([7, 2], [3, 4], row))


def test_parquets_own_types(read):
    with pytest.raises(ValueError, match=r"entry \[1, 'mass'\] is NaN or missing"):
        read(cost="1\n2\n", a=pa.table({"mass": [decimal.Decimal("1.5"), None]}))
    points = pa.table({"place": [[0.0, 1.0], [2.0, 3.0]], "mass": ["30", "45"]})
    data = read(x=points, y=points)
    assert (data.arrays["x"].tolist(), data.arrays["a"].tolist()) == ([[0, 1], [2, 3]], [30, 45])
    ids = [2**53, 2**53 + 1]
    assert read(pairs=pa.table({"shop": ids, "depot": [1, 1], "km": [0.5, 1.5]})).labels[0] == ids


def test_tags_that_change_a_pixels_meaning(tmp_path):
    def masses(pixels, **options):
        tifffile.imwrite(path := tmp_path / "image.tif", pixels, **options)
        return read_images(path, path, "sqeuclidean", Hints()).arrays["a"].tolist()

    grey = np.array([[1, 3]], np.uint8)
    assert masses(grey, extratags=[(274, "H", 1, 2)]) == [0.75, 0.25]
    assert masses(15 - grey, photometric="miniswhite", bitspersample=4) == [0.25, 0.75]
    assert masses(np.array([[-9999, 2]], np.float32), extratags=[(42113, "s", 0, "-9999")]) == [0, 1]
    with pytest.raises(ValueError, match="MINISWHITE"):
        masses(grey.astype(np.float32), photometric="miniswhite")


def test_a_label_with_a_carriage_return_keeps_its_row(cli, rows):
    points = pa.table({"name": ["a\rb", "c"], "x": [0.5, 1.5]})
    parquet.write_table(points, Path("x.parquet"))
    assert cli("solve --x x.parquet --y x.parquet --regularizer exact --out out").code == 0
    assert len(rows(name="plan.csv")) == 2
