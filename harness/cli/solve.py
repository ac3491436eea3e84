"""`solve`: one problem, one solver, one certified answer."""

import argparse
import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from harness.cases.case import Case
from harness.cli.inputs import add_inputs, instances_from
from harness.cli.options import add_rules, rules_from


def add_to(commands: Any) -> None:
    parser = commands.add_parser("solve", help="solve one problem, and print or save the certified answer")
    parser.set_defaults(run=run)
    add = parser.add_argument_group("the answer").add_argument
    add("--solver", "--solvers", default="forest", help="a name, or FILE.py:FUNCTION (default: forest)")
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
    from harness.measure.supervisor import measure
    from harness.report.answer import ANSWER_FILES, describe, save_solution, summary
    from harness.run.store import locked, refuse_to_overwrite
    from solvers.registry import find_adapter

    if not (options.cost or options.pairs or options.x or options.y or options.images or options.problem or options.n):
        raise ValueError(
            "say what to solve: --cost FILE, --pairs FILE, --x FILE --y FILE, --images A B, or --problem NAME"
        )
    solver = find_adapter(options.solver).name
    instance, *others = instances_from(options, default_sizes=[501])
    if others:
        raise ValueError("solve takes one problem: leave out either --problem or your files")
    with locked(options.out) if options.out else nullcontext():
        if options.out:
            refuse_to_overwrite(options.out, ANSWER_FILES)
        measurement = measure(Case(instance, solver, rules_from(options, repeats=0)))
        fields = summary(measurement)
        print(json.dumps(fields, indent=1) if options.json else describe(fields), flush=True)
        if options.out and measurement.solution:
            save_solution(instance, measurement.solution, fields, options.out)
        if measurement.result.status == "error" and measurement.log:
            from harness.files import write_atomically

            if options.out:
                write_atomically(options.out / "solver.log", measurement.log)
            print(
                f"The solver's output {'is in solver.log' if options.out else 'is kept if you add --out DIR'}",
                file=sys.stderr,
            )
    return 0 if measurement.result.solved else 1
