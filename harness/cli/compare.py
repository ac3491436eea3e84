"""`compare`: run solvers on problems, and write the tables."""

import argparse
import itertools
from datetime import datetime
from pathlib import Path
from typing import Any

from harness.cli.inputs import add_inputs, instances_from, source_of_costs
from harness.cli.options import add_rules, positive, rules_from, whole

DEFAULT_SOLVERS = [
    "forest",
    *("project-forget", "lbfgsb", "mosek-primal", "mosek-dual", "cplex-dual", "cplex-primal", "projected-gradient"),
    *("piqp-primal", "piqp-dual", "celer"),
]
ENTROPIC_SOLVERS = ["sinkhorn", "pot-sinkhorn", "ott-sinkhorn", "geomloss"]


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
        metavar="SOLVER",
        help="names, FILE.py:FUNCTION or run:COMMAND for your own, or all for whatever is installed and applies; "
        "each may be written as 'NAME=SOLVER[key=value, key=[1, 2]]' "
        "(default: forest, the paper's seven, PIQP's two, and celer; with --epsilon, the four Sinkhorn solvers)",
    )
    add(
        "--levels",
        nargs="+",
        type=positive,
        metavar="LEVEL",
        help="run at each --gap-tol, with a hundredth of it as --tol unless that is given",
    )
    add("--repeats", type=whole(1), default=1, help="least runs of each case; quick ones get more (default: 1)")
    add("--no-skip", action="store_true", help="try larger sizes even if smaller ones show them to be out of reach")
    add("--trace", action="store_true", help="record the objective's error against time, in one more run of each case")
    add_rules(parser)


def run(options: argparse.Namespace) -> int:
    from harness.cases.entrants import entrants_of
    from harness.cli.report import print_tables
    from harness.cli.study import Study
    from harness.run.conduct import conduct

    if options.resume and not options.out:
        raise ValueError("--resume needs --out, the folder of the run to go on with")
    if options.study:
        study = Study(options.study, _add_solvers_and_rules)
        shared, instances, recorded = study.shared(options.typed), study.instances(), {"study": options.study.name}
    else:
        shared, instances = options, instances_from(options)
        recorded = {name: getattr(options, name) for name in ("normalize", "metric")}
        recorded |= {"data_name": instances[0].problem} if source_of_costs(options) else {}
    defaults = [name for each in instances for name in (ENTROPIC_SOLVERS if each.epsilon else DEFAULT_SOLVERS)]
    folder = options.out or _new_folder()
    stored = conduct(
        instances,
        entrants_of(shared.solvers or defaults),
        rules_from(shared, repeats=shared.repeats, trace=shared.trace),
        folder,
        levels=shared.levels or (),
        tol_at_levels=shared.tol,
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
