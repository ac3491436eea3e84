"""OR-tools' cost scaling, for an assignment or else a flow. It works in integers, and gives no potentials."""

from typing import Any

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats, Ints
from problems.costs import Cost
from problems.regularizers import LINEAR
from solvers.adapter import Adapter, Settings
from solvers.outside.assignment import are_equal, matching
from solvers.outside.balanced import solve_by
from solvers.outside.integers import on_whole_costs
from solvers.outside.network import Network, arcs_of, solve_as_flow
from solvers.outside.tightening import NoAnswer

MODULES = ("ortools.graph.python.linear_sum_assignment", "ortools.graph.python.min_cost_flow")
FINEST = 2**40  # each further bit of the costs takes it longer
RANGE = 2**61  # it multiplies costs by the number of nodes, and a price can be as many such costs


def solve(problem: Problem, settings: Settings) -> Solution:
    return solve_by(_transport, problem)


def _transport(a: Floats, b: Floats, cost: Cost) -> Solution:
    if are_equal(a, b):
        return _assignment(a[0], cost)
    return solve_as_flow(_flow, a, b, cost, _highest_cost(sum(cost.shape)))


def _assignment(mass: float, given: Cost) -> Solution:
    from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment

    n = given.shape[0]
    cost, rows, columns = arcs_of(given)

    def attempt(costs: Ints) -> Solution:
        solver = SimpleLinearSumAssignment()
        solver.add_arcs_with_cost(rows, columns, costs)
        _run(solver)
        return matching(np.arange(n), np.fromiter(map(solver.right_mate, range(n)), np.int64), mass, cost.shape)

    return on_whole_costs(attempt, cost, _highest_cost(n))


def _flow(network: Network) -> tuple[Ints, None]:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    supplies, tails, heads, costs = network
    solver = SimpleMinCostFlow()
    capacities = np.minimum(supplies[tails], -supplies[heads])  # the tightest, with which it is quickest
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    solver.set_nodes_supplies(np.arange(len(supplies)), supplies)
    _run(solver)
    return solver.flows(arcs), None


def _highest_cost(nodes: int) -> float:
    return min(FINEST, RANGE / (nodes + 1) ** 2)


def _run(solver: Any) -> None:
    if (status := solver.solve()) != solver.OPTIMAL:
        raise NoAnswer(f"OR-tools stopped without an answer ({status.name})")


ADAPTERS = [Adapter("ortools", solve, "OR-tools' cost scaling", "ortools", "rivals", LINEAR, modules=MODULES)]
