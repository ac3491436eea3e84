import copy
import math
import shutil
import subprocess
from dataclasses import asdict
from html.parser import HTMLParser
from itertools import combinations
from pathlib import Path

import pytest

from harness.cases.rules import Rules
from harness.measure.results import Result
from harness.record import Run
from harness.report.figures import growth_exponent, pictures_of
from harness.report.figures.chart import HEIGHT, WIDTH
from harness.report.plotting import mark_sizes, panels
from harness.report.ranking import common_times, contests, performance_ratios, summary_table
from harness.report.tables import memory_table, published_times, series_of, time_table
from harness.report.winners import headline, winners
from harness.run.provenance import provenance
from harness.run.store import load_run, save_run

NASTY = '=1+1 <script>alert("x")</script> a|b *c* _d_ [e](f) $g^h$ \\input{i} 5% & #1 ~é 漢\n'


def result(solver, n, seconds, status="solved", problem="gaussian", gamma=1000.0):
    figures = {
        "primal_objective": 1.0,
        "dual_objective": 1.0 + 1e-7,
        "primal_feasibility": 0.0,
        "dual_feasibility": 0.0,
        "objective_error": 1e-7,
    }
    costs = {"time_s": seconds, "peak_memory_mb": n / 10, "gap": 1e-7, "cost_form": "line", "hardware": "abacus"}
    return Result(problem, n, n, gamma, "quadratic", solver, status, **figures, **costs)


def run_of(*results):
    options = {**asdict(Rules()), "seed": [0], "dense": False, "scheduler": None}
    return Run([provenance(options)], list(results), {"problem gaussian": "same"})


@pytest.fixture
def run():
    return run_of(
        *(result("project-forget", n, (n / 1000) ** 2) for n in (501, 1001)),
        result("lbfgsb", 501, 0.123, "inaccurate"),
        result("lbfgsb", 1001, 4.0),
        *(result("mosek-dual", n, None, "unavailable") for n in (501, 1001)),
    )


def test_a_miss_shows_how_far_it_got_and_the_papers_figures_stand_apart(run):
    run.results.append(result("celer", 501, 61.0, "time_limit"))
    run.results[4].message = run.results[5].message = "Get a licence."
    (series,) = series_of(run.results)
    times = time_table(series)
    assert times.rows == [
        ["project-forget", "0.251", "1.00"],
        ["lbfgsb", "inaccurate, gap 1e-7", "4.00"],
        ["celer", "> 60, gap 1e-7", ""],
    ]
    assert times.notes[0] == "Unavailable: mosek-dual. Get a licence."
    assert "--dense" in times.notes[1]
    assert memory_table(series).rows[2] == ["celer", "time limit, 50.1 so far", ""]
    assert published_times(series).rows[:2] == [["Project and Forget", "6", "20"], ["LBFGSB", "24", "162"]]
    assert not published_times(series_of([result("lbfgsb", 501, 1.0, gamma=10.0)])[0]).rows


def test_a_cell_sums_up_its_seeds_and_a_partly_solved_one_never_wins():
    outcomes = [("a", 1.0), ("a", 5.0), ("a", 2.0), ("b", 0.1), ("b", 0.3), ("b", 61.0)]
    results = [result(name, 5, t, "solved" if t < 60 else "time_limit", "random") for name, t in outcomes]
    for k, each in enumerate(results):
        each.seed = k % 3
        each.seeded = True
    (_, first), (_, second) = time_table(series_of(results)[0]).rows
    assert (first, second) == ("2.00 (1.00 to 5.00), 3 of 3", "0.200 (0.100 to 0.300), 2 of 3")
    assert (type(first).__name__, type(second).__name__) == ("Strong", "Faint")
    assert common_times(results) == {"a": [1.0, 5.0, 2.0], "b": [0.1, 0.3, math.inf]}
    assert winners(results).rows == [["random, n = 5, γ = 1000", "a", "2.00", "the only one solved on every seed"]]
    assert headline(results) == "a is the fastest certified solver."
    assert headline(results[3:]) == "No solver reached the level on every seed."


def test_failures_count_as_failures(run):
    ratios = performance_ratios(contests(run.results)[""])
    assert ratios == {"project-forget": [1, 1], "lbfgsb": [math.inf, pytest.approx(4 / 1.001**2)]}
    assert summary_table(run.results).rows[1][:3] == ["lbfgsb", "1 of 2", f"({math.sqrt(60.1 * 4.1) - 0.1:.1f})"]


def test_a_solver_is_ranked_only_on_the_regularizers_that_it_takes():
    results = [
        Result("random", n, n, 1.0, regularizer, solver, "unsupported" if n in lacks else "solved", time_s=1.0)
        for regularizer, solver, lacks in (
            *(("exact", solver, ()) for solver in "ab"),
            ("exact", "c", (5, 6)),
            ("kl", "a", ()),
            ("kl", "b", (5, 6)),
            ("kl", "c", (6,)),  # too large for it, which is a failure
        )
        for n in (5, 6)
    ]
    assert contests(results) == {" on exact": {"a": [1, 1], "b": [1, 1]}, " on kl": {"a": [1, 1], "c": [1, math.inf]}}


def test_only_figures_with_data_are_drawn(run):
    def kinds(run):
        return [picture.name.split("-gaussian")[0] for picture in pictures_of(run)]

    assert kinds(run) == ["time-vs-n", "memory-vs-n", "performance-profile"]
    assert kinds(run_of(result("a", 5, 1.0), result("b", 5, 1.0))) == []
    assert kinds(run_of(result("a", 5, 1.0), result("a", 5, 2.0, gamma=1.0))) == ["time-vs-gamma"]


def test_the_growth_exponent_is_not_flattened_by_fixed_costs_at_small_sizes():
    assert growth_exponent([10, 100], [3, 300]) == pytest.approx(2)
    assert growth_exponent([1, 10, 100, 1000], [3, 3, 300, 30000]) == pytest.approx(2)


@pytest.mark.parametrize(
    "sizes", [[501, 1001, 5001], [25, 501, 1001, 5001, 10001, 20001], [5, 1000, 1001], list(range(100, 140))]
)
def test_sizes_on_an_axis_never_run_together(sizes):
    figure, axes = panels(size=(WIDTH, HEIGHT))
    axes.loglog(sizes, sizes)
    mark_sizes(axes, sizes)
    figure.draw_without_rendering()
    labels = [label for label in axes.get_xticklabels(which="both") if label.get_text()]
    assert len(labels) >= 2
    assert f"{sizes[-1]:,}" in [label.get_text() for label in labels]
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(labels, 2))


def test_a_run_is_stored_whole(run, tmp_path):
    run.results[2].gap, run.results[2].primal_objective, run.results[0].trace = math.inf, -math.inf, [[0.1, 0.3, 0.2]]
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
    results[0].message, results[0].hardware, results[0].trace = NASTY, "other", [[1.0, 0.1, 0.05], [2.0, 0.0, 0.0]]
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
