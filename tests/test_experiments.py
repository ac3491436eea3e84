import gzip
import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from harness.experiments import digit_sets, sparsity

pytest.importorskip("ot")
pytest.importorskip("sklearn")


def report(cli, line):
    assert cli(f"experiment {line} --out out").code == 0
    assert list(Path("out/figures").glob("*.png"))
    return Path("out/report.md").read_text()


def test_sparsity(cli, rows):
    assert "Held: no DROT plan has more entries" in report(cli, "sparsity")
    last = {row["regularizer"]: int(row["nnz"]) for row in rows()}
    assert last["quadratic"] == last["exponential"] == 199 > last["entropy"]
    assert "already holds" in cli("experiment sparsity --out out").err


def test_a_verdict_follows_the_data():
    records = [
        {"regularizer": name, "gamma": gamma, "nnz": 9, "ot_nnz": 5, "outside_ot_support": 4}
        for name in sparsity.STYLES
        for gamma in (1, 2)
    ]
    assert not any(claim.held for claim in sparsity._claims(records))


def test_approximation(cli):
    text = report(cli, "approximation")
    assert "Held: the bounds of Proposition 1" in text
    assert "Held: both errors fall as 1/γ, for the quadratic regularizer on a random cost" in text
    assert "Did not hold: both errors fall as 1/γ, for the entropy regularizer on a random cost" in text


def test_mass(cli):
    text = report(cli, "mass")
    assert "Held: the exponential regularizer only destroys" in text
    assert "Did not hold: the entropy regularizer always creates" in text


def test_color_transfer_recolours_the_users_photograph_at_full_size(cli, rows):
    rng = np.random.default_rng(0)
    Image.fromarray(rng.integers(60, 120, (30, 500), np.uint8)).save("grey.png")
    Image.fromarray(rng.integers([180, 0, 0], [255, 40, 40], (20, 20, 3), np.uint8)).save("red.jpg")
    report(cli, "color-transfer --source grey.png --target red.jpg --clusters 16")
    recoloured = np.asarray(Image.open("out/recoloured-quadratic.png"))
    assert recoloured.shape == (30, 500, 3)
    assert recoloured[..., 0].min() > 150 > recoloured[..., 1:].max()
    assert {row["method"] for row in rows()} == {"quadratic", "exponential", "entropy", "OT", "ROT", "UOT"}
    assert "cannot be read" in cli("experiment color-transfer --source out/report.md --out other").err


@pytest.fixture
def digit_files(tmp_path):
    """The same 80 digits in both formats."""
    digits = digit_sets.small_digits().at_most(80, 0)
    pictures = digits.pixels.reshape(-1, 28, 28)
    with gzip.open(tmp_path / "zip.train.gz", "wt") as file:
        np.savetxt(file, np.column_stack([digits.labels, 2 * pictures[:, 6:22, 6:22].reshape(80, -1) - 1]), "%.4f")
    (tmp_path / "images").write_bytes(
        struct.pack(">4I", 0x803, 80, 28, 28) + (255 * pictures).astype(np.uint8).tobytes()
    )
    (tmp_path / "labels").write_bytes(gzip.compress(struct.pack(">2I", 0x801, 80) + bytes(digits.labels.tolist())))


@pytest.mark.usefixtures("digit_files")
def test_digits_sent_to_their_own_copies_are_all_classified(cli, rows):
    assert "76.46" in report(cli, "digits --usps zip.train.gz --mnist images labels")
    assert len(rows()) == 6
    assert {row["trained_on_mnist"] for row in rows() if row["method"] in ("OT", "DROT quadratic")} == {"100.0"}


@pytest.mark.usefixtures("digit_files")
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--usps images", "not a text file"),
        ("--usps short", "line 1 has 3 numbers"),
        ("--usps cut.gz", "damaged gzip"),
        ("--usps absent", "No such file"),
        ("--mnist images images", "as many labels"),
        ("--mnist short labels", "not an IDX file"),
    ],
)
def test_bad_digit_files_name_their_cause(cli, line, cause):
    Path("short").write_text("1 2 3\n")
    Path("cut.gz").write_bytes(Path("zip.train.gz").read_bytes()[:100])
    assert cause in cli(f"experiment digits {line}").err
