"""`solve`: one problem, one solver, one certified answer."""

import argparse
import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from harness.cli.inputs import add_inputs, instances_from, source_of_costs
from harness.cli.options import add_rules, rules_from

LOG_FILE = "solver.log"


def add_to(commands: Any) -> None:
    parser = commands.add_parser("solve", help="solve one problem, and print or save the certified answer")
    parser.set_defaults(run=run)
    add = parser.add_argument_group("the answer").add_argument
    add(
        "--solver",
        "--solvers",
        help="a name, FILE.py:FUNCTION or run:COMMAND (default: forest, or sinkhorn with --epsilon)",
    )
    add("--json", action="store_true", help="print JSON, with the field names of results.csv")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="save the plan and the potentials here, and a picture if there can be one",
    )
    add_rules(parser, time_limit="1h")
    add_inputs(parser, several=False)


def run(options: argparse.Namespace) -> int:
    from harness.cases.case import Case
    from harness.cases.entrants import entrants_of
    from harness.files import write_together
    from harness.measure.supervisor import measure
    from harness.report.answer import ANSWER_FILES, answer_files, describe, summary
    from harness.run.store import locked, refuse_to_overwrite
    from solvers.api import reference_for

    if not (source_of_costs(options) or options.y or options.instances or options.problem or options.n):
        raise ValueError(
            "say what to solve: --cost FILE, --pairs FILE, --x FILE --y FILE, --images A B, --instance FILE, "
            "or --problem NAME"
        )
    named = entrants_of(options.solver) if options.solver is not None else []
    if len(named) > 1 or any(entrant.label == "all" for entrant in named):
        raise ValueError("solve takes one solver with one setting; compare takes several")
    instance, *others = instances_from(options, default_sizes=[501])
    if others:
        raise ValueError("solve takes one problem, and these options give several; compare takes those")
    (entrant,) = named or entrants_of(reference_for(instance.epsilon))
    with locked(options.out) if options.out else nullcontext():
        if options.out:
            refuse_to_overwrite(options.out, ANSWER_FILES)
        measurement = measure(Case(instance, entrant, rules_from(options, repeats=0)))
        fields = summary(measurement, options.maximize)
        print(json.dumps(fields, indent=1) if options.json else describe(fields, options.maximize), flush=True)
        crashed = measurement.result.status == "error" and measurement.log
        if options.out:
            files = answer_files(instance, measurement.solution, fields) if measurement.solution else {}
            if files and "plan.npz" not in files:
                print("note: the plan is too large to write out; the potentials stand for it", file=sys.stderr)
            (options.out / LOG_FILE).unlink(missing_ok=True)  # of an earlier try
            write_together(options.out, files | ({LOG_FILE: measurement.log} if crashed else {}))
        if crashed:
            where = f"is in {LOG_FILE}" if options.out else "is kept if you add --out DIR"
            print(f"The solver's output {where}", file=sys.stderr)
    return 0 if measurement.result.solved else 1
