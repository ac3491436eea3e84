"""The reference answer, which lets a plan be judged on its merit, however poor its solver's potentials."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from harness.cases.case import Case
from harness.cases.entrants import Entrant
from harness.measure.results import Result
from solvers.api import REFERENCE

LEVEL = 1e-10  # what the reference aims at. An answer whose own gap is as small has no need of one.


class Reference(NamedTuple):
    """What the judge made of it. With no answer, the bound is −∞ and the gap ∞."""

    bound: float = -math.inf
    gap: float = math.inf


def reference_case(case: Case) -> Case:
    """The same problem within the same limits, whatever the case's solver and level."""
    rules = replace(case.rules, tol=LEVEL, gap_tol=LEVEL, repeats=0, trace=False)
    return Case(case.instance, Entrant.of(REFERENCE), rules)


def reference_from(result: Result) -> Reference:
    if result.primal_objective is None or result.gap is None:
        return Reference()
    return Reference(result.primal_objective, result.gap)


def known_reference(case: Case, results: Iterable[Result]) -> Reference | None:
    """The one that an earlier case of this problem was judged against."""
    instance = case.key.instance
    for result in results:
        if result.reference_bound is not None and result.reference_gap is not None and result.instance == instance:
            return Reference(result.reference_bound, result.reference_gap)
    return None
