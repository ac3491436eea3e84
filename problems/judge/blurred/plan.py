"""The upper bound: what a tiled plan costs, once it is rounded to its marginals."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from problems.judge.plan import Rest, charge_for_a_way_round, leeway, rest_of, total_penalty
from problems.problem import Problem
from problems.rounding import DOUBLE, FEW_OPERATIONS
from problems.tiled import TiledPlan


class Bill(NamedTuple):
    objective: float
    full_price: float  # the sizes of the payments and the penalties, and ε for each unit of mass
    rounding: float  # what its own arithmetic may have lost
    nnz: int


class Rounded(NamedTuple):
    plan: TiledPlan
    bill: Bill
    upper: float
    given: TiledPlan  # before rounding
    rest: Rest  # what scaling down left to be shipped
    stranded: float  # the mass that the plan still lacks, as forbidden pairs were in the way


def rounded(problem: Problem, plan: TiledPlan) -> Rounded:
    """Altschuler, Weed and Rigollet (2017): scale down what ships too much, then ship what an exact side has left."""
    given, plan = _scaled_down(problem, plan.keeping_tiles())
    marginals = plan.sums()
    rest = rest_of(problem, marginals)
    due = float(rest.left.sum())
    if due and problem.cost.extent().forbids:
        bill = bill_for(problem, plan)
        charge = charge_for_a_way_round(problem, rest.own, due, marginals[1 - rest.own])
        return Rounded(plan, bill, bill.objective + bill.rounding + charge + _blur_of(problem, due), given, rest, due)
    if due:
        sent, received = (rest.intake, rest.left) if rest.own else (rest.left, rest.intake)
        plan = replace(plan, rest=(sent, received / due), marginals=(marginals[0] + sent, marginals[1] + received))
    bill = bill_for(problem, plan)
    return Rounded(plan, bill, bill.objective + bill.rounding, given, rest, 0.0)


def _scaled_down(problem: Problem, plan: TiledPlan) -> tuple[TiledPlan, TiledPlan]:
    """The plan as it was, and with no row and then no column beyond its room. Both know their marginals."""
    (rows, columns), (n, m) = problem.sides, problem.shape
    row_room, row_limits = rows.room(), rows.room() + leeway(rows)
    sent, received, u, reaching = np.zeros(n), np.zeros(m), np.ones(n), np.zeros(m)
    for tile, flows in plan.tiles():
        block, here = tile.matrix(flows), tile.rows
        sent[here] = sums = block.sum(axis=1)
        u[here] = np.where(sums > row_limits[here], row_room[here] / sums, 1.0)
        received += block.sum(axis=0)
        reaching += u[here] @ block
    v = np.where(reaching > columns.room() + leeway(columns), columns.room() / reaching, 1.0)
    scaled = replace(plan, scales=(u, v))
    marginals = (u * sent, reaching) if v.min() == 1 else scaled.sums()
    return replace(plan, marginals=(sent, received)), replace(scaled, marginals=marginals)


def bill_for(problem: Problem, plan: TiledPlan) -> Bill:
    """Marginals beyond a node's room pay as if they were at it."""
    epsilon, marginals = problem.epsilon or 0.0, plan.sums()
    payments, entropies, paid, nnz = [], [], 0.0, 0
    for tile, flows in plan.tiles():
        products = flows * tile.costs
        if math.isnan(payment := products.sum()):  # no flow on a forbidden pair
            products[flows == 0] = 0.0
            payment = products.sum()
        payments.append(payment)
        paid += np.abs(products, out=products).sum()
        nnz += int(np.count_nonzero(flows > 0))
        if epsilon:
            logs = np.log(np.maximum(flows, DOUBLE.smallest, out=products), out=products)
            entropies.append(np.multiply(flows, logs, out=products).sum())
    penalty = total_penalty(
        problem, *(np.minimum(each, side.room()) for side, each in zip(problem.sides, marginals, strict=True))
    )
    moved = marginals[0].sum()
    if epsilon:  # Σ P log(P / a ⊗ b) − P
        entropies += [-xlogy(marginals[0], problem.a).sum(), -xlogy(marginals[1], problem.b).sum(), -moved]
    objective = np.sum(payments) + penalty + epsilon * np.sum(entropies)
    rounding = FEW_OPERATIONS * (paid + abs(penalty) + epsilon * np.abs(entropies).sum())
    in_play = max(moved, min(side.total for side in problem.sides))
    return Bill(float(objective), float(paid + abs(penalty) + epsilon * in_play), float(rounding), nnz)


def _blur_of(problem: Problem, due: float) -> float:
    """The most that the entropic term can rise, if so much mass takes a way through each node once at most."""
    if not problem.epsilon:
        return 0.0
    rows, columns = problem.sides
    changed, heavier = 2 * min(problem.shape) * due, max(rows.total, columns.total)
    lightest = sum(math.log(side.mass.min(where=side.mass > 0, initial=side.total)) for side in problem.sides)
    # A flow that grows is at most the exact side's total. The bound on those that shrink is the log sum inequality.
    grown, shrunk = math.log(heavier) - lightest, 1 + math.log(rows.total) + math.log(columns.total) - math.log(changed)
    return problem.epsilon * changed * (max(grown, 0.0) + max(shrunk, 1.0))
