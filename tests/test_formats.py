"""Workbooks, Parquet, NumPy's and MATLAB's containers, gzip and deep images."""

import gzip
import io
import zipfile

import imagecodecs
import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image
from scipy import io as scipy_io
from scipy import sparse
from test_labels import COST, OPTIMUM, A, B, objective

from harness.experiments.photographs import open_photograph
from problems.hints import Hints
from problems.readers.dataset import read_dataset, read_images


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda memory=np.inf, **names: read_dataset(
        {key: tmp_path / name for key, name in names.items()}, "sqeuclidean", False, Hints(memory=memory)
    )


def test_a_workbook(read):
    with pd.ExcelWriter("all.xlsx") as book:
        COST.to_excel(book, sheet_name="costs km", startrow=2, startcol=1)
        A.iloc[::-1].to_excel(book, sheet_name="supply")
        B.to_excel(book, sheet_name="demand")
        pd.concat([COST.assign(Supply=A), B.to_frame("Demand").T]).to_excel(book, sheet_name="tableau")
    assert objective(read(cost="all.xlsx:costs km", a="all.xlsx:supply", b="all.xlsx:demand")) == pytest.approx(OPTIMUM)
    assert objective(read(cost="all.xlsx:tableau")) == pytest.approx(OPTIMUM)
    for name, cause in (("all.xlsx", "4 sheets.*'supply', 'demand'"), ("all.xlsx:other", "no sheet named 'other'")):
        with pytest.raises(ValueError, match=cause):
            read(cost=name)


def test_parquet(read):
    COST.to_parquet("cost.parquet")
    COST.stack().rename("price").rename_axis(["from", "to"]).reset_index().to_parquet("pairs.parquet")
    A.iloc[::-1].reset_index().to_parquet("a.parquet")
    B.to_frame().to_parquet("b.parquet")
    for name in ("cost.parquet", "pairs.parquet"):
        assert objective(read(cost=name, a="a.parquet", b="b.parquet")) == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("name", ["all.npz", "all.mat"])
def test_named_arrays(read, name):
    arrays = {"C": COST.to_numpy(), "a": A.to_numpy(), "b": B.to_numpy()}
    np.savez_compressed("all.npz", **arrays)
    scipy_io.savemat("all.mat", {**arrays, "about": "text"}, do_compression=True)
    assert objective(read(cost=f"{name}:C", a=f"{name}:a", b=f"{name}:b")) == pytest.approx(OPTIMUM)
    with pytest.raises(ValueError, match=r"3 arrays.*'C', 'a', 'b'"):
        read(cost=name)


def test_sparse_files_forbid_what_they_leave_out(read):
    listed = sparse.coo_array(([0.0, 2.5], ([0, 1], [1, 0])), shape=(2, 3))
    sparse.save_npz("c.npz", listed.tocsr())
    scipy_io.mmwrite("c.mtx", listed)
    with open("c.mtx", "rb") as plain, gzip.open("c.mtx.gz", "wb") as packed:  # noqa: PTH123
        packed.write(plain.read())
    for name in ("c.npz", "c.mtx", "c.mtx.gz"):
        for data in (read(cost=name), read(pairs=name)):
            assert data.problem(1, "kl").cost.dense().tolist() == [[np.inf, 0, np.inf], [2.5, np.inf, np.inf]]


def test_gzipped_text(read):
    COST.to_csv("cost.csv.gz")
    assert np.array_equal(read(cost="cost.csv.gz").arrays["cost"], COST)


def test_objects_are_never_unpickled(read):
    np.savez("objects.npz", cost=np.array([{}, 1]))
    with pytest.raises(ValueError, match="never unpickled"):
        read(cost="objects.npz")


@pytest.mark.parametrize(
    "name", ["big.npz", "big.mat", "sparse.mat", "big.csv", "big.csv.gz", "big.parquet", "big.xlsx", "big.mtx"]
)
def test_what_would_unpack_past_the_limit_is_refused(read, tmp_path, name):
    zeros = np.zeros((1000, 400))
    makers = {
        "big.npz": lambda: np.savez_compressed(name, zeros),
        "big.mat": lambda: scipy_io.savemat(name, {"C": zeros}, do_compression=True),
        "sparse.mat": lambda: scipy_io.savemat(name, {"C": sparse.csc_array(zeros + 1)}, do_compression=True),
        "big.csv": lambda: (tmp_path / name).write_text("1\n" * 10**5),
        "big.csv.gz": lambda: (tmp_path / name).write_bytes(gzip.compress(b"0," * 10**6)),
        "big.parquet": lambda: pd.DataFrame({"x": zeros.ravel()}).to_parquet(name),
        "big.mtx": lambda: (tmp_path / name).write_text(
            "%%MatrixMarket matrix coordinate real general\n9999999 9 1\n1 1 1\n"
        ),
        "big.xlsx": lambda: zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED).writestr("xl/workbook.xml", bytes(10**6)),
    }
    makers[name]()
    with pytest.raises(ValueError, match="would need"):
        read(memory=1e6, cost=name)


@pytest.mark.parametrize("name", ["c.xlsx", "c.parquet", "c.npz", "c.mat"])
@pytest.mark.parametrize("kept", [0.1, 0.5, 0.9])
def test_a_file_cut_short_gets_a_clear_error(read, tmp_path, name, kept):
    (
        COST.to_excel("c.xlsx"),
        COST.to_parquet("c.parquet"),
        np.savez("c.npz", COST),
        scipy_io.savemat("c.mat", {"C": COST.to_numpy()}),
    )
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ValueError, match=name):
        read(cost=name)


DEEP = np.array([[10, 200], [255, 4000]], np.uint16)
OPAQUE = np.full((2, 2), 65535, np.uint16)


def tiff(pixels, **options):
    content = io.BytesIO()
    tifffile.imwrite(content, pixels, **options)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        imagecodecs.png_encode(DEEP),
        imagecodecs.png_encode(np.dstack([DEEP] * 3)),
        imagecodecs.png_encode(np.dstack([DEEP, OPAQUE])),
        imagecodecs.png_encode(np.dstack([DEEP, DEEP, DEEP, OPAQUE])),
        tiff(DEEP, compression="lzw"),
        tiff(DEEP.astype(np.float32) / 7),
        tiff(np.stack([DEEP] * 3), photometric="rgb", planarconfig="separate"),
        tiff(~DEEP, photometric="miniswhite"),
    ],
    ids=range(8),
)
def test_deep_images_keep_every_bit(tmp_path, content):
    (tmp_path / "image").write_bytes(content)
    masses = read_images(tmp_path / "image", tmp_path / "image", "sqeuclidean", Hints()).arrays["a"]
    assert masses == pytest.approx(DEEP.ravel() / DEEP.sum())


@pytest.mark.parametrize("turn", range(1, 9))
def test_a_turned_photograph_is_set_upright(tmp_path, turn):
    from PIL import ImageOps

    image, exif = Image.fromarray(np.arange(6, dtype=np.uint8).reshape(2, 3)), Image.Exif()
    exif[274] = turn
    image.save(tmp_path / "turned.png", exif=exif)
    expected = ImageOps.exif_transpose(Image.open(tmp_path / "turned.png"))
    assert np.array_equal(open_photograph(tmp_path / "turned.png").convert("L"), expected)


@pytest.mark.parametrize(
    ("kind", "white"), [("f4", 1), ("f4", 255), ("f8", 1), ("u2", 65535), ("i4", 255), ("u4", 2**32 - 1)]
)
@pytest.mark.parametrize("channels", [1, 3])
def test_photographs_of_any_depth_keep_their_brightness(tmp_path, kind, white, channels):
    light = np.array([[0.0, 0.2], [0.6, 1.0]])
    pixels = (white * np.dstack([light] * channels)).squeeze().astype(kind)
    (tmp_path / "photo.tif").write_bytes(tiff(pixels, photometric="rgb" if channels == 3 else "minisblack"))
    assert np.allclose(np.asarray(open_photograph(tmp_path / "photo.tif"))[..., 1], 255 * light, atol=1)
