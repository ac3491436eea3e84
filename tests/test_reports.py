import copy
import math
import re
import shutil
import subprocess
from dataclasses import asdict, replace
from html.parser import HTMLParser
from pathlib import Path

import pytest

from harness import write_report
from harness.cases.rules import Rules
from harness.measure.results import Result, TracePoint
from harness.record import Run
from harness.report import write_tables
from harness.report.content import tables_of
from harness.report.names import as_shown
from harness.report.notes import warnings_of
from harness.report.picking import picked
from harness.report.ranking import common_times, contests, performance_ratios, summary_table
from harness.report.tables import memory_table, published_times, series_of, time_table
from harness.report.winners import headline, winners
from harness.run.merge import merged
from harness.run.provenance import provenance
from harness.run.store import load_run, save_run

NASTY = '=1+1 <script>alert("x")</script> a|b *c* _d_ [e](f) $g^h$ \\input{i} 5% & #1 ~é 漢\n'
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with booktabs")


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


def test_a_run_is_stored_whole(run, tmp_path):
    run.results[2].gap, run.results[2].primal_objective = math.inf, -math.inf
    run.results[0].trace = [TracePoint(0.1, 0.3, 0.2), TracePoint(0.2, 0.1, 0.1, 1e-3)]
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


@pytest.fixture(scope="module")
def nasty(tmp_path_factory):
    results = [result(solver, n, n / 7, problem=NASTY) for solver in (NASTY, "_[x]") for n in (5, 6)]
    results = [replace(each, peak_memory_mb=None) for each in results]
    results[0] = replace(results[0], message=NASTY, hardware="other", device=NASTY, metrics={NASTY: NASTY})
    folder = tmp_path_factory.mktemp("nasty")
    save_run(run_of(*results), folder)
    write_report(folder)
    return folder


def test_users_text_stays_text(nasty, rows):
    first = rows(nasty)[0]
    assert first["solver"] == first[f"'{NASTY}"] == f"'{NASTY}"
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


def typeset(main, folder):
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", main], cwd=folder, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-800:]
    return re.findall(r"\\newlabel\{(.*?)\}", (folder / f"{main}.aux").read_text())


@needs_latex
def test_the_latex_compiles_alone(nasty):
    assert "tab:drot-metrics" in typeset("tables", nasty)


@needs_latex
def test_two_runs_go_into_one_paper_with_labels_of_their_own(run, nasty, tmp_path):
    write_tables(run, tmp_path / "one")
    shutil.copytree(nasty, tmp_path / "two")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{one/tables/time}\input{two/tables}"
        r"\input{one/tables/time}\def\drotrun{two}\input{two/tables/time}\end{document}"
    )
    labels = typeset("paper", tmp_path)
    assert len(set(labels)) == len(labels)
    assert {"tab:drot-time", "tab:drot-time:2", "tab:drot-time:3", "tab:two-time"} <= set(labels)


def shown_names(*solvers, given=("Ours",)):
    run = run_of(*(result(solver, 5, 1.0) for solver in solvers))
    run.options["given_names"] = given
    return [each.solver for each in as_shown(run).results]


def test_a_given_name_keeps_only_the_parameters_that_tell_its_settings_apart():
    assert shown_names("Ours[a=1, b='x, y']", "lbfgsb[a=1]") == ["Ours", "lbfgsb[a=1]"]
    assert shown_names("Ours[a=1, b=2]", "Ours[a=1, b=3]") == ["Ours[b=2]", "Ours[b=3]"]
    assert shown_names("Ours[a=1]", "Ours") == ["Ours[a=1]", "Ours"]
    assert shown_names("Ours[a=1]", "Ours[a=1] (two)") == ["Ours", "Ours (two)"]
    assert shown_names("Ours[a=1, b=2]", "Ours[b=2, a=1]") == ["Ours[a=1, b=2]", "Ours[b=2, a=1]"]
    assert shown_names("Ours[v=2]", given=["Ours", "Ours[v=2]"]) == ["Ours[v=2]"]


def test_a_run_shows_the_names_that_it_was_given_and_no_idle_gamma(cli, rows, tmp_path):
    line = "compare --problem Plane=clouds[axes=2] --n 4 --solvers forest --regularizer exact --gamma 5 --out out"
    assert "Plane, n = 4, exact" in cli(line).out
    report = (tmp_path / "out" / "report.md").read_text()
    assert "γ" not in report
    assert r"Plane stands for Plane\[axes=2\]." in report
    assert rows()[0]["problem"] == "Plane[axes=2]"


@pytest.mark.parametrize(
    ("regularizer", "gammas", "named"),
    [("exact", [5.0], False), ("capacity", [5.0], False), ("exact,kl", [1.0], True), ("exact", [5.0, 6.0], True)],
)
def test_a_gamma_is_shown_if_it_counts_or_tells_rows_apart(regularizer, gammas, named):
    run = run_of(*(replace(result("a", 5, 1.0, gamma=gamma), regularizer=regularizer) for gamma in gammas))
    problems = [row[0] for row in winners(as_shown(run).results).rows]
    assert ["γ" in problem for problem in problems] == [named] * len(gammas)


def tables_by_name(*results):
    return {table.name: table for table in tables_of(as_shown(run_of(*results)))}


@pytest.mark.parametrize("problems", [["random"], ["random", "clouds"]])
def test_a_column_has_a_table_only_if_the_run_has_it(problems):
    plain = [result(solver, 5, 1.0, problem=problem) for problem in problems for solver in "ab"]
    figures = {"iterations": 120, "first_time_s": 2.5, "peak_device_memory_mb": 766.0, "plan_error": 3e-4}
    tables = tables_by_name(replace(plain[0], **figures, metrics={"restarts": 3, "mode": "log"}), *plain[1:])
    assert {name: tables[name].rows[0][-1] for name in tables.keys() - tables_by_name(*plain).keys()} == {
        "iterations": "120",
        "first-time": "2.50",
        "device-memory": "766",
        "plan-error": "3.0e-04",
        "metrics": "log",
    }
    assert tables["metrics"].header[-2:] == ["restarts", "mode"]


def test_a_metric_sums_up_its_seeds():
    seeds = [
        replace(result("a", 5, 1.0), seed=k, seeded=True, metrics={"steps": k * k, "how": "xyx"[k]}) for k in range(3)
    ]
    assert tables_by_name(*seeds)["metrics"].rows[0][2:] == ["1 (0 to 4)", "x, y"]


def test_problems_that_differ_in_epsilon_are_kept_apart():
    results = [
        replace(result("lbfgsb", 501, seconds), epsilon=epsilon) for epsilon, seconds in ((0.1, 1.0), (0.01, 2.0))
    ]
    tables = tables_by_name(*results)
    assert (tables["time"].header, tables["time"].rows) == (
        ["solver", "ε = 0.1", "ε = 0.01"],
        [["lbfgsb", "1.00", "2.00"]],
    )
    assert "paper-time" not in tables


def test_an_exact_solver_does_not_fail_on_entropic_problems():
    results = [
        replace(result(solver, n, 1.0, "unsupported" if epsilon and solver == "c" else "solved"), epsilon=epsilon)
        for epsilon in (None, 0.1)
        for solver in "abc"
        for n in (5, 6)
    ]
    fields = {name: "".join(times) for name, times in contests(results).items()}
    assert fields == {" on quadratic": "abc", " on quadratic with ε": "ab"}


@pytest.mark.parametrize(
    ("devices", "names"),
    [
        (["cpu", ""], ["a", "b"]),
        (["cuda (H200)"] * 2, ["a", "b"]),
        (["cpu", "cuda (H200)"], ["a (CPU)", "b (GPU)"]),
        (["", "cuda (H200)"], ["a", "b (GPU)"]),
        (["cuda (A100)", "cuda (H200)"], ["a (A100)", "b (H200)"]),
    ],
)
def test_devices_are_never_mixed_in_silence(devices, names):
    results = [replace(result(solver, 5, 1.0), device=device) for solver, device in zip("ab", devices, strict=True)]
    results += [result(solver, 6, None, "skipped") for solver in "ab"]
    tables = tables_by_name(*results)
    assert [row[0] for row in tables["time"].rows] == [row[0] for row in tables["summary"].rows] == names
    assert any("H200" in note for note in tables["time"].notes) == ("cuda (H200)" in devices)
    assert bool(warnings_of(run_of(*results))) == (names != ["a", "b"])


def test_one_solver_on_two_devices_has_a_row_for_each():
    devices = ["cpu", "cuda (H200)"]
    whole = merged(
        [(device, run_of(replace(result("a", n, 1.0), device=device))) for n, device in enumerate(devices, 5)]
    )
    assert [each.solver for each in as_shown(picked(whole, ["a"])).results] == ["a (CPU)", "a (GPU)"]
    assert [each.device for each in picked(whole, ["a (GPU)"]).results] == devices[1:]


@pytest.fixture
def mixed():
    solvers = ["Ours[a=1, b=2]", "Ours[a=1, b=3]", "forest"]
    return run_of(*(result(solver, 5, 1.0, problem=name) for name in ("p[k=1]", "q") for solver in solvers))


@pytest.mark.parametrize(
    ("solvers", "problems", "kept"),
    [(["Ours"], [], [0, 1, 3, 4]), (["Ours[b=3.0]", "forest"], ["p"], [1, 2]), ([], ["q"], [3, 4, 5])],
)
def test_a_name_picks_each_setting_that_fits_it(mixed, solvers, problems, kept):
    assert picked(mixed, solvers, problems).results == [mixed.results[k] for k in kept]


def test_a_pick_says_so_and_loses_nothing(mixed, cli, rows, tmp_path):
    save_run(mixed, tmp_path / "out")
    done = cli("report out --solvers forest --problem q")
    for text in (done.out, (tmp_path / "out" / "report.html").read_text()):
        assert "Ours" not in text and "1 of the run" in text
    assert (len(rows()), load_run(tmp_path / "out")) == (6, mixed)
    for _ in range(2):
        write_report("out", "part", solvers="forest", problems=["q"])
    assert len(rows("part")) == 1
    assert (tmp_path / "part" / "report.html").read_bytes() == (tmp_path / "out" / "report.html").read_bytes()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--solvers Ours[b=4]", "no solver 'Ours[b=4]'; it has"),
        ("--problem r --out new", "no problem 'r'"),
        ("--solvers forest --problem q", "none of these solvers"),
        ("--out other", "already holds results"),
    ],
)
def test_a_bad_pick_is_refused(mixed, cli, tmp_path, options, said):
    mixed.results.pop()
    for name in ("out", "other"):
        save_run(mixed, tmp_path / name)
    done = cli(f"report out {options}")
    assert (done.code, said in done.err) == (2, True)
    assert not [*tmp_path.glob("*/report.md"), *tmp_path.glob("new")]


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
        ({"device": "cuda (H200)"}, 0, "devices differ"),
    ],
)
def test_diff(run, cli, tmp_path, change, code, said):
    run.results[0].device = "cpu"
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
