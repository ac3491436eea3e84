"""What the speed benchmark measures: a function for each table."""

import math
import statistics
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.families import nudged
from benchmarks.timing import (
    SEEDS,
    Folders,
    Row,
    Work,
    in_a_new_process,
    in_turn,
    isolated,
    ratio,
    seconds,
    solver_alone,
    waited_for,
)
from harness.cases.instance import Instance
from harness.units import three_digits
from problems import Problem, certify, clouds, gaussian, images, random
from problems.hints import Hints
from problems.readers.dataset import read_images
from solvers import solve, solver_names
from solvers.registry import find_adapter

FAR = {"quadratic, γ = 1e9": (1e9, "quadratic"), "exact": (None, "exact")}
PIVOTS = 2**31 - 1


def _as(problem: Problem, gamma: float | None, regularizer: str) -> Problem:
    return Problem(problem.a, problem.b, problem.cost, gamma, regularizer)


def _balanced(emd: Callable[..., object], problem: Problem) -> Work:
    """The matrix is built beforehand, off the rival's clock."""
    return partial(emd, problem.a.copy(), problem.b.copy(), problem.cost.dense().copy(), numItermax=PIVOTS)


def _dotmark(folder: Path | None) -> dict[str, Problem]:
    sources = sorted(folder.glob("*/data64_1001.csv")) if folder else []
    pairs = {
        path.parent.name: read_images(path, path.with_name("data64_1002.csv"), "sqeuclidean", Hints())
        for path in sources
    }
    return {name: data.problem(1e3, "quadratic") for name, data in pairs.items()}


def mass_travels_far(folders: Folders) -> Iterator[Row]:
    """sparse-ot's time for balanced transport over that of solve(), judge included"""
    import sparse_ot

    families = {
        "DOTmark 64 × 64, five classes": list(_dotmark(folders.dotmark).values()),
        "images 64 × 64": [images(4096, seed=seed) for seed in SEEDS],
        "clouds 4096": [clouds(4096, seed=seed) for seed in SEEDS],
        "random 2000": [random(2000, seed=seed) for seed in SEEDS],
    }
    for family, problems in families.items():
        times: dict[str, list[tuple[float, float]]] = {}
        for problem in problems:
            forms = {"": problem, **({", stored": problem.densified()} if family == "clouds 4096" else {})}
            works = {
                f"{family}{form}, {name}": waited_for(_as(own, *FAR[name]))
                for form, own in forms.items()
                for name in FAR
            }
            theirs = seconds(_balanced(sparse_ot.emd, problem))
            for name, ours in zip(works, in_turn(*works.values(), repeats=3), strict=True):
                times.setdefault(name, []).append((theirs, ours))
        yield from (ratio(name, pairs) for name, pairs in times.items())


def _few_and_many(many: int, seed: int, turned: bool, regularizer: str) -> Problem:
    rng = np.random.default_rng(seed)
    sets = rng.standard_normal((7, 2)), rng.standard_normal((many, 2))
    return Problem.from_points(sets[turned], sets[not turned], gamma=1e7, regularizer=regularizer)


def growth(folders: Folders) -> Iterator[Row]:
    """The time of solve() on a larger problem over that on a smaller one"""
    for name, (gamma, regularizer) in {**FAR, "kl, γ = 1e9": (1e9, "kl")}.items():
        times = []
        for seed in SEEDS:
            works = (waited_for(images(k * k, gamma, seed=seed, regularizer=regularizer)) for k in (128, 256, 512))
            times.append(in_turn(*works, repeats=3))
        yield ratio(f"images, 256 / 128 a side, {name}", ((own[1], own[0]) for own in times))
        yield ratio(f"images, 512 / 256 a side, {name}", ((own[2], own[1]) for own in times))
    for name, (gamma, regularizer) in FAR.items():
        pairs = (
            [waited_for(clouds(n, gamma, seed=seed, regularizer=regularizer)) for n in (65_536, 16_384)]
            for seed in SEEDS
        )
        yield ratio(f"clouds, 65,536 / 16,384, {name}", (in_turn(*pair, repeats=1) for pair in pairs))
    for regularizer in ("quadratic", "exact"):
        for turned, shapes in enumerate(("7 × 80,000 / 7 × 8,000", "80,000 × 7 / 8,000 × 7")):
            pairs = (
                [waited_for(_few_and_many(n, seed, bool(turned), regularizer)) for n in (80_000, 8000)]
                for seed in SEEDS
            )
            yield ratio(f"points, {shapes}, {regularizer}, γ = 1e7", (in_turn(*pair, repeats=5) for pair in pairs))
    for regularizer in ("quadratic", "entropy"):
        with warnings.catch_warnings(action="ignore"):  # that entropy's zero costs get a floor
            lines = [solver_alone("forest", gaussian(n, regularizer=regularizer)) for n in (1_000_001, 100_001)]
        yield ratio(
            f"Gaussian on a line, 1,000,001 / 100,001, {regularizer}, solver alone", [in_turn(*lines, repeats=3)]
        )


def yardsticks(folders: Folders) -> Iterator[Row]:
    """Our time over that of a yardstick"""
    import ot

    problem = gaussian(5001).densified()
    for solver in ("forest", "project-forget"):
        times = in_turn(solver_alone(solver, problem), partial(problem.cost.dense().min, axis=1), repeats=9)
        yield ratio(f"{solver} alone / C.min(axis=1), dense Gaussian 5001", [times])
    for regularizer in ("quadratic", "exact"):
        for n in (12, 110):
            small = [random(n, 1e3, seed=seed, regularizer=regularizer) for seed in range(5)]
            pairs = (in_turn(waited_for(each), _balanced(ot.emd, each), repeats=101) for each in small)
            yield ratio(f"solve() / POT's emd, random {n}, {regularizer}, γ = 1e3", pairs)
        sets = [np.random.default_rng(seed).standard_normal((2, 20_000, 50)) for seed in SEEDS]
        works = (
            (waited_for(Problem.from_points(x, y, gamma=1e6, regularizer=regularizer)), partial(np.matmul, x, y.T))
            for x, y in sets
        )
        yield ratio(
            f"solve() / x @ y.T, 20,000 points with 50 axes, {regularizer}, γ = 1e6",
            (in_turn(*pair, repeats=1) for pair in works),
        )
    for gamma in (1.0, 10.0):
        blurred = []
        for each in (clouds(1000, gamma, seed=seed, regularizer="kl") for seed in SEEDS):
            sinkhorn = partial(ot.sinkhorn_unbalanced, each.a, each.b, each.cost.dense(), 0.02, gamma)
            with warnings.catch_warnings(action="ignore"):
                blurred.append(in_turn(waited_for(each), sinkhorn, repeats=3))
        yield ratio(f"solve() / POT's Sinkhorn at ε = 0.02, clouds 1000, kl, γ = {gamma:g}", blurred)


def mass_stays_near(folders: Folders) -> Iterator[Row]:
    """forest alone, on the quadratic, over POT's balanced emd on the same stored matrix"""
    import ot

    families = {
        "random 2000, γ = 1e2": random(2000, 1e2),
        "random 2000, γ = 1e5": random(2000, 1e5),
        "clouds 4096, γ = 1e4": clouds(4096, 1e4),
    }
    families |= {f"DOTmark {name} 64 × 64, γ = 1e3": problem for name, problem in _dotmark(folders.dotmark).items()}
    for name, problem in families.items():
        ours = in_turn(solver_alone("forest", problem.densified()), repeats=3)
        yield ratio(name, [(*ours, seconds(_balanced(ot.emd, problem)))])


def _nudged(problem: Problem, what: str) -> Problem:
    if what == "γ":
        return Problem(problem.a, problem.b, problem.cost, 1.01 * problem.gamma, problem.regularizer)
    return nudged(problem, what, 0.01)


def against_itself(folders: Folders) -> Iterator[Row]:
    """forest against itself"""
    for gamma, names in ((1e4, ("exponential", "entropy")), (1e9, ("kl", "tv", "exact"))):
        for name in names:
            pairs = (
                [solver_alone("forest", random(2000, gamma, seed=seed, regularizer=own)) for own in (name, "quadratic")]
                for seed in SEEDS
            )
            yield ratio(
                f"random 2000, γ = {gamma:.0e}, {name} / quadratic".replace("e+0", "e"),
                (in_turn(*pair, repeats=5) for pair in pairs),
            )
    for regularizer, what in (("quadratic", "masses"), ("quadratic", "γ"), ("exact", "masses")):
        times = []
        for problem in (random(2000, 1e5, seed=seed, regularizer=regularizer) for seed in SEEDS):
            changed = _nudged(problem, what)
            times.append(in_turn(waited_for(changed), waited_for(changed, solve(problem)), repeats=15))
        yield ratio(f"cold / from a start, {what} changed by 1 %, random 2000, {regularizer}, γ = 1e5", times)
    for name, problem in (("images 256 × 256", images(256**2, 1e9)), ("clouds 16,384", clouds(16_384, 1e9))):
        solution = solve(problem)
        yield ratio(
            f"the judge / solve(), {name}, γ = 1e9",
            [in_turn(partial(certify, problem, solution), waited_for(problem), repeats=1)],
        )


def _six_pairs_each(n: int, gamma: float) -> Problem:
    rng = np.random.default_rng(0)
    columns = (np.arange(n)[:, None] + rng.integers(n // 6, size=(n, 6)) + n // 6 * np.arange(6)) % n
    return Problem.from_sparse(
        sparse.coo_array((rng.random(6 * n), (np.arange(n).repeat(6), columns.ravel()))), gamma=gamma
    )


def peak_memory(folders: Folders) -> Iterator[Row]:
    """Peak MB of a whole process that calls solve()"""
    for solver, name, make in (
        ("project-forget", "Gaussian on a line, 10,001", partial(gaussian, 10_001)),
        ("project-forget", "Gaussian on a line, 20,001", partial(gaussian, 20_001)),
        ("forest", "Gaussian on a line, 1,000,001", partial(gaussian, 1_000_001)),
        ("forest", "clouds 50,000, γ = 1e4", partial(clouds, 50_000, 1e4)),
        ("forest", "images 512 × 512, exact", partial(images, 512**2, None, regularizer="exact")),
        ("forest", "images 1024 × 1024, exact", partial(images, 1024**2, None, regularizer="exact")),
        ("forest", "300,000 nodes a side with six random pairs each, γ = 1e5", partial(_six_pairs_each, 300_000, 1e5)),
    ):
        taken, megabytes = in_a_new_process(solver, make)
        yield Row(f"{solver}, {name}", f"in {three_digits(taken)} s", three_digits(megabytes))


def _rivals(regularizer: str) -> list[str]:
    adapters = map(find_adapter, solver_names())
    return [adapter.name for adapter in adapters if not adapter.compiled and regularizer in adapter.regularizers]


def against_outside_solvers(folders: Folders) -> Iterator[Row]:
    """An outside solver's time over ours, both as the harness measures them"""
    instance, fastest, best = Instance("gaussian", 1001, 1001, 1000.0, dense=True), "", 120.0
    for name in dict.fromkeys(["celer", *_rivals("quadratic")]):  # each gets as long as the best so far
        fastest, best = min((fastest, best), (name, isolated(instance, name, best)), key=lambda entry: entry[1])
    rounds = [{name: isolated(instance, name) for name in ("forest", fastest, "project-forget")} for _ in range(5)]
    times = {name: statistics.median(own[name] for own in rounds) for name in rounds[0]}
    times.setdefault("piqp-primal", isolated(instance, "piqp-primal"))
    for solver in ("forest", "project-forget"):
        for rival in dict.fromkeys([fastest, "piqp-primal"]):
            label = f"{rival} (the fastest)" if rival == fastest else rival
            yield ratio(f"{label} / {solver}, dense Gaussian 1001", [(times[rival], times[solver])])
    for gamma in (1.0, 10.0):
        instance = Instance("clouds", 1000, 1000, gamma, "kl")
        ours, work = isolated(instance, "forest"), f"the fastest / forest, clouds 1000, kl, γ = {gamma:g}"
        best = min(isolated(instance, name, 1000 * ours) for name in _rivals("kl"))
        none = Row(work, f"none reached the level in {three_digits(1000 * ours)} s", "over 1,000")
        yield ratio(work, [(best, ours)]) if best < math.inf else none


TABLES = (mass_travels_far, growth, yardsticks, mass_stays_near, against_itself, peak_memory, against_outside_solvers)
