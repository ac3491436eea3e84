"""The torch example of docs/paper.md, with its code and its command read from the page."""

import re
import shlex
from pathlib import Path

import pytest

GUIDE = (Path(__file__).parents[1] / "docs" / "paper.md").read_text().partition("## A torch solver")[2]


def block(language):
    return re.search(f"```{language}\n(.*?)```", GUIDE, re.DOTALL)[1]


def test_the_torch_example_solves_its_problems_and_gives_the_files_that_it_names(cli, rows, monkeypatch):
    pytest.importorskip("torch")
    Path("relaxed.py").write_text(block("python"))
    _, *command = shlex.split(block("sh").replace("\\\n", ""))
    ours = command[command.index("--solvers") + 1]
    # The last of an option counts. Fewer cases and no rivals keep it quick, and so does leaving the figures blank.
    fewer = ["--epsilon", "1", "0.1", "--seed", "0", "--solvers", re.sub(r"\[1, ", "[", ours)]
    for slow in ("savefig", "draw_without_rendering"):
        monkeypatch.setattr(f"matplotlib.figure.Figure.{slow}", lambda *arguments, **options: None)
    assert cli("", *command, *fewer).code == 0
    assert [row["status"] for row in rows("entropic")] == ["solved"] * 4
    assert all(int(row["iterations"]) > 1 and float(row["misplaced"]) > 0 for row in rows("entropic"))
    named = re.findall(r"`((?:tables|figures)/\S+)`", GUIDE)
    assert named and [name for name in named if not Path("entropic", name).exists()] == []
