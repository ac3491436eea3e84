"""`compare`: run solvers on problems, and write the tables."""

import argparse
import itertools
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from harness.cases import GENERATED, Case, Instance
from harness.cli.options import add_rules, positive, rules_from, whole
from harness.units import format_size

PAPER_SOLVERS = [
    "project-forget",
    "lbfgsb",
    "mosek-primal",
    "mosek-dual",
    "cplex-dual",
    "cplex-primal",
    "projected-gradient",
]
DEFAULT_SOLVERS = ["forest", *PAPER_SOLVERS, "piqp-primal", "piqp-dual"]


def add_to(commands: Any) -> None:
    parser = commands.add_parser("compare", help="run solvers on problems, and write certified tables")
    parser.set_defaults(run=run)
    add = parser.add_argument_group("what to compare (several values make a grid)").add_argument
    add("--problem", nargs="+", choices=GENERATED, default=["gaussian"], help="(default: gaussian, the paper's)")
    add("--n", nargs="+", type=whole(1), default=[501, 1001, 5001], help="sizes (default: 501 1001 5001)")
    add("--gamma", nargs="+", type=positive, default=[1000.0], help="(default: 1000)")
    add(
        "--solvers",
        nargs="+",
        default=DEFAULT_SOLVERS,
        metavar="SOLVER",
        help=f"(default: {' '.join(DEFAULT_SOLVERS)})",
    )
    add("--seed", type=whole(0), default=0, help="of the random problems (default: 0)")
    add("--dense", action="store_true", help="hand every solver the stored matrix, as the paper did")
    add_rules(parser)
    add = parser.add_argument_group("the run").add_argument
    add("--repeats", type=whole(1), default=1, help="least runs of each case; quick ones get more (default: 1)")
    add("--no-skip", action="store_true", help="try larger sizes even after a solver has hit a limit")
    add("--out", type=Path, metavar="DIR", help="(default: a new folder under results/)")


def run(options: argparse.Namespace) -> int:
    from harness.cli.report import print_tables
    from harness.provenance import provenance
    from harness.runner import run_cases
    from harness.store import RUN_FILE, Run, locked, refuse_to_overwrite
    from solvers.registry import find_adapter

    solvers = list(dict.fromkeys(find_adapter(name).name for name in options.solvers))
    rules = rules_from(options, repeats=options.repeats)
    cases = [Case(instance, solver, rules) for instance in _instances(options) for solver in solvers]
    grid = {name: getattr(options, name) for name in ("problem", "n", "gamma", "seed", "dense", "no_skip")}
    stored = Run([provenance({**grid, "solvers": solvers, **asdict(rules)})])
    folder = options.out or _new_folder()
    with locked(folder):
        refuse_to_overwrite(folder, [RUN_FILE, "results.csv", "report.md"])
        try:
            run_cases(cases, stored, folder, skip=not options.no_skip)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"the finished cases are in {folder}") from None
    print_tables(stored, folder)
    return 0


def _instances(options: argparse.Namespace) -> list[Instance]:
    from harness.measure.memory import usable_memory

    grid = itertools.product(dict.fromkeys(options.problem), dict.fromkeys(options.gamma), sorted(set(options.n)))
    instances = [Instance(name, n, n, gamma, seed=options.seed, dense=options.dense) for name, gamma, n in grid]
    largest = max(instances, key=Instance.bytes_needed)
    if largest.bytes_needed() > usable_memory():
        raise ValueError(
            f"{largest.problem} at n = {largest.n} would need {format_size(largest.bytes_needed())} of memory, "
            f"and {format_size(usable_memory())} is free"
        )
    return instances


def _new_folder() -> Path:
    stamp = datetime.now().strftime("%Y-%m-%d-%H%M%S")
    candidates = (Path("results", stamp + (f"-{k}" if k else "")) for k in itertools.count())
    return next(folder for folder in candidates if not folder.exists())
