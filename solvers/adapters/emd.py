"""Simplex codes for balanced transport: POT's `emd`, and Bonneel's in `sparse-ot`. They take no time limit."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from problems.costs import Cost, SparseCost
from problems.regularizers import LINEAR
from solvers.adapter import Adapter, Settings
from solvers.outside.balanced import dearest_route, solve_by
from solvers.outside.forms import best_form, changed
from solvers.outside.simplex import cost_unit, run_simplex

LISTED_UP_TO = 0.5  # the share of allowed pairs up to which both libraries' sparse code is the quicker


def solve_pot(problem: Problem, settings: Settings) -> Solution:
    import ot

    return solve_by(partial(_emd, partial(ot.emd, check_marginals=False)), problem)


def solve_sparse_ot(problem: Problem, settings: Settings) -> Solution:
    import sparse_ot

    return solve_by(partial(_emd, sparse_ot.emd), problem)


def _emd(library: Callable[..., Any], a: Floats, b: Floats, given: Cost) -> Solution:
    cost = best_form(given, LISTED_UP_TO)
    extent = cost.extent()
    shift = min(extent.lowest, 0.0)  # POT calls a problem infeasible if its costs are far below zero
    unit = cost_unit(extent.highest - shift)
    if extent.forbids and not isinstance(cost, SparseCost):
        cost = changed(cost, partial(np.minimum, dearest_route(extent, cost.shape)))
    if shift or unit != 1:
        cost = changed(cost, lambda costs: (costs - shift) / unit)
    # Neither takes an array that is read-only.
    matrix = cost.pairs.tocoo(copy=True) if isinstance(cost, SparseCost) else np.require(cost.matrix, requirements="W")
    return run_simplex(partial(library, M=matrix), a, b, unit, shift)


ADAPTERS = [
    Adapter("pot-emd", solve_pot, "POT's network simplex", "pot", "rivals", LINEAR, modules=("ot",)),
    Adapter(
        "sparse-ot",
        solve_sparse_ot,
        "Bonneel's network simplex",
        "sparse-ot",
        "rivals",
        LINEAR,
        modules=("sparse_ot",),
    ),
]
