"""The torch example of docs/paper.md, with its code and its command read from the page."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

from harness.report import write_reports
from harness.run.store import load_run

GUIDE = (Path(__file__).parents[1] / "docs" / "paper.md").read_text().partition("## A torch solver")[2]


def block(language):
    return re.search(f"```{language}\n(.*?)```", GUIDE, re.DOTALL)[1]


def test_the_torch_example_runs_and_gives_the_files_that_it_names(cli, rows, monkeypatch):
    pytest.importorskip("torch")
    Path("relaxed.py").write_text(block("python"))
    _, *command = shlex.split(block("sh").replace("\\\n", ""))
    for slow in ("savefig", "draw_without_rendering"):
        monkeypatch.setattr(f"matplotlib.figure.Figure.{slow}", lambda *arguments, **options: None)
    # Each case imports torch anew, so only one is run. Of an option that is given twice, the last counts.
    assert cli("", *command, "--epsilon", 1, "--seed", 0, "--solvers", "Relaxed=relaxed.py:solve").code == 0
    (row,) = rows("entropic")
    assert (row["status"], int(row["iterations"]) > 1, float(row["misplaced"]) > 0) == ("solved", True, True)

    run = load_run(Path("entropic"))
    run.results = [
        replace(run.results[0], solver=f"Relaxed[omega={omega}]", epsilon=epsilon)
        for epsilon in (1.0, 0.3)
        for omega in (1, 1.3)
    ]
    write_reports(run, Path("entropic"))
    named = re.findall(r"`((?:tables|figures)/\S+)`", GUIDE)
    assert named and [name for name in named if not Path("entropic", name).exists()] == []
