"""The speed and memory of our own solvers. Each speed is a ratio of two times from this one run.

    python -m benchmarks.targets [PAGE] [--dotmark DIR] [--instances DIR] [--out FILE] [--only ...]

Each page takes up to half an hour, needs the `rivals` extra, and should have the machine to itself.
"""

import argparse
import sys
from pathlib import Path

from benchmarks import calls, ratios
from benchmarks.adapters import adapters_against_bare_calls
from benchmarks.scale import many_axes, warm_starts
from benchmarks.sinkhorns import sinkhorns_against_bare_calls
from benchmarks.specialists import against_specialists, published_instances, second_core
from benchmarks.tail import awkward_tail, tail
from benchmarks.timing import SEEDS, Folders
from harness.files import write_atomically
from harness.machine import hardware
from harness.report.document import Block, Bullets, Heading, Paragraph, Table
from harness.report.markdown import to_markdown
from harness.run.provenance import commit
from problems import cells, clouds, gaussian, random
from solvers import solve

IN_TURN = "The two times of a ratio were taken in turn, in this one run, with nothing else running."
METHOD = [
    IN_TURN,
    f"A quick case gives the median of several runs. A generated problem gives the geometric mean over {len(SEEDS)} "
    "seeds or more, except against emd on a stored matrix, against outside solvers, and for the judge and memory.",
    "Our answers were certified: forest's to a gap of 1e-9 (1e-6 against outside solvers), project-forget's to 1e-6.",
    "sparse-ot, emd and Sinkhorn are handed a stored matrix, built off their clock, and their answers are not judged.",
    "MOSEK has no licence here and CPLEX is capped in size, so neither is among the outside solvers that ran.",
]
SPECIALISTS_METHOD = [
    IN_TURN,
    "Under 1 is a win. Problems are exact unless said. A generated one gives the geometric mean over ten seeds, "
    "and a quick one the median of several runs.",
    "Our time includes building the Problem from arrays, and the judge. A specialist gets its input ready made, in "
    "integers where it needs them, and its answer is not judged.",
]
SCALE_METHOD = [
    IN_TURN,
    "Each figure is the geometric mean over three seeds, or one for 50,000 points and for real data.",
    "Times include the judge.",
    "None of this was run on a GPU, or on more than two cores.",
]
CALLS_METHOD = [
    IN_TURN,
    "Under 1 is a win. Each figure is the geometric mean over several seeds of the median of several runs, on one core "
    "unless it says otherwise.",
    "Our time includes the checks of the input and the certificate. A rival's answer is not judged.",
]
SINKHORNS_METHOD = [
    IN_TURN,
    "Each figure is the median of three runs on one balanced problem.",
    "The bare call has hindsight: its ε, its precision and its number of steps are searched for off its clock, and it "
    "checks nothing. The adapter finds its own ε, and its stopping test is on its clock.",
]
PAGES = {
    "ratios": ("Speed ratios", METHOD, (*ratios.TABLES, adapters_against_bare_calls)),
    "sinkhorns": ("Sinkhorn adapters against bare calls", SINKHORNS_METHOD, (sinkhorns_against_bare_calls,)),
    "specialists": (
        "Against the specialists",
        SPECIALISTS_METHOD,
        (against_specialists, published_instances, tail, awkward_tail),
    ),
    "scale": ("At scale", SCALE_METHOD, (many_axes, second_core, warm_starts)),
    "calls": ("The calls of drot", CALLS_METHOD, calls.TABLES),
}
TABLES = [table for _, _, tables in PAGES.values() for table in tables]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("page", nargs="?", choices=PAGES, default="ratios")
    parser.add_argument("--dotmark", type=Path, metavar="DIR", help="DOTmark's folder of image classes")
    parser.add_argument("--instances", type=Path, metavar="DIR", help="a folder of published instances")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the page here too")
    parser.add_argument(
        "--only", nargs="+", choices=[table.__name__ for table in TABLES], metavar="TABLE", help="%(choices)s"
    )
    options = parser.parse_args()
    for make in (random, clouds, cells, gaussian):  # compile
        solve(make(30, regularizer="kl"))
    title, method, tables = PAGES[options.page]
    blocks: list[Block] = [
        Heading(title, 1),
        Paragraph(f"Written by benchmarks/targets.py on {hardware()}, at commit {commit()}."),
        Bullets(method),
    ]
    for table in [table for table in TABLES if table.__name__ in options.only] if options.only else tables:
        rows = []
        for row in table(Folders(options.dotmark, options.instances)):
            rows.append(list(row))
            print(*row, sep=" | ", file=sys.stderr)
        blocks.append(Table(" ".join((table.__doc__ or "").split()), ["work", "measured", "figure"], rows, labels=2))
        if options.out:
            write_atomically(options.out, to_markdown(blocks))
    print(to_markdown(blocks))


if __name__ == "__main__":
    main()
