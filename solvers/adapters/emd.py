"""Simplex codes for balanced transport: POT's `emd`, and Bonneel's in `sparse-ot`. They take no time limit."""

import warnings
from collections.abc import Callable
from typing import Any

from problems import Problem, Solution
from problems.arrays import Floats
from solvers.adapter import Adapter, Settings
from solvers.outside.balanced import solve_by
from solvers.outside.live import on_live_nodes

PIVOTS = 2**31 - 1  # their defaults stop short of the optimum on large problems


@on_live_nodes
def solve_pot(problem: Problem, settings: Settings) -> Solution:
    import ot

    return _solve(ot.emd, problem, check_marginals=False)


@on_live_nodes
def solve_sparse_ot(problem: Problem, settings: Settings) -> Solution:
    import sparse_ot

    return _solve(sparse_ot.emd, problem)


def _solve(library: Callable[..., Any], problem: Problem, **options: Any) -> Solution:
    def emd(a: Floats, b: Floats, cost: Floats) -> tuple[Floats, Floats, Floats]:
        total = a.sum()  # their tolerances presume masses that sum to 1
        with warnings.catch_warnings(action="ignore"):  # the certificate judges accuracy
            plan, log = library(
                a / total,
                b / total,
                cost if cost.flags.writeable else cost.copy(),
                numItermax=PIVOTS,
                log=True,
                **options,
            )
        plan *= total
        return plan, log["u"], log["v"]

    return solve_by(emd, problem)


ADAPTERS = [
    Adapter("pot-emd", solve_pot, "POT's network simplex", "pot", "rivals", ("exact", "tv")),
    Adapter("sparse-ot", solve_sparse_ot, "Bonneel's network simplex", "sparse-ot", "rivals", ("exact", "tv")),
]
