"""`experiment`: the paper's other experiments."""

import argparse
import importlib
from pathlib import Path
from typing import Any

from harness.cli.options import whole

EXPERIMENTS = {
    "sparsity": "the plan's support against γ (Figure 1(i))",
    "approximation": "the distance from exact OT against γ (Figure 1(ii–iv), Proposition 1)",
    "mass": "which regularizer creates mass, and which destroys it (Figures 2 and 5)",
    "color-transfer": "recolour one photograph from another (Figures 3 and 4)",
    "digits": "transport digits between data sets, and classify them (Figure 6, Table 2)",
}
PACKAGES = {"ot": "pot", "sklearn": "scikit-learn", "mlxtend": "mlxtend"}


def add_to(commands: Any) -> None:
    parser = commands.add_parser("experiment", help="repeat one of the paper's experiments")
    parser.set_defaults(run=run)
    names = parser.add_subparsers(required=True, metavar="NAME", dest="name")
    adders = {
        name: names.add_parser(name, help=summary, description=summary).add_argument
        for name, summary in EXPERIMENTS.items()
    }
    for name, add in adders.items():
        add("--out", type=Path, default=Path("results", name), metavar="DIR", help="(default: %(default)s)")
        add("--seed", type=whole(0), default=0, help="(default: 0)")
    add = adders["color-transfer"]
    add("--source", type=Path, metavar="PHOTO", help="to recolour (default: one of scikit-learn's samples)")
    add("--target", type=Path, metavar="PHOTO", help="to take the colours from (default: the other one)")
    add("--clusters", type=whole(2), default=4096, metavar="K", help="colours for each photograph (default: 4096)")
    add = adders["digits"]
    add("--usps", type=Path, metavar="FILE", help="zip.train, gzipped or not (default: scikit-learn's 8 × 8 digits)")
    add("--mnist", type=Path, nargs=2, metavar=("IMAGES", "LABELS"), help="IDX files (default: mlxtend's 5,000 digits)")
    add(
        "--samples",
        type=whole(10),
        default=10_000,
        metavar="N",
        help="most digits to draw from each set (default: 10000)",
    )


def run(options: argparse.Namespace) -> int:
    from harness.experiments.outcome import verdicts, write_outcome
    from harness.report import REPORT_FILES
    from harness.run.store import locked, refuse_to_overwrite
    from solvers import NotSolved

    own = {name: value for name, value in vars(options).items() if name not in ("run", "typed", "name", "out")}
    with locked(options.out):
        refuse_to_overwrite(options.out, REPORT_FILES)
        try:
            outcome = importlib.import_module(f"harness.experiments.{options.name.replace('-', '_')}").run(**own)
        except ModuleNotFoundError as error:
            package = PACKAGES.get(str(error.name).partition(".")[0], error.name)
            raise ValueError(
                f"this experiment needs {package}: pip install {package} (the 'experiments' extra)"
            ) from None
        except NotSolved as error:
            raise ValueError(str(error)) from None
        write_outcome(outcome, options.out)
    print(*verdicts(outcome).items, f"\nThe report is {options.out / 'report.md'}", sep="\n")
    return 0
