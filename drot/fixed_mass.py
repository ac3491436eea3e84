"""Move a given amount of mass at the least cost. The masses are then capacities."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from drot.batch import Batch, Part
from drot.slopes import with_slopes
from drot.solving import Wanted, optima_of
from problems import Certificate, Problem, Solution
from problems.arrays import Floats, as_floats, as_masses
from problems.plans import Entries
from problems.quiet import silenced
from problems.rounding import DOUBLE, NEGLIGIBLE, SEVEN_DIGITS, SHARP
from solvers import NotSolved, solve
from solvers.stacks import Optima

MOST_STORED = 1 << 18  # pairs of points, up to which one solve on their matrix is quicker than a search for the price
MOST_PRICES = 100  # some twenty are usual


def entries_for(shape: tuple[int, int]) -> int:
    """Of a plan, which may be a mixture of two forests."""
    return 2 * sum(shape)


def optima_for(batch: Batch, wanted: Wanted) -> Optima:
    """With the derivatives by the masses for potentials."""
    if any(kind.has_gamma for kind in batch.kinds):
        raise ValueError("with mass=, the masses are capacities, so no other regularizer can be given")
    mass = as_floats(batch.options.mass, "mass")
    if mass.ndim or not 0 <= mass < math.inf:
        raise ValueError(f"mass must be one number, of at least 0, not {batch.options.mass!r}")
    batch = replace(batch, options=batch.options._replace(regularizer="capacity"))
    if not batch.options.metric or batch.count * math.prod(batch.shape) <= MOST_STORED:
        return _with_a_border(batch, float(mass), wanted)
    optima = optima_of(batch, wanted, entries_for(batch.shape), partial(_by_a_price, float(mass)))
    return with_slopes(batch, optima) if wanted is Wanted.POTENTIALS else optima


def _movable(mass: float, a: Floats, b: Floats) -> float:
    """The mass, or the lesser total if that is short of it only by rounding."""
    most = min(as_masses(a, "a").sum(), as_masses(b, "b").sum())
    if mass > most * (1 + SEVEN_DIGITS):
        raise ValueError(f"mass is {mass:.10g}, but a sums to {a.sum():.10g} and b to {b.sum():.10g}")
    return min(mass, most)


def _with_a_border(batch: Batch, mass: float, wanted: Wanted) -> Optima:
    """An added row and column take, at no cost, what each side does not move. Their own pair is forbidden."""
    n, m = batch.shape
    a, b = batch.masses()
    totals = a.sum(axis=1), b.sum(axis=1)
    moved = np.minimum(mass, np.minimum(*totals))
    for k in np.flatnonzero(~((moved == mass) & (a.min(axis=1) >= 0) & (b.min(axis=1) >= 0))).tolist():
        with batch.naming(k):
            _movable(mass, a[k], b[k])
    a, b = np.column_stack([a, totals[1] - moved]), np.column_stack([b, totals[0] - moved])

    costs = batch.parts[2]
    if batch.options.metric:
        costs = Part(batch.matrices(range(batch.count)), batch.axes, DOUBLE)
    matrices = np.pad(costs.items, ((0, 0), (0, 1), (0, 1)))
    matrices[:, n, m] = np.inf
    parts = [Part(own, batch.axes, DOUBLE) for own in (a, b)] + [costs._replace(items=matrices)]
    for part in parts:
        part.items.flags.writeable = False
    bordered = Batch(parts, batch.axes, batch.options._replace(regularizer="exact", metric=None))

    optima = optima_of(bordered, wanted, entries_for((n, m)))
    is_real = (optima.rows < n) & (optima.columns < m)
    optima = optima._replace(rows=optima.rows * is_real, columns=optima.columns * is_real, flows=optima.flows * is_real)
    if wanted is not Wanted.POTENTIALS:
        return optima
    f, g = with_slopes(bordered, optima)[-2:]  # more mass on one side is more for the other's added node to take
    return optima._replace(f=np.minimum(f[:, :n] + g[:, m:], 0.0), g=np.minimum(g[:, :m] + f[:, n:], 0.0))


class Shipment(NamedTuple):
    plan: sparse.csr_array
    mass: float
    cost: float

    @classmethod
    def of(cls, problem: Problem, plan: sparse.csr_array) -> "Shipment":
        return cls(plan, plan.data.sum(), Entries.of(plan, problem.cost).cost())


def _by_a_price(mass: float, problem: Problem, **settings: Any) -> Solution:
    """For points, which have no room for a border. The least cost is convex in the mass moved.

    Paying a price for each unit that moves is a problem with `tv`. Its certificate bounds that curve from below by a
    line, and a mixture of two plans bounds it from above. The slope between those two is the next price.
    """
    a, b, cost = problem.a, problem.b, problem.cost
    mass = _movable(mass, a, b)
    room = b.sum()
    less = Shipment(sparse.csr_array(problem.shape), 0.0, 0.0)
    if not mass:
        return Solution(less.plan, 0 * a, 0 * b, certificate=Certificate(0.0, 0.0, 0.0, 0.0, 0.0, 0))
    all_of_one_side = "capacity,exact" if a.sum() >= room else "exact,capacity"
    more = Shipment.of(problem, solve(Problem(a, b, cost, None, all_of_one_side), **settings).plan)
    for _ in range(MOST_PRICES):
        share = min(1.0, (mass - less.mass) / (more.mass - less.mass))
        plan = less.plan * (1 - share) + more.plan * share
        upper = less.cost + share * (more.cost - less.cost)
        lower = 0.0  # as no cost between points is negative
        f, g = 0 * a, 0 * b
        if upper > 0:
            price = (more.cost - less.cost) / (more.mass - less.mass)
            with silenced():  # at a low price, no mass moves
                priced = solve(Problem(a, b, cost, price, "capacity,tv"), **settings)
            assert priced.certificate
            lower = priced.certificate.primal_objective - price * (room - mass)
            f, g = priced.f, np.minimum(priced.g, price) - price
        gap = abs(upper - lower) / upper if upper > 0 else 0.0
        certificate = Certificate(lower, upper, 0.0, 0.0, gap, plan.nnz)
        solution = Solution(plan, f, g, certificate=certificate)
        if gap <= SHARP:
            return solution
        found = Shipment.of(problem, priced.plan)
        if not less.mass + NEGLIGIBLE * room < found.mass < more.mass - NEGLIGIBLE * room:
            break
        less, more = (found, more) if found.mass < mass else (less, found)
    if certificate.meets():
        return solution
    raise NotSolved(f"no price moves just this mass: gap {gap:.2g}", "inaccurate", solution, certificate)
