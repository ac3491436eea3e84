"""What POT's and Bonneel's network simplex codes need: their tolerances presume masses and costs near 1."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from problems import Solution
from problems.arrays import Floats
from problems.quiet import silenced

PIVOTS = 2**31 - 1  # their defaults stop short of the optimum on large problems
SMALL_COST = 0.1  # if all costs are below this, they are scaled up


def cost_unit(highest: float) -> float:
    return highest if 0 < highest < SMALL_COST else 1.0


def run_simplex(
    call: Callable[..., tuple[Any, dict[str, Any]]], a: Floats, b: Floats, unit: float, shift: float = 0.0
) -> Solution:
    """`call(a, b, **options)` gives a plan and a log, for costs that are (C − shift) / unit."""
    total = a.sum()
    with silenced():  # the certificate judges accuracy
        plan, log = call(a / total, b / total, numItermax=PIVOTS, log=True)
    plan = sparse.coo_array(plan) if sparse.issparse(plan) else _entries(plan)
    return Solution(plan * total, unit * log["u"] + shift, unit * log["v"])


def _entries(plan: Floats) -> sparse.coo_array:
    """Several times quicker than SciPy's own conversion."""
    places = np.flatnonzero(plan > 0)
    return sparse.coo_array((plan.take(places), np.divmod(places, plan.shape[1])), shape=plan.shape)
