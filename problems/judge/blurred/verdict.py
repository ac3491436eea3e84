"""The certificate of a plan that may use every pair."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from problems.arrays import Floats
from problems.judge.answer import blur_of
from problems.judge.blurred.plan import Rounded, bill_for, rounded
from problems.judge.blurred.potentials import entropic_bound
from problems.judge.guesses.linearised import potentials_of
from problems.judge.guesses.mending import mended_plans
from problems.judge.potentials import PotentialsBound, potentials_bound
from problems.judge.prices import full_price
from problems.plans import Entries
from problems.problem import Problem
from problems.rounding import ALL_DUST, DEAR, EPSILON, GUARD, GUARD_AT_ZERO, NEGLIGIBLE
from problems.solution import UNSOUND, Certificate, Solution
from problems.tiled import Implied, Listed, TiledPlan, pairs_in

MOST_PAIRS = 1 << 22  # of a plan that potentials stand for, up to which it may be listed


class Answer(NamedTuple):
    """The plan's half of the verdict."""

    problem: Problem
    above: Rounded
    as_returned: float  # the objective before any repair that the answer did not ask for
    misplaced: float  # all the mass that breaks a rule
    worst_error: float  # the most by which one entry or marginal does, before any rounding

    def error(self, lower: float) -> float:
        """The span of both bounds and of the plan's own objective, over their size."""
        upper, price = self.above.upper, self.above.bill.full_price
        if not math.isfinite(lower + upper + self.as_returned) or lower - upper > NEGLIGIBLE * price:
            return math.inf
        least, most = min(lower, upper, self.as_returned), max(lower, upper, self.as_returned)
        size = min(_size(least + offset, most + offset, price) for offset in self._offsets())
        return (most - least) / size if size else 0.0

    def _offsets(self) -> tuple[float, float]:
        """To the objective, and to what it would be with a ⊗ b scaled to the plan's total, which is free of units."""
        (rows, columns), moved = self.problem.sides, self.above.plan.sum()
        scaled = moved - xlogy(moved, moved) + xlogy(moved, rows.total) + xlogy(moved, columns.total)
        return _constant(self.problem), (self.problem.epsilon or 0.0) * float(scaled)

    def share(self, mass: float) -> float:
        lighter, heavier = sorted(side.total for side in self.problem.sides)
        return mass and mass / (max(lighter, float(self.above.given.sum())) or heavier)


def _size(least: float, most: float, price: float) -> float:
    return max(most, -least, price * (GUARD_AT_ZERO if least <= 0 <= most else GUARD))


def _constant(problem: Problem) -> float:
    return problem.epsilon * problem.sides[0].total * problem.sides[1].total if problem.epsilon else 0.0


def certified_in_tiles(
    problem: Problem, solution: Solution, second_opinion: Callable[[float], float], level: float
) -> Solution:
    """As `certified`, for an answer in standard form. The plan that potentials stand for comes back rounded."""
    plan, f, g = solution.plan, solution.f, solution.g
    blur = blur_of(problem, solution) if plan is None else None
    with np.errstate(all="ignore"):
        if plan is None:
            assert f is not None and g is not None and blur
            usable, answer = None, _of_potentials(problem, Implied.of(problem.a, problem.b, f, g, blur))
        else:
            usable, dropped = _usable(problem, plan)
            answer = _of_plan(problem, usable, dropped)
        bounds = _bounds(problem, usable, f, g, answer.above.given.sums() if blur == problem.epsilon else None)
        own = best = next(bounds)
        above = answer.above
        if answer.error(own.lower) > level or above.stranded:
            answer = _mended(answer, usable)
        if not problem.epsilon and own.lower <= NEGLIGIBLE * own.turnover and _can_be_listed(problem):
            answer = _with_guard_for_zero(answer, above.plan if answer.above is above else above.given)
        while answer.error(best.lower) > level and (found := next(bounds, None)):
            best = max(best, found, key=lambda each: each.lower)
        constant, error = _constant(problem), answer.error(best.lower)
        if (bound := second_opinion(error) - (1 + 2 * EPSILON) * constant) > best.lower:
            helped = answer.error(bound)
            error = min(error, helped) if helped < math.inf else helped
        certificate = Certificate(
            primal_objective=own.lower + constant,
            dual_objective=answer.above.upper + constant,
            primal_feasibility=own.violation / (problem.gamma + problem.gamma_columns),
            dual_feasibility=answer.worst_error,
            gap=answer.error(own.lower),
            nnz=answer.above.bill.nnz if usable is None else usable.nnz,
            objective_error=min(error, answer.error(own.lower)) if error < math.inf else error,
            infeasibility=answer.share(answer.misplaced),
        )
    if not math.isfinite(above.given.sum() + answer.worst_error):
        certificate = replace(UNSOUND, nnz=certificate.nnz)
    f, g = (derived if each is None else each for each, derived in zip((f, g), own.feasible, strict=True))
    judged = replace(answer.above.plan, kept=None) if plan is None else plan
    return replace(
        solution,
        plan=judged,
        f=f,
        g=g,
        epsilon=blur,
        certificate=certificate,
        _labels=problem._labels,
        _maximize=problem.maximize,
    )


def _of_potentials(problem: Problem, flows: Implied) -> Answer:
    """The rounded plan is the answer."""
    above = rounded(problem, TiledPlan(problem.cost, flows))
    worst = max((each.max() for each in _errors(problem, above.given)), default=0.0)
    return Answer(problem, above, above.bill.objective, above.stranded, float(worst))


def _of_plan(problem: Problem, usable: sparse.csr_array, dropped: Floats) -> Answer:
    above = rounded(problem, TiledPlan(problem.cost, Listed(usable)))
    errors = _errors(problem, above.given)
    misplaced = dropped.sum() + max((each.sum() for each in errors), default=0.0)
    worst = max(each.max(initial=0.0) for each in (dropped, *errors))
    return Answer(problem, above, bill_for(problem, above.given).objective, float(misplaced), float(worst))


def _errors(problem: Problem, plan: TiledPlan) -> list[Floats]:
    errors = (side.misplaced(sums) for side, sums in zip(problem.sides, plan.sums(), strict=True))
    return [each for each in errors if each is not None]


def lower_in_tiles(problem: Problem, plan: sparse.csr_array | None, f: Floats | None, g: Floats | None) -> float:
    """What a reference proves, from its parts in standard form."""
    return next(_bounds(problem, None if plan is None else _usable(problem, plan)[0], f, g)).lower + _constant(problem)


def _usable(problem: Problem, plan: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """The entries that an entropic problem allows, and the sizes of the others."""
    entries = Entries.of(plan, problem.cost)
    allowed = (entries.costs < np.inf) & (problem.a[entries.rows] > 0) & (problem.b[entries.columns] > 0)
    is_usable = allowed & (entries.flows > 0) & (entries.flows < np.inf)
    return plan if is_usable.all() else entries.where(is_usable).plan(), np.abs(entries.flows[~is_usable])


def _bounds(
    problem: Problem,
    usable: sparse.csr_array | None,
    f: Floats | None,
    g: Floats | None,
    marginals: tuple[Floats, Floats] | None = None,
) -> Iterator[PotentialsBound]:
    """By the potentials that came, if both did, and then by guesses."""
    if f is not None and g is not None:
        yield entropic_bound(problem, f, g, marginals) if problem.epsilon else potentials_bound(problem, f, g)
    if usable is not None:
        yield from (entropic_bound(problem, *guess) for guess in potentials_of(problem, usable))
    elif not problem.epsilon:
        yield potentials_bound(problem, *map(np.zeros, problem.shape))  # these prove an optimum of zero best


def _can_be_listed(problem: Problem) -> bool:
    return problem.cost.form == "sparse" or pairs_in(problem.cost) <= MOST_PAIRS


def _with_guard_for_zero(answer: Answer, plan: TiledPlan) -> Answer:
    """Without an entropic term a plan may pay next to nothing, which says little of what its mass could cost."""
    problem, above = answer.problem, answer.above
    price = full_price(problem, Entries.of(plan.tocsr(), problem.cost), plan.sums())
    return (
        answer._replace(above=above._replace(bill=above.bill._replace(full_price=price)))
        if price < math.inf
        else answer
    )


def _mended(answer: Answer, usable: sparse.csr_array | None) -> Answer:
    """The usual rounding ships along any pair, however dear. A plan that lacks little may do better along its own."""
    problem, above = answer.problem, answer.above
    lacking = answer.share(float(above.rest.left.sum()))
    if not 0 < lacking <= ALL_DUST or (usable is None and not _can_be_listed(problem)):
        return answer
    before = bill_for(problem, above.given)
    if not (above.stranded or above.upper - before.objective > DEAR * lacking * before.full_price):
        return answer
    for plan in mended_plans(problem, Entries.of(above.given.tocsr() if usable is None else usable, problem.cost)):
        found = rounded(problem, TiledPlan(problem.cost, Listed(_usable(problem, plan)[0])))
        if found.upper < answer.above.upper:
            misplaced = found.stranded if usable is None else answer.misplaced
            answer = Answer(problem, found._replace(given=above.given), before.objective, misplaced, answer.worst_error)
    return answer
