"""The assignment problem: transport in which every node that has mass has the same, so that the plan is a matching."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.arrays import Floats, Ints
from problems.costs import Cost
from problems.rounding import ROUNDING
from solvers.adapter import Unsupported
from solvers.outside.balanced import on_masses

Match: TypeAlias = Callable[[Cost], tuple[Ints, Ints]]  # the rows and the columns of the cheapest full matching


def are_equal(a: Floats, b: Floats) -> bool:
    """Whether all the masses are one number, but for rounding."""
    return bool(min(a.min(), b.min()) >= (1 - ROUNDING) * max(a.max(), b.max()))


def check_assignment(problem: Problem) -> None:
    if not any(side.ships_all for side in problem.sides):
        raise Unsupported("an assignment solver matches every node of one side, so that side must be exact")
    a, b = (mass[mass > 0] for mass in (problem.a, problem.b))
    if len(a) and len(b) and not are_equal(a, b):
        raise Unsupported("an assignment solver needs every node that has mass to have the same")


def assign_by(match: Match, problem: Problem) -> Solution:
    return on_masses(lambda a, _, cost: matching(*match(cost), a[0], cost.shape), problem.a, problem.b, problem.cost)


def matching(rows: Ints, columns: Ints, mass: float, shape: tuple[int, int]) -> Solution:
    return Solution(sparse.coo_array((np.full(len(rows), mass), (rows, columns)), shape=shape))
