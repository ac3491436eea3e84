"""What the figures hold, read from their axes. Saving them is slow, and the tests of whole reports do that."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from test_reports import result, run_of

from harness.measure.results import TracePoint
from harness.report import plotting
from harness.report.figures import KINDS, chart, growth_exponent, pictures_of
from harness.report.figures.convergence import over_seeds
from harness.report.figures.error_scale import ErrorScale
from harness.report.figures.looks import COLOUR_OF, looks_of
from harness.report.plotting import mark_sizes, panels
from solvers.registry import all_adapters


@pytest.fixture
def draw(monkeypatch):
    """Each figure's axes by its name."""
    figures = []

    def keep(name, caption, figure, dpi):
        figures.append(figure)
        return plotting.picture(name, caption, figure)

    def draw(*results):
        figures.clear()
        names = [picture.name for picture in pictures_of(run_of(*results))]
        assert all(name.startswith(KINDS) for name in names)  # or it would be left behind when it is outdated
        return {name: figure.axes[0] for name, figure in zip(names, figures, strict=True)}

    monkeypatch.setattr(chart, "picture", keep)
    monkeypatch.setattr(chart, "mark_sizes", lambda axes, sizes: None)
    for slow in ("savefig", "draw_without_rendering"):
        monkeypatch.setattr(plotting.Figure, slow, lambda *arguments, **options: None)
    return draw


def legend_of(axes):
    return [text.get_text() for text in axes.figure.legends[0].texts]


def seeded(result, seed, **changes):
    return replace(result, seed=seed, seeded=True, **changes)


def test_only_figures_with_data_are_drawn(draw):
    def kinds(*results):
        return [name.split("-gaussian")[0] for name in draw(*results)]

    small, large = result("a", 5, 1.0), result("a", 6, 2.0)
    assert kinds(small, result("b", 5, 1.0)) == []
    assert kinds(small, large, result("b", 5, 1.0), result("b", 6, 1.0))[2:] == ["performance-profile"]
    assert kinds(small, result("a", 5, 2.0, gamma=1.0)) == ["time-vs-gamma"]
    counted = [replace(each, iterations=9, peak_device_memory_mb=7.0) for each in (small, large)]
    assert kinds(*counted) == ["time-vs-n", "memory-vs-n", "device-memory-vs-n", "iterations-vs-n"]
    assert kinds(replace(small, trace=[TracePoint(1.0, 0.1, 0.1, 0.0)])) == ["error-vs-time"]
    entropic = [replace(small, epsilon=epsilon, plan_error=0.1) for epsilon in (0.1, 0.01)]
    assert kinds(*entropic) == ["time-vs-epsilon", "time-vs-error", "time-vs-plan-error"]


def test_no_figure_has_a_gamma_that_means_nothing(draw):
    def balanced(n, gamma):
        return replace(result("a", n, 1.0, gamma=gamma), regularizer="exact")

    assert list(draw(balanced(5, 1.0), balanced(6, 1.0))) == ["time-vs-n-gaussian-exact", "memory-vs-n-gaussian-exact"]
    assert not draw(balanced(5, 2.0), balanced(5, 3.0))


def test_a_line_is_the_median_in_a_band_of_the_seeds_with_its_exponent_set(draw):
    results = [
        seeded(result("_a$b$", n, factor * n**2), seed) for n in (10, 20) for seed, factor in enumerate([1, 2, 9])
    ]
    axes = draw(*results)["time-vs-n-gaussian-quadratic-gamma-1000"]
    assert axes.lines[0].get_xydata().tolist() == [[10, 200], [20, 800]]
    corners = {tuple(corner) for corner in axes.collections[0].get_paths()[0].vertices}
    assert corners == {(10, 100), (10, 900), (20, 400), (20, 3600)}
    assert legend_of(axes) == [r"_a\$b\$, $\mathregular{n^{2.00}}$"]


def test_one_convergence_plot_has_all_seeds_and_an_exact_solver_does_not_stretch_it(draw):
    results = [result("exact", 5, 0.5) for _ in range(3)]
    results = [seeded(each, seed, trace=[TracePoint(0.5, 1e-15, 1e-15)]) for seed, each in enumerate(results)]
    for seed, error in enumerate([2e-3, 2e-4, 2e-5]):
        trace = [TracePoint(1.0, 1.0, 0.5, 0.1), TracePoint(1.5, np.inf, np.inf), TracePoint(2.0, 1.0, error, 1e-7)]
        results += [
            seeded(result(name, 5, 2.0), seed, trace=trace[: 3 * (seed < count)])
            for name, count in (("a", 3), ("b", 1))
        ]
    errors, infeasibilities = [axes for name, axes in draw(*results).items() if "-vs-time" in name]
    assert legend_of(errors) == ["exact", "a", "b, 1 of 3 seeds"]
    mark, _, line, _ = errors.lines
    assert line.get_ydata() == pytest.approx([0.5, 2e-4])
    ticks = {label.get_text(): label.get_position()[1] for label in errors.get_yticklabels()}
    assert 1e-8 < errors.get_ylim()[0] < ticks["exact"] == mark.get_ydata()[0] < 1e-6
    assert infeasibilities.lines[0].get_ydata() == pytest.approx([0.1, 1e-7])


def test_seeds_that_start_late_or_stop_early_do_not_bend_the_median():
    traces = [np.array(each, dtype=float) for each in ([[1, 2], [8, 1]], [[2, 8], [16, 4]], [[4, 8], [32, 2]])]
    times, lows, medians, highs = over_seeds(traces)
    assert times.tolist() == [1, 2, 4, 8]
    assert np.array([lows, medians, highs]) == pytest.approx(np.array([[8, 1, 1, 1], [8, 16, 8, 2], [8, 16, 32, 4]]))


def test_an_error_above_the_level_is_never_called_exact():
    scale = ErrorScale.of([1e-3, 1e-11, 1e-16], allowed=1e-12)
    assert scale.place(1e-11) == 1e-11
    assert scale.place(1e-16) == scale.place(0.0) < 1e-12


def test_time_against_error_follows_a_parameter_in_its_order(draw):
    results = [
        replace(result(f"a[how={how}, eps={eps}]", 5, 1 / eps), objective_error=eps / 10)
        for how in ("x", "y")
        for eps in (0.1, 0.001, 0.01)
    ]
    (axes,) = draw(*results, result("b[k=1]", 5, 1.0)).values()
    assert legend_of(axes) == ["a[how=x], by eps", "a[how=y], by eps", "b[k=1]"]
    first = next(line for line in axes.lines if len(line.get_xdata()) == 3)
    assert first.get_xydata() == pytest.approx(np.array([[1e-4, 1000], [1e-3, 100], [1e-2, 10]]))
    assert [text.get_text() for text in axes.texts][:3] == ["0.001", "0.01", "0.1"]


def test_a_solver_has_one_colour_in_every_report_and_a_look_of_its_own():
    def looks(*solvers):
        return looks_of([result(solver, 5, 1.0) for solver in solvers])

    alone, crowd = looks("Ours", "pot-emd"), looks("Theirs", *COLOUR_OF, "Ours[eps=1]", "Ours[eps=2] (GPU)")
    assert alone["pot-emd"]["color"] == crowd["pot-emd"]["color"]
    assert alone["Ours"]["color"] == crowd["Ours[eps=1]"]["color"] == crowd["Ours[eps=2] (GPU)"]["color"]
    assert len({repr(look) for look in crowd.values()}) == len(crowd)
    assert {name for name, adapter in all_adapters().items() if adapter.built_in} <= set(COLOUR_OF)


def test_the_growth_exponent_is_not_flattened_by_fixed_costs_at_small_sizes():
    assert growth_exponent([10, 100], [3, 300]) == pytest.approx(2)
    assert growth_exponent([1, 10, 100, 1000], [3, 3, 300, 30000]) == pytest.approx(2)


@pytest.mark.parametrize(
    "sizes", [[501, 1001, 5001], [25, 501, 1001, 5001, 10001, 20001], [5, 1000, 1001], list(range(100, 140))]
)
def test_sizes_on_an_axis_never_run_together(sizes):
    figure, axes = panels(size=(chart.WIDTH, chart.HEIGHT))
    axes.semilogx(sizes, sizes)
    mark_sizes(axes, sizes)
    figure.draw_without_rendering()
    labels = [label for label in axes.get_xticklabels(which="both") if label.get_text()]
    assert len(labels) >= 2
    assert f"{sizes[-1]:,}" in [label.get_text() for label in labels]
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(labels, 2))
