import gzip
import io
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from problems.hints import Hints
from problems.readers.dataset import read_dataset, read_images

COST = [[0.5, 1.25, 3.0], [2.0, 0.125, 1500.5]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def read(hints=None, normalize=False, **contents):
        for name, content in contents.items():
            (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dataset(
            {name: folder / f"{name}.csv" for name in contents}, "sqeuclidean", normalize, hints or Hints()
        )

    return read


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "0.5,1.25,3\n2,0.125,1500.5",
        "0.5\t1.25\t3\r2\t0.125\t1500.5\r",
        "  5e-1   1.25D0 3\n\n  2  .125  +1500.5  \n",
        "0.5, 1.25, 3,\n2, 0.125, 1500.5,\n",
        "sep=;\r\n0,5;1,25;3\r\n2;0,125;1.500,5\r\n;;\r\n",
        "0,5 1,25 3\n2 0,125 1500,5\n",
        '"0,5","1,25","3"\n"2","0,125","1\u00a0500,5"\n',
        '0.5,1.25,3\n2,0.125,"1,500.5"\n',
        "# made by savetxt\n0.5 1.25 3\n2 0.125 1500.5\n",
        "Costs, 2024\n\nto A,to B,to C\n0.5,1.25,3\n2,0.125,1500.5\n",
        "Costs,,,\n,,,\nfrom,A,B,C\nNew York,0.5,1.25,3\nOslo,2,0.125,1500.5\n",
        'from,"A\n(km)",B,C\n"Rome; centre",0.5,1.25,3\nOslo,2,0.125,1500.5\n',
        '"","V1","V2","V3"\n"1",0.5,1.25,3\n"2",2,0.125,1500.5\n',
        '"V1" "V2" "V3"\n"1" 0.5 1.25 3\n"2" 2 0.125 1500.5\n',
        'São Paulo,０．５,1.25,3,checked\n"two\nlines",2,0.125,1500.5,not checked\n',
        " 0 1 2\n0 0.5 1.25 3\n1 2 0.125 1500.5\n",
        '"1" "2" "3"\n"3" 0.5 1.25 3\n"7" 2 0.125 1500.5\n',
        '"1","2","3"\n0.5,1.25,3\n2,0.125,1500.5\n',
        ",CA,ID,NO\n#1 Depot,0.5,1.25,3\n#2 Depot,2,0.125,1500.5\n",
        "NO,price_index,DK\n0.5,1.25,3\n2,0.125,1500.5\n",
        "StoreID,x,y,z,label\n1001,0.5,1.25,3,0\n1007,2,0.125,1500.5,1\n",
        "# id,x,y,z\n5,0.5,1.25,3\n9,2,0.125,1500.5\n",
        "from/to,1,2,3\n11,0.5,1.25,3\n12,2,0.125,1500.5\n",
        "id,2020,2021,2022\n17,0.5,1.25,3\n4,2,0.125,1500.5\n",
        "Orte;Köln;München;Zürich\nGießen;0,5;1,25;3\nFürth;2;0,125;1500,5\n".encode("cp1252"),
        npy(np.asfortranarray(COST, dtype=">f4")),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, content):
    assert read(cost=content).arrays["cost"].tolist() == COST


@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 8), st.integers(1, 8)),
    marks=st.sampled_from([(",", "."), ("\t", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    named=st.booleans(),
    header=st.booleans(),
    index=st.booleans(),
    title=st.sampled_from(["", "Distances à vol d'oiseau\n\n"]),
)
def test_whatever_pandas_writes_is_read_exactly(
    read, seed, shape, marks, encoding, ending, named, header, index, title
):
    rng = np.random.default_rng(seed)
    cost, a, b = rng.normal(size=shape) * 100, rng.random(shape[0]), rng.random(shape[1])

    def saved(values):
        frame = pd.DataFrame(values)
        frame = frame.add_prefix("té").add_prefix("é", axis=0) if named else frame
        text = frame.to_csv(sep=marks[0], decimal=marks[1], header=header, index=index, lineterminator=ending)
        return (title + text).encode(encoding)

    arrays = read(cost=saved(cost), a=npy(a), b=npy(b)).arrays
    assert np.array_equal(arrays["cost"], cost)
    if shape[0] > 1:
        assert np.array_equal(read(cost=npy(cost), a=saved(a)).arrays["a"], a)


@pytest.mark.parametrize(
    "content",
    [
        "0.25\n0.75",
        "0.25,0.75",
        "mass\n0,25\n0,75",
        "0,25\n0,75",
        "0,25;0,75",
        "k,count\n7,0.25\n3,0.75",
        "Table 1, masses\n0,25\n0,75",
        ",0\n0,0.25\n1,0.75",
        "0\n0.25\n0.75",
        "a,0.25\nb,0.75",
    ],
)
def test_masses_as_a_row_or_a_column(read, content):
    assert read(cost=npy(COST), a=content).arrays["a"].tolist() == [0.25, 0.75]


def test_whole_numbers_that_look_like_labels_stay_data_where_that_is_the_natural_reading(read):
    assert read(cost="0,1,2\n1,0,1\n2,1,0").arrays["cost"].shape == (3, 3)
    assert read(x="0,1\n1,5\n2,3", y="4,4").arrays["x"].tolist() == [[0, 1], [1, 5], [2, 3]]
    assert read(x="x,y\n0,0.5\n1,0.7\n2,0.1", y="4,4").arrays["x"].shape == (3, 2)
    assert read(x="row,col\n0,5\n1,7\n2,1", y="4,4").arrays["x"].shape == (3, 2)
    assert read(cost="Costs, km\n7,1,2\n9,3,4").shape == (2, 3)
    assert read(cost="inf,Inf\n∞,−1").arrays["cost"].tolist() == [[np.inf, np.inf], [np.inf, -1]]


def test_what_was_understood_is_said_once(read):
    note, left_out = read(cost="Title\n\n,A,B\nx,1,2\ny,3,4\n").notes
    assert left_out == "cost.csv: left out as titles or comments: line 1"
    assert note == "2 sources and 2 targets; a matrix of costs; masses uniform"
    (note,) = read(x="id,u,v,weight\np,1,2,3", y="u,v\n1,2\n3,4", b="5\n6").notes
    assert re.fullmatch(r"1 source and 2 targets; coordinates u, v; .*'weight' of .*x\.csv; .* from .*b\.csv", note)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,2,3\n4,,6\n", "line 2, column 2: the cell is empty"),
        (",2,3\n4,5,6\n7,8,9", "line 1, column 1: the cell is empty"),
        ("1,2,\n4,5,6\n", "line 1, column 3: the cell is empty"),
        ("1,x,3\n4,5,6\n", "line 1, column 2: 'x' is not a number"),
        ("oops,2,3\n4,5,6\n7,8,9", "line 1, column 1: 'oops'"),
        ("1,2\n#N/A,4\n", "line 2, column 1: '#N/A'"),
        ("about 0.5\n1\n2\n", "line 1, column 1: 'about 0.5'"),
        ('a,1,2\n"b,3,4\nc",5,6\n', "line 2: a quotation mark"),
        ("Menge\n1.200\n950\n", "line 2: in '1.200'.*--decimal"),
        ("depot,101,102\nA,1.5,2.5\nB,3.5,4.5\n", "--header yes or --header no"),
        ("zip,A,B\n10001,1.5,2.5\n10005,3.5,4.5\n10002,0.5,0.1\n", "--index yes or --index no"),
        ("X,lon,lat\n1,0.5,0.1\n2,0.7,0.2\n3,0.1,0.9\n", "--index yes or --index no"),
        ("1,1,4.5\n1,2,2.5\n2,1,3.5\n2,2,0.5\n", "--pairs"),
        ("from,to,cost\na,p,1\na,q,2\na,p,3\n", "'a' → 'p' more than once"),
        (npy(COST)[:30], "cut-off"),
        (npy(COST).replace(b"), }", b"    "), "damaged"),
        (gzip.compress(b"1,2\n3,4\n", mtime=0)[:-9], "cut-off"),
        ("1,12 miles\n2,14 miles\n", "line 1, column 2: '12 miles'"),
        ("M,M,7\n1,2,3\n4,5,6\n", "line 1, column 1: 'M'"),
        ("NA\n1\n2\n", "line 1, column 1: 'NA'"),
        ('1.5\n""\n2.5\n', "line 2, column 1: the cell is empty"),
        ("1,nan\n3,4\n", "line 1, column 2: 'nan'"),
        ("1,2 km\n3,4 km\n", "line 1, column 2: '2 km'"),
        ("1,2\n1_0,4\n", "line 2, column 1"),
        ("1,2\n1e999,4\n", "too large"),
        ('1,2,3\n4,5,6\n7,"8', "line 3, column 3: the cell is empty"),
        ("1,2,3\n4,5\n6,7,8\n", "line 2 has 2 cells"),
        ("1,2\n3,4\nend of data\n", "line 3"),
        ("1,5;2\n3.5;4\n", "line 2, column 1: '3.5' does not use ','"),
        ("1.234;2\n3;4\n", "line 1: in '1.234'.*--decimal"),
        ("0,1,2\n5,3,8\n9,9,4\n", "line 1.*--header yes or --header no"),
        ("0,0.5,0.1\n1,0.7,0.2\n2,0.1,0.9\n", "--index yes or --index no"),
        ("0,25\n0,5\n", "line 1: '0,25' may be one number or two"),
        ("", "no numbers"),
        ("just words\n", "no numbers"),
        (b"PK\x03\x04", "workbook"),
        (pickle.dumps(COST), "pickle"),
        (npy(np.array([{}, 1])), "never unpickled"),
        (npy(COST)[:-8], "cut-off"),
        (npy(np.zeros((2, 2, 2))), "shape"),
        (npy([[1, np.nan]]), r"entry \[0, 1\] is NaN"),
    ],
)
def test_a_bad_or_ambiguous_file_names_itself_its_line_and_the_cause(read, content, cause):
    with pytest.raises(ValueError, match=rf"cost\.csv.* .*{cause}"):
        read(cost=content)


def test_hints_and_other_files_settle_what_is_ambiguous(read):
    content = "0,1,2\n5,3,8\n9,9,4\n"
    assert read(Hints(header=True), cost=content).shape == (2, 3)
    assert read(Hints(header=False), cost=content).shape == (3, 3)
    assert read(cost=content, a="1\n1\n").shape == (2, 3)
    assert read(Hints(decimal=","), cost="1.234;2\n3;4\n").arrays["cost"][0, 0] == 1234
    assert read(Hints(index=True), cost="7,1.5\n9,2.5\n").arrays["cost"].tolist() == [[1.5], [2.5]]


@pytest.mark.parametrize(
    ("content", "cell"),
    [
        ("r,NaN\ns,2\n", "line 1, column 2: 'NaN'"),
        ("r,n/a\ns,2\n", "line 1, column 2: 'n/a'"),
        ("r,\ns,2\n", "line 1, column 2: the cell is empty"),
        ("r,-\ns,2\n", "line 1, column 2: '-'"),
        ("name,mass\nr,\ns,2\n", "line 2, column 2: the cell is empty"),
        ("name,mass\nr,NA\ns,2\n", "line 2, column 2: 'NA'"),
        ("NaN\n2\n", "line 1, column 1: 'NaN'"),
        ("mass\nn/a\n2\n", "line 2, column 1: 'n/a'"),
        ("\n2.5\n", "line 1, column 1: the cell is empty"),
        ("mass\n\n2.5\n", "line 2, column 1: the cell is empty"),
    ],
)
def test_a_bad_first_mass_is_named(read, content, cell):
    for cost in (npy(COST), ",p\nr,1\ns,2\n"):
        with pytest.raises(ValueError, match=rf"a\.csv: {cell}"):
            read(cost=cost, a=content)


def test_masses_are_checked_and_scaled(read):
    assert read(cost=npy(COST), a="1\n3", normalize=True).arrays["a"].tolist() == [0.25, 0.75]
    for content, cause in (
        ("1\n2\n3", "has 3 masses, but .* has 2 rows"),
        ("demand\n1,200\n950", "--decimal"),
        ("1\n-2", "line 2.*negative"),
        ("0.0\n0", "sum to 0"),
    ):
        with pytest.raises(ValueError, match=cause):
            read(cost=npy(COST), a=content, normalize=True)


def test_a_file_too_large_is_refused_with_its_size(read):
    with pytest.raises(ValueError, match=r"would need 8\.0 MB"):
        read(Hints(memory=1e6), cost=npy(np.zeros((1000, 1000), np.int8)))


def test_images_and_grids_agree(tmp_path):
    grey = np.array([[0, 10, 20], [30, 40, 100]], np.uint8)
    np.savetxt(tmp_path / "grid.csv", grey, "%d", ",")
    variants = {"8": Image.fromarray(grey), "16": Image.fromarray(grey.astype(np.uint16) * 600)}
    variants |= {mode: variants["8"].convert(mode) for mode in ("RGB", "RGBA", "P")}
    for name, image in variants.items():
        image.save(tmp_path / f"{name}.png")
        arrays = read_images(tmp_path / f"{name}.png", tmp_path / "grid.csv", "sqeuclidean", Hints()).arrays
        assert np.allclose(arrays["a"], grey.ravel() / 200)
        assert np.allclose(arrays["a"], arrays["b"])
        assert arrays["x"].tolist() == [[0, 0], [0, 0.5], [0, 1], [0.5, 0], [0.5, 0.5], [0.5, 1]]


def test_text_is_read_in_a_process_that_has_imported_nothing(tmp_path):
    (tmp_path / "cost.csv").write_text("1.5,2\n3,4.5\n")
    command = [sys.executable, "-m", "harness", "solve", "--cost", "cost.csv", "--solver", "lbfgsb"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
