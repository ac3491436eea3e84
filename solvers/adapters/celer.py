"""celer: working sets and dual extrapolation for the Lasso."""

from dataclasses import replace

import numpy as np

from problems import Problem, Solution, certify
from problems.quiet import silenced
from solvers.adapter import Adapter, Settings
from solvers.outside.lasso import with_positive_costs
from solvers.outside.pairs import Pairs
from solvers.outside.tightening import tighten

# Its own gap can stall above its tolerance when the answer is good enough already, so it is looked at now and then.
STEPS = 20  # working sets, between two looks at the level and the clock
EPOCHS = 5000  # for one working set; the default is ten times this, and a stalled one uses them all
MOST_CALLS = 10  # at one tolerance


def solve(problem: Problem, settings: Settings) -> Solution:
    from celer import Lasso
    from scipy import sparse

    pairs = Pairs(with_positive_costs(problem))
    design, nodes = sparse.csc_matrix(pairs.incidence()), len(pairs.masses)
    weights = np.repeat([1.0, (problem.gamma_columns / problem.gamma) ** 0.5], problem.shape)  # of each node's residual
    if problem.gamma_columns != problem.gamma:
        design.data *= weights[design.indices]
    # Its objective is ours divided by γ × nodes. The first working set is a few times a typical support.
    lasso = Lasso(1 / (problem.gamma * nodes), p0=4 * nodes, weights=pairs.costs, max_iter=STEPS, max_epochs=EPOCHS)
    lasso.set_params(positive=True, fit_intercept=False, warm_start=True)
    working_sets = 0

    def attempt(tolerance: float) -> Solution:
        nonlocal working_sets
        if not len(pairs.costs):
            return Solution(sparse.csr_array(problem.shape))
        for _ in range(MOST_CALLS):
            with silenced():  # the certificate judges accuracy
                solution = pairs.solution(lasso.set_params(tol=tolerance).fit(design, weights * pairs.masses).coef_)
            working_sets += lasso.n_iter_
            stopped = lasso.n_iter_ < STEPS or settings.expired()
            if stopped or certify(problem, solution).meets(settings.tol, settings.gap_tol):
                break
        return solution

    best = tighten(problem, settings, attempt, first=settings.gap_tol / 10, last=1e-16, factor=10)
    return replace(best, iterations=working_sets)


ADAPTERS = [
    Adapter("celer", solve, "celer, on the problem as a Lasso", "celer", "rivals", ("quadratic",), modules=("celer",))
]
