"""LEMON's network simplex, through pylmcf. It works in integers, and takes no time limit."""

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats, Ints
from problems.costs import Cost, PointCost
from problems.regularizers import LINEAR
from solvers.adapter import Adapter, OnPoints, Settings
from solvers.outside.balanced import solve_by
from solvers.outside.grid import grid_of, solve_on_grid
from solvers.outside.network import Network, solve_as_flow

UNBOUNDED = np.iinfo(np.int64).max
DEAREST_PATH = 2**60  # its artificial arcs cost 2^62, and must be dearer than any


def solve(problem: Problem, settings: Settings) -> Solution:
    return solve_by(_transport, problem)


def _transport(a: Floats, b: Floats, cost: Cost) -> Solution:
    most = DEAREST_PATH / sum(cost.shape)
    if isinstance(cost, PointCost) and (ticks := grid_of(cost)):
        return solve_on_grid(_flow, a, b, cost, ticks, most / len(ticks))
    return solve_as_flow(_flow, a, b, cost, most)


def _flow(network: Network) -> tuple[Ints, Ints]:
    from pylmcf.pylmcf_cpp import lmcf

    supplies, tails, heads, costs = network
    return lmcf(supplies, tails, heads, np.full(len(costs), UNBOUNDED), costs, return_potentials=True)


def compile_for(problem: Problem) -> None:
    """Only a grid needs compiled code, to turn its flow into a plan."""
    if isinstance(problem.cost, PointCost):
        pixels = np.arange(4)
        solve(Problem.from_points(pixels, pixels, metric="cityblock", regularizer="exact"), Settings())


ADAPTERS = [
    Adapter(
        "lemon",
        solve,
        "LEMON's network simplex",
        "pylmcf",
        "rivals",
        LINEAR,
        compile_for=compile_for,
        on_points=OnPoints.GRID,
        modules=("pylmcf",),
    )
]
