"""How far a plan is from the reference's."""

from typing import Any

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.tiled import Implied, Listed, TiledPlan


def plan_error(problem: Problem, judged: Solution, reference: Solution) -> float:
    """Σ |P − P*| over the larger of the two totals: 0 for the same plan, and 2 for one that shares no pair with it."""
    plan = judged.plan
    with np.errstate(all="ignore"):
        if reference.plan is None:
            assert reference.epsilon
            implied = Implied.of(problem.a, problem.b, reference.f, reference.g, reference.epsilon)
            standard: Any = TiledPlan(problem.cost, implied)
        else:
            standard = sparse.csr_array(reference.plan)
        if sparse.issparse(plan) and sparse.issparse(standard):
            sums = _sums(plan, standard)
        else:
            pairs = zip(_tiled(problem, plan).tiles(), _tiled(problem, standard).tiles(), strict=True)
            sums = np.sum([_sums(flows, others) for (_, flows), (_, others) in pairs], axis=0)
        distance, *totals = sums
        return float(np.nan_to_num(distance and distance / max(totals), nan=np.inf, posinf=np.inf))


def _sums(flows: Any, others: Any) -> list[float]:
    return [abs(each).sum() for each in (flows - others, flows, others)]


def _tiled(problem: Problem, plan: Any) -> TiledPlan:
    return plan if isinstance(plan, TiledPlan) else TiledPlan(problem.cost, Listed(plan))
