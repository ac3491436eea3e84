"""`compare`: run solvers on problems, and write the tables."""

import argparse
import itertools
from datetime import datetime
from pathlib import Path
from typing import Any

from harness.cli.inputs import add_inputs, instances_from
from harness.cli.options import add_rules, rules_from, whole
from harness.cli.study import Study

DEFAULT_SOLVERS = [
    "forest",
    *("project-forget", "lbfgsb", "mosek-primal", "mosek-dual", "cplex-dual", "cplex-primal", "projected-gradient"),
    *("piqp-primal", "piqp-dual", "celer"),
]


def add_to(commands: Any) -> None:
    parser = commands.add_parser("compare", help="run solvers on problems, and write certified tables")
    parser.set_defaults(run=run)
    add = parser.add_argument_group("the run").add_argument
    add("--study", type=Path, metavar="FILE", help="a TOML file with the problems, the solvers and the rules")
    add("--out", type=Path, metavar="DIR", help="(default: a new folder under results/)")
    add("--resume", action="store_true", help="do only the cases that the run in --out lacks")
    add("--scheduler", metavar="ADDRESS", help="run the cases on this Dask cluster")
    _add_solvers_and_rules(parser)
    add_inputs(parser, several=True)


def _add_solvers_and_rules(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the solvers").add_argument
    add(
        "--solvers",
        nargs="+",
        default=DEFAULT_SOLVERS,
        metavar="SOLVER",
        help="names, FILE.py:FUNCTION for your own, or all for whatever is installed and applies "
        "(default: forest, the paper's seven, PIQP's two, and celer)",
    )
    add("--repeats", type=whole(1), default=1, help="least runs of each case; quick ones get more (default: 1)")
    add("--no-skip", action="store_true", help="try larger sizes even if smaller ones show them to be out of reach")
    add("--trace", action="store_true", help="record certified gap against time, in one more run of each case")
    add_rules(parser)


def run(options: argparse.Namespace) -> int:
    from harness.cli.report import print_tables
    from harness.run.conduct import conduct

    if options.resume and not options.out:
        raise ValueError("--resume needs --out, the folder of the run to go on with")
    if options.study:
        study = Study(options.study, _add_solvers_and_rules)
        shared, instances, recorded = study.shared(options.typed), study.instances(), {"study": options.study.name}
    else:
        shared, instances = options, instances_from(options)
        recorded = {name: getattr(options, name) for name in ("normalize", "metric")}
        recorded |= {"data_name": instances[0].problem} if instances[0].data else {}
    folder = options.out or _new_folder()
    stored = conduct(
        instances,
        shared.solvers,
        rules_from(shared, repeats=shared.repeats, trace=shared.trace),
        folder,
        resume=options.resume,
        skip=not shared.no_skip,
        scheduler=options.scheduler,
        recorded=recorded,
    )
    print_tables(stored, folder)
    return 0


def _new_folder() -> Path:
    stamp = datetime.now().strftime("%Y-%m-%d-%H%M%S")
    candidates = (Path("results", stamp + (f"-{k}" if k else "")) for k in itertools.count())
    return next(folder for folder in candidates if not folder.exists())
