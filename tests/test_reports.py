import copy
import math
import shutil
import subprocess
from dataclasses import asdict
from html.parser import HTMLParser
from pathlib import Path

import pytest

from harness.cases import Rules
from harness.provenance import provenance
from harness.report.figures import growth_exponent, pictures_of
from harness.report.ranking import common_times, performance_ratios, ranking_table
from harness.report.tables import series_of, time_table
from harness.results import Result
from harness.store import Run, load_run, save_run

NASTY = '=1+1 <script>alert("x")</script> a|b *c* _d_ [e](f) $g^h$ \\input{i} 5% & #1 ~é 漢\n'


def result(solver, n, seconds, status="solved", problem="gaussian", gamma=1000.0):
    figures = {
        "primal_objective": 1.0,
        "dual_objective": 1.0 + 1e-7,
        "primal_feasibility": 0.0,
        "dual_feasibility": 0.0,
    }
    costs = {"time_s": seconds, "peak_memory_mb": n / 10, "gap": 1e-7, "cost_form": "line", "hardware": "abacus"}
    return Result(problem, n, n, gamma, "quadratic", solver, status, **figures, **costs)


def run_of(*results):
    options = {**asdict(Rules()), "seed": 0, "dense": False, "scheduler": None}
    return Run([provenance(options)], list(results), {"problem gaussian": "same"})


@pytest.fixture
def run():
    return run_of(
        *(result("project-forget", n, (n / 1000) ** 2) for n in (501, 1001)),
        result("lbfgsb", 501, 0.123, "inaccurate"),
        result("lbfgsb", 1001, 4.0),
        *(result("mosek-dual", n, None, "unavailable") for n in (501, 1001)),
    )


def test_only_a_solved_case_shows_a_time_and_the_papers_figures_stand_beside_ours(run):
    assert time_table(series_of(run.results)[0]).rows[:4] == [
        ["project-forget", "0.251", "1.00"],
        ["paper: Project and Forget", "6", "20"],
        ["lbfgsb", "inaccurate", "4.00"],
        ["paper: LBFGSB", "24", "162"],
    ]
    assert len(time_table(series_of([result("lbfgsb", 501, 1.0, gamma=10.0)])[0]).rows) == 1


def test_failures_count_as_failures(run):
    ratios = performance_ratios(common_times(run.results))
    assert ratios == {"project-forget": [1, 1], "lbfgsb": [math.inf, pytest.approx(4 / 1.001**2)]}
    assert ranking_table(run).rows[1][:3] == ["lbfgsb", "1 of 2", f"({math.sqrt(60.1 * 4.1) - 0.1:.1f})"]


def test_only_figures_with_data_are_drawn(run):
    def kinds(run):
        return [picture.name.split("-gaussian")[0] for picture in pictures_of(run)]

    assert kinds(run) == ["time-vs-n", "memory-vs-n", "performance-profile"]
    assert kinds(run_of(result("a", 5, 1.0), result("b", 5, 1.0))) == []
    assert kinds(run_of(result("a", 5, 1.0), result("a", 5, 2.0, gamma=1.0))) == ["time-vs-gamma"]
    assert growth_exponent([10, 100], [3, 300]) == pytest.approx(2)


def test_a_run_is_stored_whole(run, tmp_path):
    run.results[2].gap, run.results[2].primal_objective, run.results[0].trace = math.inf, -math.inf, [[0.1, 0.3]]
    save_run(run, tmp_path)
    assert load_run(tmp_path) == run


@pytest.mark.parametrize(
    "stored", sorted(Path(__file__).with_name("stored_runs").iterdir()), ids=lambda path: path.name
)
def test_runs_of_every_released_format_still_open(stored, cli, rows, tmp_path):
    shutil.copytree(stored, tmp_path / "out")
    before = rows()
    assert cli("report out").code == 0
    assert [{name: row[name] for name in before[0]} for row in rows()] == before


@pytest.fixture
def nasty(cli, tmp_path):
    results = [result(solver, n, n / 7, problem=NASTY) for solver in (NASTY, "_[x]") for n in (5, 6)]
    results[0].message, results[0].hardware, results[0].trace = NASTY, "other", [[1.0, 0.1], [2.0, 0.0]]
    save_run(run_of(*results), tmp_path / "out")
    assert "different hardware" in cli("report out").out
    return tmp_path / "out"


def test_users_text_stays_text(nasty, rows):
    assert rows()[0]["solver"] == f"'{NASTY}"
    markdown = (nasty / "report.md").read_text()
    assert not any(markup in markdown for markup in ("<script", "a|b", " *c*", " _d_", "[e](f)", " $g"))
    assert "different hardware" in markdown

    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, attributes: tags.append((tag, dict(attributes))),
        texts.append,
    )
    parser.feed((nasty / "report.html").read_text())
    assert NASTY.replace("\n", " ") in texts
    assert not {"script", "link", "a"} & {tag for tag, _ in tags}
    assert {attributes["src"][:10] for tag, attributes in tags if tag == "img"} == {"data:image"}
    assert "\\input{" not in (nasty / "tables.tex").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with booktabs")
@pytest.mark.parametrize("main", ["tables.tex", "paper.tex"])
def test_the_latex_compiles_alone_and_in_a_paper(nasty, main):
    (nasty / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{tables}\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", main], cwd=nasty, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-800:]


@pytest.mark.parametrize(
    ("change", "code", "said"),
    [
        ({}, 0, "Changes: 0"),
        ({"time_s": 0.3}, 0, "Changes: 0"),
        ({"time_s": 1.0, "time_spread_s": 0.5}, 0, "Changes: 0"),
        ({"time_s": 1.0}, 1, "3.98× slower"),
        ({"time_s": 0.1}, 0, "2.51× faster"),
        ({"status": "time_limit"}, 1, "solved, and now time_limit"),
        ({"primal_objective": 1.00000005, "dual_objective": 1.1}, 0, "Changes: 0"),
        ({"primal_objective": 1.00001, "dual_objective": 1.00002}, 1, "objectives disagree"),
        ({"hardware": "slide rule"}, 0, "machines differ"),
    ],
)
def test_diff(run, cli, tmp_path, change, code, said):
    new = copy.deepcopy(run)
    vars(new.results[0]).update(change)
    save_run(run, tmp_path / "old")
    save_run(new, tmp_path / "new")
    done = cli("diff old new")
    assert done.code == code
    assert said in done.out + done.err


def test_diff_does_not_pass_runs_that_it_cannot_compare(run, cli, tmp_path):
    save_run(run, tmp_path / "old")
    run.fingerprints["problem gaussian"] = "other"
    save_run(run, tmp_path / "new")
    assert cli("diff old new").code == 2
