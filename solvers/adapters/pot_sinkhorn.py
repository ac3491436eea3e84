"""POT's Sinkhorn iterations, on NumPy's arrays or, on a GPU, on torch's.

Between calls the potentials are absorbed into the cost (Schmitzer, 2019), so that no ε underflows the kernel.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats, as_floats
from problems.quiet import silenced
from solvers.adapter import Adapter, Settings
from solvers.blur.schedule import Aim, Iterate, to_the_level
from solvers.outside.live import on_live_nodes
from solvers.outside.tensors import cost_tensor

STEPS = 200  # of a call, which costs about twenty more to set up
FIRST_STEPS = 10  # at a blur that the user has fixed, for the sake of a trace
HIGHEST_EXPONENT = 600  # POT gives up on a row of zeros, and subnormal numbers would be slow


@partial(on_live_nodes, keeps_points=True)
def solve(problem: Problem, settings: Settings, *, reg: float | None = None) -> Solution:
    if settings.device != "cpu":
        cost = cost_tensor(problem.cost, settings.device)
    else:
        problem = problem if problem.cost.form == "sparse" else problem.densified()
        cost = problem.cost.dense()
    return to_the_level(problem, settings, partial(_iterations, problem, cost, FIRST_STEPS if reg else STEPS), reg)


def _iterations(problem: Problem, cost: Any, steps: int, f: Floats, g: Floats, aim: Aim) -> Iterator[Iterate]:
    import ot

    backend, blur = ot.backend.get_backend(cost), aim.blur
    weights = [np.inf if side.ships_all else side.gamma for side in problem.sides]

    def there(values: Floats) -> Any:
        return backend.from_numpy(np.array(values), type_as=cost)

    def wanted(f: Floats, g: Floats) -> tuple[Floats, Floats]:
        """The marginals that the potentials ask for."""
        return problem.a * np.exp(-f / weights[0]), problem.b * np.exp(-g / weights[1])

    norms = 2 / len(g) ** 0.5  # its test is in the 2-norm, and this is a first guess at that over the 1-norm
    while True:
        # POT's plan is u_i v_j exp(−slack_ij/ε), so the masses go in too. A kl side sees its potentials as less mass.
        slack = cost - there(f + blur * np.log(problem.a))[:, None]
        slack -= there(g + blur * np.log(problem.b))
        slack[slack > HIGHEST_EXPONENT * blur] = HIGHEST_EXPONENT * blur
        given = *map(there, wanted(f, g)), slack, blur
        with silenced():  # the certificate judges accuracy
            if problem.regularizer == "exact":
                plan, log = ot.sinkhorn(*given, numItermax=steps + 1, stopThr=norms * aim.error, log=True)
                taken, (log_u, log_v) = log["niter"] + 1, (np.log(as_floats(log[name], name)) for name in "uv")
            else:
                threshold = aim.error / problem.a.sum()
                plan, log = ot.sinkhorn_unbalanced(
                    *given, weights, c=there(np.ones(1)), numItermax=steps, stopThr=threshold, log=True
                )
                taken, (log_u, log_v) = len(log["err"]), (as_floats(log[name], name) for name in ("logu", "logv"))
        if not taken:
            return
        f, g = f + blur * log_u, g + blur * log_v
        sums = [as_floats(plan.sum(axis), "the plan") for axis in (1, 0)]
        errors = np.abs(np.concatenate(sums) - np.concatenate(wanted(f, g)))
        yield Iterate(f, g, taken, errors.sum())
        steps, norms = min(2 * steps, STEPS), 0.8 * np.linalg.norm(errors) / errors.sum()


ADAPTERS = [
    Adapter(
        "pot-sinkhorn",
        solve,
        "POT's Sinkhorn, with ε lowered step by step",
        "pot",
        "rivals",
        ("exact", "kl"),
        entropic=True,
        modules=("ot",),
    )
]
