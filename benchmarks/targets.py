"""The speed and memory targets of our own solvers. Each speed is a ratio of two times from this one run.

    python -m benchmarks.targets [--dotmark DIR] [--out FILE]

It takes about fifteen minutes, needs the `rivals` extra, and should have the machine to itself.
"""

import argparse
import math
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harness.cases import Case, Instance, Rules
from harness.files import write_atomically
from harness.measure import memory
from harness.measure.supervisor import measure
from harness.provenance import commit, hardware
from harness.report.document import Block, Heading, Paragraph, Strong, Table
from harness.report.markdown import to_markdown
from harness.units import MB, three_digits
from problems import Problem, certify, clouds, gaussian, random
from problems.readers.dataset import read_images
from problems.readers.hints import Hints
from solvers import Settings, solve, solver_names
from solvers.registry import find_adapter

GAP = {"forest": 1e-9, "project-forget": 1e-6}
Timer = Callable[[], float]


class Target(NamedTuple):
    work: str
    measured: str
    figure: float
    relation: str
    bound: float

    def row(self) -> list[str]:
        met = self.figure <= self.bound if self.relation == "≤" else self.figure >= self.bound
        verdict = "met" if met else Strong("missed")
        return [self.work, self.measured, three_digits(self.figure), f"{self.relation} {self.bound:g}", verdict]


def timer(function: Callable[[], object]) -> Timer:
    def run() -> float:
        started = time.perf_counter()
        function()
        return time.perf_counter() - started

    return run


def solving(solver: str, problem: Problem) -> Timer:
    """Our solvers repeat exactly, so the answer is judged once, in what is also the warm-up."""
    adapter = find_adapter(solver)
    certificate = certify(problem, adapter.solve(problem, Settings()))
    if not certificate.meets(gap_tol=GAP[solver]):
        raise SystemExit(f"{solver} did not solve {problem}: {certificate}")
    return timer(lambda: adapter.solve(problem, Settings()))


def ratio(work: str, ours: Timer, theirs: Timer, bound: float, repeats: int) -> Target:
    """The two take turns, so that a slow spell of the machine falls on both."""
    mine, other = map(statistics.median, zip(*((ours(), theirs()) for _ in range(repeats)), strict=True))
    return Target(work, f"{three_digits(mine)} s / {three_digits(other)} s", mine / other, "≤", bound)


def against_one_pass() -> Iterator[Target]:
    problem = gaussian(5001).densified()
    one_pass = timer(partial(problem.cost.dense().min, axis=1))
    for solver, bound in (("forest", 25), ("project-forget", 100)):
        yield ratio(f"{solver} / C.min(axis=1), dense Gaussian 5001", solving(solver, problem), one_pass, bound, 9)


def isolated(solver: str, time_limit: float = 120.0) -> float:
    """The harness's time on the dense Gaussian of size 1001, or infinity if it was not solved."""
    instance = Instance("gaussian", 1001, 1001, 1000.0, dense=True)
    result = measure(Case(instance, solver, Rules(time_limit=time_limit, memory_limit=8 * 10**9))).result
    print(f"  {solver}: {result.status}, {result.time_s} s", file=sys.stderr)
    return result.time_s if result.solved and result.time_s else math.inf


def against_outside_solvers() -> Iterator[Target]:
    """Every rival gets as long as the best so far. The winner and PIQP then take turns with ours."""
    fastest, best = "", 120.0
    rivals = [name for name in solver_names() if not find_adapter(name).compiled]
    for name in dict.fromkeys(["celer", *rivals]):
        fastest, best = min((fastest, best), (name, isolated(name, best)), key=lambda entry: entry[1])
    turns = list(dict.fromkeys(["forest", fastest, "project-forget", "piqp-primal"]))
    rounds = [{name: isolated(name) for name in turns} for _ in range(3)]
    seconds = {name: statistics.median(times[name] for times in rounds) for name in turns}
    for solver, bound in (("forest", 5000), ("project-forget", 1000)):
        for rival in dict.fromkeys([fastest, "piqp-primal"]):
            label = f"{rival} (the fastest outside solver)" if rival == fastest else rival
            measured = f"{three_digits(seconds[rival])} s / {three_digits(seconds[solver])} s"
            factor = seconds[rival] / seconds[solver]
            yield Target(f"{label} / {solver}, dense Gaussian 1001", measured, factor, "≥", bound)


def against_emd(dotmark: Path | None) -> Iterator[Target]:
    import ot

    problems = {
        "random 2000, γ = 1e2": random(2000, 1e2),
        "random 2000, γ = 1e5": random(2000, 1e5),
        "clouds 4096, γ = 1e4": clouds(4096, 1e4),
    }
    for source in sorted(dotmark.glob("*/data64_1001.csv")) if dotmark else []:
        problem = read_images(source, source.with_name("data64_1002.csv"), "sqeuclidean", Hints()).problem(
            1e3, "quadratic"
        )
        problems[f"DOTmark {source.parent.name} 64 × 64, γ = 1e3"] = problem
    for name, problem in problems.items():
        stored = problem.densified()  # both get the same matrix
        emd = partial(ot.emd, stored.a.copy(), stored.b.copy(), stored.cost.dense().copy(), numItermax=10**9)
        yield ratio(f"forest / POT's balanced emd, {name}", solving("forest", stored), timer(emd), 1, 3)


def against_itself() -> Iterator[Target]:
    large, small = (solving("forest", gaussian(n)) for n in (1_000_001, 100_001))
    yield ratio("forest, Gaussian on a line, 1,000,001 / 100,001", large, small, 15, 7)
    quadratic = solving("forest", random(2000, 1e4))
    for name in ("exponential", "entropy"):
        other = solving("forest", random(2000, 1e4, regularizer=name))
        yield ratio(f"forest, random 2000, γ = 1e4, {name} / quadratic", other, quadratic, 5, 5)


def whole_process(solver: str, make: Callable[[], Problem]) -> tuple[float, float]:
    seconds = timer(lambda: solve(make(), solver, gap_tol=GAP[solver]))()
    return seconds, memory.peak() / MB


def in_little_memory() -> Iterator[Target]:
    for solver, name, make, bound in (
        ("project-forget", "Gaussian on a line, 10,001", partial(gaussian, 10_001), 300),
        ("project-forget", "Gaussian on a line, 20,001", partial(gaussian, 20_001), 300),
        ("forest", "Gaussian on a line, 1,000,001", partial(gaussian, 1_000_001), 1000),
        ("forest", "clouds 50,000, γ = 1e4", partial(clouds, 50_000, 1e4), 1000),
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, megabytes = process.submit(whole_process, solver, make).result()
        measured = f"{three_digits(seconds)} s, judge included"
        yield Target(f"{solver}, peak MB of the whole process, {name}", measured, megabytes, "≤", bound)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--dotmark", type=Path, metavar="DIR", help="DOTmark's folder of image classes")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the table here too")
    options = parser.parse_args()
    rows = []
    for group in (
        against_one_pass(),
        against_emd(options.dotmark),
        against_itself(),
        in_little_memory(),
        against_outside_solvers(),
    ):
        for target in group:
            rows.append(target.row())
            print(*rows[-1], sep=" | ", file=sys.stderr)
    blocks: list[Block] = [
        Heading("Targets", 1),
        Paragraph(f"Written by benchmarks/targets.py on {hardware()}, at commit {commit()}. Times are medians."),
        Table("Every timed answer was certified", ["work", "measured", "figure", "target", ""], rows, labels=2),
    ]
    print(to_markdown(blocks))
    if options.out:
        write_atomically(options.out, to_markdown(blocks))


if __name__ == "__main__":
    main()
