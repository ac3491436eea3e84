"""The quadratic problem is a positive Lasso over the pairs, with the costs as weights (Chapel et al., 2021)."""

from problems import Problem
from solvers.adapter import Unsupported


def with_positive_costs(problem: Problem) -> Problem:
    """A Lasso needs positive weights. Adding 2s to every cost and s/γ to every mass keeps the optimal plan."""
    cost = problem.cost.dense()
    if cost.min() > 0:
        return problem.densified()
    shift = (0.01 * problem.gamma * (problem.a.mean() + problem.b.mean()) or 1.0) - cost.min() / 2
    extra = shift / problem.gamma
    return Problem(problem.a + extra, problem.b + extra, cost + 2 * shift, problem.gamma)


def refuse_forbidden_pairs(problem: Problem, solver: str) -> None:
    if problem.cost.dense().max() == float("inf"):
        raise Unsupported(f"{solver} cannot express forbidden pairs")
