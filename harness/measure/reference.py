"""The reference answer, which lets a plan be judged on its merit, however poor its solver's potentials."""

import math
from dataclasses import replace
from typing import NamedTuple

from harness.cases.case import Case
from harness.cases.entrants import Entrant
from problems import Solution
from solvers.api import reference_for

LEVEL = 1e-10  # what the reference aims at. An answer whose own gap is as small has no need of its bound.


class Reference(NamedTuple):
    """What the judge made of it. With no answer, the bound is −∞ and the gap ∞."""

    bound: float = -math.inf
    gap: float = math.inf
    answer: Solution | None = None  # as it came, and so without its problem

    @classmethod
    def of(cls, answer: Solution, judged: Solution) -> "Reference":
        assert judged.certificate
        return cls(judged.certificate.primal_objective, judged.certificate.gap, answer)


def reference_case(case: Case) -> Case:
    """The same problem within the same limits, whatever the case's solver, level and device."""
    rules = replace(case.rules, tol=LEVEL, gap_tol=LEVEL, repeats=0, trace=False, device="cpu")
    return Case(case.instance, Entrant.of(reference_for(case.instance.epsilon)), rules)


def is_by_reference_solver(case: Case) -> bool:
    return case.entrant.spec.target == reference_for(case.instance.epsilon) and not case.entrant.spec.parameters
