"""POT's Sinkhorn iterations, at the blur ε = `reg`, or else with ε halved for as long as that helps and time allows.

Between calls the potentials are absorbed into the cost (Schmitzer, 2019), so that no ε underflows the kernel.
"""

from functools import partial

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from problems.judge import quick_certificate
from problems.quiet import silenced
from solvers.adapter import Adapter, Settings
from solvers.outside.live import on_live_nodes
from solvers.outside.tightening import distance

STEPS = 200  # of a call, which costs about twenty more to set up
FIRST_STEPS = 10
MOST_CALLS = 50  # at one ε
SETTLED = 1e-3  # of ε: potentials that move less in a call are done
PATIENCE = 4  # halvings in a row that bring the bounds no closer


@on_live_nodes
def solve(problem: Problem, settings: Settings, *, reg: float | None = None) -> Solution:
    problem = problem.densified()
    return _at_one_blur(problem, settings, reg) if reg else _at_ever_less_blur(problem, settings)


def _at_one_blur(problem: Problem, settings: Settings, blur: float) -> Solution:
    """Until the marginals have settled to within the level. The first calls are short, for the sake of a trace."""
    f, g = map(np.zeros, problem.shape)
    if all(side.ships_all for side in problem.sides):  # so that no row or column of the kernel underflows
        f = problem.cost.row_minima(g)
        g = problem.cost.column_minima(f)
    steps = FIRST_STEPS
    while True:
        plan, row_step, column_step = _iterate(problem, f, g, blur, steps, settings.tol)
        f, g = f + row_step, g + column_step
        current = partial(_answer, problem, plan, f, g)
        if settings.expired() or not _largest(row_step, column_step) > max(steps * settings.tol, 1e-12) * blur:
            return current()
        settings.trace(current)
        steps = min(2 * steps, STEPS)


def _at_ever_less_blur(problem: Problem, settings: Settings) -> Solution:
    extent = problem.cost.extent()
    blur = max(extent.highest, -extent.lowest, 0.0) or 1.0
    f, g = map(np.zeros, problem.shape)
    best, least, narrowest, misses = Solution(np.zeros(problem.shape), f, g), np.inf, np.inf, 0
    while misses < PATIENCE and least > 1 and not settings.expired():
        for _ in range(MOST_CALLS):
            plan, row_step, column_step = _iterate(problem, f, g, blur, STEPS, SETTLED / STEPS / 10)
            f, g = f + row_step, g + column_step
            if settings.expired() or not _largest(row_step, column_step) > SETTLED * blur:
                break
        answer = _answer(problem, plan, f, g)
        settings.trace(lambda answer=answer: answer)  # type: ignore[misc]
        certificate = quick_certificate(problem, answer)
        if (found := distance(certificate, settings)) < least:
            best, least = answer, found
        # The relative gap can rise for many halvings while the lower bound is far off, but the interval still narrows.
        width = certificate.dual_objective - certificate.primal_objective
        narrowest, misses = (width, 0) if width < narrowest else (narrowest, misses + 1)
        blur /= 2
    return best


def _largest(*changes: Floats) -> float:
    return max(np.abs(change).max() for change in changes)


def _answer(problem: Problem, plan: Floats, f: Floats, g: Floats) -> Solution:
    ceiling = problem.cost.column_minima(f)  # the best g that is feasible
    return Solution(_rounded(problem, plan), f, np.where(ceiling < np.inf, ceiling, g))


def _iterate(
    problem: Problem, f: Floats, g: Floats, blur: float, steps: int, enough: float
) -> tuple[Floats, Floats, Floats]:
    """The plan, and the changes to the potentials."""
    import ot

    weights = [np.inf if side.ships_all else side.gamma for side in problem.sides]
    # A KL side sees absorbed potentials as a change in its masses.
    a, b = (side.mass * np.exp(-own / weight) for side, own, weight in zip(problem.sides, (f, g), weights, strict=True))
    slack, reference = problem.cost.dense() - f[:, None] - g, np.outer(problem.a, problem.b)
    reference /= np.sqrt(problem.a.sum() * problem.b.sum())
    with silenced(), np.errstate(all="ignore"):  # the certificate judges accuracy
        plan, log = ot.sinkhorn_unbalanced(
            a,
            b,
            np.minimum(slack, 600 * blur),
            blur,
            weights,
            c=reference,
            numItermax=steps,
            stopThr=enough,
            log=True,
        )
    return plan * (slack < 600 * blur), blur * log["logu"], blur * log["logv"]


def _rounded(problem: Problem, plan: Floats) -> Floats:
    """Give exact sides their masses (Altschuler, Weed and Rigollet, 2017)."""
    rows, columns = problem.sides
    if not (rows.ships_all and columns.ships_all):
        return plan * (problem.a / plan.sum(axis=1))[:, None] if rows.ships_all else plan  # the columns came last
    plan = plan * np.fmin(1, problem.a / plan.sum(axis=1))[:, None]
    plan *= np.fmin(1, problem.b / plan.sum(axis=0))
    unsent, wanted = np.maximum(problem.a - plan.sum(axis=1), 0), np.maximum(problem.b - plan.sum(axis=0), 0)
    return plan + np.outer(unsent, wanted) * (problem.cost.dense() < np.inf) / (unsent.sum() or 1.0)


ADAPTERS = [
    Adapter(
        "pot-sinkhorn",
        solve,
        "POT's Sinkhorn, with ε lowered step by step",
        "pot",
        "rivals",
        ("exact", "kl"),
        modules=("ot",),
    )
]
