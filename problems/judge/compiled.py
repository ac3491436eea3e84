"""A compiled shortcut for the commonest case: a stored matrix, with exact masses, capacities or the quadratic.

It takes both bounds in one pass, and vouches only for an answer that is sharp, with each marginal right to its own
rounding. It mends nothing and fails nothing: any other answer goes to the plain judge.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import StoredCost
from problems.jit import inlined, kernel, read_only, unsigned
from problems.judge.answer import checked
from problems.plans import rows_of
from problems.problem import Problem
from problems.regularizers import Capacity, Exact, Quadratic
from problems.rounding import FEW_OPERATIONS, HALF_A_COUNT, ROUNDING, SHARP, harmless
from problems.solution import Certificate, Solution

KINDS = Exact, Capacity, Quadratic
LOWER, UPPER, ERROR, VIOLATION = range(4)  # the entries of a verdict
SUMS, LOST = range(2)  # the rows of the scratch array


class Case(NamedTuple):
    """A problem and its answer. A side with a γ is quadratic, and any other is a capacity unless it ships all."""

    matrix: Floats
    a: Floats
    b: Floats
    ships_all: tuple[bool, bool]
    gammas: tuple[float, float]  # 0 for none
    rows: Ints
    columns: Ints
    flows: Floats
    f: Floats
    g: Floats


def vouched_for(problem: Problem, solution: Solution, level: float) -> Solution | None:
    """What `certified` gives, or None if the shortcut cannot tell."""
    rows, columns = problem.regularizers
    if not isinstance(problem.cost, StoredCost) or rows not in KINDS or columns not in KINDS or problem.epsilon:
        return None
    plan, f, g = checked(problem, solution)
    if plan is None or f is None or g is None:
        return None
    given = read_only(problem.cost.matrix), read_only(problem.a), read_only(problem.b)
    entries = rows_of(plan).astype(np.int32), plan.indices.astype(np.int32, copy=False), plan.data
    verdict = np.empty(4)
    gammas = problem.gamma * rows.has_gamma, problem.gamma_columns * columns.has_gamma
    case = Case(*given, (rows.ships_all, columns.ships_all), gammas, *entries, f, g)
    judge(case, harmless(level), np.empty((2, max(problem.shape))), verdict)
    if not verdict[ERROR] <= min(level, SHARP):
        return None
    certificate = certificate_of(problem, verdict, len(plan.data))
    return replace(
        solution, plan=plan, f=f, g=g, certificate=certificate, _labels=problem._labels, _maximize=problem.maximize
    )


def certificate_of(problem: Problem, verdict: Floats, entries: int) -> Certificate:
    lower, upper, error, violation = verdict.tolist()
    return Certificate(
        lower, upper, violation / (problem.gamma + problem.gamma_columns), 0.0, error, entries, error, 0.0
    )


@kernel
def judge(case: Case, harmless_share: float, scratch: Floats, verdict: Floats) -> None:
    """The error is infinite if the plan is not feasible, or if rounding is worth over that share of the objective."""
    verdict[ERROR] = np.inf
    upper = _penalty(case.a, case.ships_all[0], case.gammas[0], case.rows, case.flows, scratch)
    upper += _penalty(case.b, case.ships_all[1], case.gammas[1], case.columns, case.flows, scratch)
    if not upper < np.inf:
        return
    lost = moved = dearest = 0.0
    for e in range(len(case.flows)):
        if case.flows[e]:
            cost = case.matrix[unsigned(case.rows[e]), unsigned(case.columns[e])]
            upper, lost = _plus(upper, lost, cost * case.flows[e])
            moved += case.flows[e]
            dearest = max(dearest, abs(cost))
    upper += lost

    lowered = scratch[SUMS]
    violation = _lower_to_fit(case, lowered)
    row_gain, row_turnover = _gain(case.a, case.ships_all[0], case.gammas[0], case.f)
    column_gain, column_turnover = _gain(case.b, case.ships_all[1], case.gammas[1], lowered)
    gain, turnover = row_gain + column_gain, row_turnover + column_turnover
    lower = gain - max(0.0, FEW_OPERATIONS * turnover - ROUNDING * abs(gain))

    is_clear = ROUNDING * (turnover + dearest * moved) < harmless_share * abs(upper) < np.inf
    if is_clear and violation < np.inf and lower - upper <= ROUNDING * abs(upper):
        verdict[LOWER], verdict[UPPER], verdict[VIOLATION] = lower, upper, violation
        verdict[ERROR] = abs(upper - lower) / max(abs(upper), abs(lower))


@inlined
def _penalty(mass: Floats, ships_all: bool, gamma: float, ends: Ints, flows: Floats, scratch: Floats) -> float:
    """Of one side. It is infinite if the plan breaks a rule."""
    total = lost = 0.0
    for node in range(len(mass)):
        scratch[SUMS, node] = -mass[node]
        scratch[LOST, node] = 0.0
    for e in range(len(flows)):
        if not (0 <= ends[e] < len(mass) and flows[e] >= 0):
            return np.inf
        node = unsigned(ends[e])
        scratch[SUMS, node], scratch[LOST, node] = _plus(scratch[SUMS, node], scratch[LOST, node], flows[e])
    for node in range(len(mass)):
        excess = scratch[SUMS, node] + scratch[LOST, node]
        if gamma:
            total, lost = _plus(total, lost, gamma / 2 * excess * excess)
        elif not (abs(excess) if ships_all else excess) <= min(ROUNDING * mass[node], HALF_A_COUNT):
            return np.inf
    return total + lost


@inlined
def _lower_to_fit(case: Case, lowered: Floats) -> float:
    """Fill in min(g_j, min_i(C_ij − f_i)), and return the most by which that is below g."""
    n, m = case.matrix.shape
    for j in range(m):
        lowered[j] = case.g[j]
    for i in range(n):
        potential = case.f[i]
        if potential > -np.inf:
            for j in range(m):
                slack = case.matrix[i, j] - potential
                lowered[j] = slack if slack < lowered[j] else lowered[j]
    violation = 0.0
    for j in range(m):
        violation = case.g[j] - lowered[j] if case.g[j] - lowered[j] > violation else violation
    return violation


@inlined
def _gain(mass: Floats, ships_all: bool, gamma: float, potentials: Floats) -> tuple[float, float]:
    """A side's gain, and the sum of the sizes of its terms. That is infinite if a potential is NaN or +∞."""
    total = lost = turnover = 0.0
    for node in range(len(mass)):
        if not potentials[node] < np.inf:
            return 0.0, np.inf
        if gamma or (mass[node] > 0 and (ships_all or potentials[node] < 0)):
            income = mass[node] * potentials[node]
            charge = potentials[node] * potentials[node] / (2 * gamma) if gamma else 0.0
            total, lost = _plus(total, lost, income - charge)
            turnover += abs(income) + charge
    return total + lost, turnover


@inlined
def _plus(total: float, lost: float, term: float) -> tuple[float, float]:
    """The sum so far, and what its rounding has dropped (Neumaier, 1974)."""
    result = total + term
    return result, lost + ((total - result) + term if abs(total) >= abs(term) else (term - result) + total)
