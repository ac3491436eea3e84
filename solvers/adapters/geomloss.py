"""GeomLoss's symmetric Sinkhorn iterations, on a matrix in torch.

It has no stopping test and no warm start: a call lowers ε from `diameter` to `blur` by the factor `scaling`, and ends.
So each call is given a slope that is next to flat, and the potentials so far are absorbed into its cost.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats, as_floats
from solvers.adapter import Adapter, Settings, Unsupported
from solvers.blur.schedule import Aim, Iterate, to_the_level
from solvers.outside.live import on_live_nodes
from solvers.outside.tensors import cost_tensor

FEWEST_STEPS, MOST_STEPS = 4, 200  # on a call's slope
EXTRA_STEPS = 4  # of a call: one to start, one at each end of the slope, and one to finish
FLAT = 1e-9  # the share by which the slope falls
HIGHEST_EXPONENT = 1e4  # a row of infinite costs would give NaN


@partial(on_live_nodes, keeps_points=True)
def solve(problem: Problem, settings: Settings, *, reg: float | None = None) -> Solution:
    cost = cost_tensor(problem.cost, settings.device)
    import torch

    with torch.no_grad():  # which also puts back the caller's mode, as GeomLoss switches gradients on
        return to_the_level(problem, settings, partial(_iterations, problem, cost), reg)


def _iterations(problem: Problem, cost: Any, f: Floats, g: Floats, aim: Aim) -> Iterator[Iterate]:
    import torch
    from geomloss import SamplesLoss

    blur, kind, done = aim.blur, torch.float32 if aim.is_single else torch.float64, 0
    weight = problem.gamma if problem.regularizer == "kl" else math.inf
    there = partial(torch.tensor, device=cost.device)
    a, b = there(problem.a, dtype=kind), there(problem.b, dtype=kind)
    # It asks for the cost from x to y, and from y to x. These stand-ins for points only say which is meant.
    x, y = torch.zeros_like(a)[:, None], torch.ones_like(b)[:, None]

    def absorbed(f: Floats, g: Floats) -> Any:
        slack = cost - there(f)[:, None]
        return slack.sub_(there(g)).clamp_(max=HIGHEST_EXPONENT * blur).to(kind)

    slack = absorbed(f, g)
    while True:
        costs = [slack, slack.T.contiguous()]
        if weight < math.inf:  # a kl side damps the whole of its potential, and not just what the call adds
            costs = [
                each - there(blur / weight * own, dtype=kind)[:, None] for each, own in zip(costs, (f, g), strict=True)
            ]
        steps = min(max(done // 2, FEWEST_STEPS), MOST_STEPS)
        loss = SamplesLoss(
            "sinkhorn",
            p=1,  # so that ε is the blur and γ is the reach
            blur=blur,
            reach=weight if weight < math.inf else None,
            diameter=blur * math.exp(FLAT),
            scaling=math.exp(-FLAT / (steps - 0.5)),
            cost=lambda points, _, costs=costs: costs[int(points[0, 0, 0])][None],
            debias=False,
            potentials=True,
            backend="tensorized",
        )
        row_step, column_step = (as_floats(each[0], "the potentials") for each in loss(a, x, b, y))
        f, g, done = f + row_step, g + column_step, done + steps + EXTRA_STEPS
        slack = absorbed(f, g)
        plan = (a.log()[:, None] - slack / blur).add_(b.log()).exp_()
        sent, received = (as_floats(plan.sum(axis), "the plan") for axis in (1, 0))
        errors = np.concatenate([sent - problem.a * np.exp(-f / weight), received - problem.b * np.exp(-g / weight)])
        yield Iterate(f, g, steps + EXTRA_STEPS, np.abs(errors).sum())


def check_problem(problem: Problem) -> None:
    if problem.regularizer != "exact" and (problem.regularizer != "kl" or problem.gamma != problem.gamma_columns):
        raise Unsupported("geomloss takes the same regularizer and the same γ on both sides")


ADAPTERS = [
    Adapter(
        "geomloss",
        solve,
        "GeomLoss's Sinkhorn, in torch",
        "geomloss",
        "torch",
        ("exact", "kl"),
        entropic=True,
        check_problem=check_problem,
        modules=("torch", "geomloss"),
    )
]
