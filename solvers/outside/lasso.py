"""The quadratic problem is a positive Lasso over the pairs, with the costs as weights (Chapel et al., 2021)."""

from problems import Problem
from problems.costs import SparseCost, StoredCost
from solvers.outside.forms import changed


def with_positive_costs(problem: Problem) -> Problem:
    """A Lasso needs positive weights. Adding 2s to every cost and s/γ to every mass keeps the optimal plan."""
    cost = problem.cost if isinstance(problem.cost, SparseCost) else StoredCost(problem.cost.dense())
    gammas, lowest = (problem.gamma, problem.gamma_columns), cost.extent().lowest
    if lowest > 0:
        return Problem(problem.a, problem.b, cost, gammas)
    shift = (0.01 * (gammas[0] * problem.a.mean() + gammas[1] * problem.b.mean()) or 1.0) - lowest / 2
    raised = changed(cost, lambda costs: costs + 2 * shift)
    return Problem(problem.a + shift / gammas[0], problem.b + shift / gammas[1], raised, gammas)
