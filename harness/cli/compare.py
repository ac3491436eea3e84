"""`compare`: run solvers on problems, and write the tables."""

import argparse
import itertools
import sys
from contextlib import nullcontext
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from harness.cases import Case
from harness.cli.inputs import add_inputs, instances_from
from harness.cli.options import add_rules, rules_from, whole

DEFAULT_SOLVERS = [
    "forest",
    *("project-forget", "lbfgsb", "mosek-primal", "mosek-dual", "cplex-dual", "cplex-primal", "projected-gradient"),
    *("piqp-primal", "piqp-dual"),
]


def add_to(commands: Any) -> None:
    parser = commands.add_parser("compare", help="run solvers on problems, and write certified tables")
    parser.set_defaults(run=run)
    add = parser.add_argument_group("the run").add_argument
    add(
        "--solvers",
        nargs="+",
        default=DEFAULT_SOLVERS,
        metavar="SOLVER",
        help="names, or FILE.py:FUNCTION for your own (default: forest, the paper's seven, and PIQP's two)",
    )
    add("--out", type=Path, metavar="DIR", help="(default: a new folder under results/)")
    add("--resume", action="store_true", help="do only the cases that the run in --out lacks")
    add("--repeats", type=whole(1), default=1, help="least runs of each case; quick ones get more (default: 1)")
    add("--no-skip", action="store_true", help="try larger sizes even after a solver has hit a limit")
    add("--trace", action="store_true", help="record certified gap against time, in one more run of each case")
    add("--scheduler", metavar="ADDRESS", help="run the cases on this Dask cluster")
    add_rules(parser)
    add_inputs(parser, several=True)


def run(options: argparse.Namespace) -> int:
    from harness.cli.report import print_tables
    from harness.cluster import connected
    from harness.provenance import provenance
    from harness.report import REPORT_FILES, write_reports
    from harness.resume import fingerprints, resumed
    from harness.runner import Agenda, run_here
    from harness.store import RUN_FILE, Run, load_run, locked, refuse_to_overwrite
    from solvers.registry import find_adapter

    if options.resume and not options.out:
        raise ValueError("--resume needs --out, the folder of the run to go on with")
    solvers = list(dict.fromkeys(find_adapter(name).name for name in options.solvers))
    rules = rules_from(options, repeats=options.repeats, trace=options.trace)
    cases = [Case(instance, solver, rules) for instance in instances_from(options) for solver in solvers]
    stored = Run([provenance(_recorded(options, cases))], fingerprints=fingerprints(cases))

    folder = options.out or _new_folder()
    with connected(options.scheduler) if options.scheduler else nullcontext(run_here) as work, locked(folder):
        if options.resume and (folder / RUN_FILE).exists():
            total, earlier = len(cases), load_run(folder)
            stored, cases = resumed(earlier, stored, cases)
            if any(earlier.options[name] != getattr(options, name) for name in ("repeats", "trace")):
                print("note: the new --repeats and --trace apply only to the cases still to do", file=sys.stderr)
            print(f"Resuming: {total - len(cases)} of {total} cases are done already", file=sys.stderr)
        else:
            refuse_to_overwrite(folder, [RUN_FILE], "add --resume, or choose another --out")
            refuse_to_overwrite(folder, REPORT_FILES)
        advice = f"the finished cases are in {folder}, and the same command with --out {folder} --resume does the rest"
        try:
            work(Agenda(cases, stored, folder, skip=not options.no_skip))
            write_reports(stored, folder)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(advice) from None
        except OSError as error:
            raise OSError(error.errno, f"{error.strerror}; {advice}", error.filename) from None
    print_tables(stored, folder)
    return 0


def _recorded(options: argparse.Namespace, cases: list[Case]) -> dict[str, Any]:
    instances = [case.instance for case in cases]
    grid = {
        name: list(dict.fromkeys(getattr(each, name) for each in instances))
        for name in ("problem", "n", "gamma", "gamma_columns", "regularizer")
    }
    flags = {name: getattr(options, name) for name in ("seed", "dense", "no_skip", "normalize", "metric", "scheduler")}
    first = instances[0]
    data = {"data_name": first.problem, "data_notes": first.data.notes + first.data.warnings} if first.data else {}
    return {
        **grid,
        "solvers": list(dict.fromkeys(case.solver for case in cases)),
        **flags,
        **asdict(cases[0].rules),
        **data,
    }


def _new_folder() -> Path:
    stamp = datetime.now().strftime("%Y-%m-%d-%H%M%S")
    candidates = (Path("results", stamp + (f"-{k}" if k else "")) for k in itertools.count())
    return next(folder for folder in candidates if not folder.exists())
