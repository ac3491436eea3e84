"""How each solver is drawn. Its colour depends on its name alone, so the figures of several runs can share a paper."""

import zlib
from collections import Counter
from typing import Any

from harness.measure.results import Result
from harness.report.grouping import by_solver
from harness.report.labels import stem_of
from harness.report.plotting import MARKERS

Look = dict[str, Any]  # matplotlib's properties of a line

# Solvers that share a colour are one library's two models, or are for different kinds of problem.
BUILT_IN = {
    "#009e73": "forest",
    "#0072b2": "pot-emd pot-lbfgsb",
    "#d55e00": "sparse-ot project-forget project-forget-paper",
    "#e69f00": "sinkhorn lbfgsb",
    "#56b4e9": "pot-sinkhorn pot-mm",
    "#cc79a7": "ott-sinkhorn piqp-dual piqp-primal",
    "#000000": "geomloss mosek-dual mosek-primal",
    "#888888": "lapx cplex-dual cplex-primal",
    "#88cc44": "scipy-assignment clarabel-dual clarabel-primal",
    "#bb99ff": "ortools osqp-dual osqp-primal",
    "#ccbb44": "lemon scs-dual scs-primal",
    "#00ccdd": "pot-lazy pot-regpath",
    "#ff8899": "pot-1d celer",
    "#445577": "highs-dual highs-primal",
    "#225522": "projected-gradient accelerated-gradient",
}
COLOUR_OF = {solver: colour for colour, solvers in BUILT_IN.items() for solver in solvers.split()}
FOR_OTHERS = ["#7b2cbf", "#8c510a", "#23238e", "#e0219e", "#b5122e", "#6f7d00", "#00626e"]
DASHES = ["solid", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2))]


def colour_of(solver: str) -> str:
    """The same for all its settings."""
    stem = stem_of(solver)
    return COLOUR_OF.get(stem) or FOR_OTHERS[zlib.crc32(stem.encode(errors="replace")) % len(FOR_OTHERS)]


def looks_of(results: list[Result]) -> dict[str, Look]:
    """Solvers that have one colour differ in their dashes and marks."""
    palette, looks = [*BUILT_IN, *FOR_OTHERS], {}
    used: Counter[str] = Counter()
    for solver in by_solver(sorted(results, key=lambda result: result.status in ("unsupported", "unavailable"))):
        colour = colour_of(solver)
        mark = MARKERS[(palette.index(colour) + used[colour]) % len(MARKERS)]
        looks[solver] = {"color": colour, "linestyle": DASHES[used[colour] % len(DASHES)], "marker": mark}
        used[colour] += 1
    return looks
