"""The quadratic problem is a positive Lasso over the pairs, with the costs as weights (Chapel et al., 2021)."""

from problems import Problem


def with_positive_costs(problem: Problem) -> Problem:
    """A Lasso needs positive weights. Adding 2s to every cost and s/γ to every mass keeps the optimal plan."""
    problem, gammas = problem.densified(), (problem.gamma, problem.gamma_columns)
    cost = problem.cost.dense()
    if (lowest := cost.min()) > 0:
        return problem
    shift = (0.01 * (gammas[0] * problem.a.mean() + gammas[1] * problem.b.mean()) or 1.0) - lowest / 2
    return Problem(problem.a + shift / gammas[0], problem.b + shift / gammas[1], cost + 2 * shift, gammas)
