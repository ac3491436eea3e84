"""OTT-JAX's Sinkhorn solver, compiled, in the log domain and with its own defaults."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats, as_floats
from problems.costs import PointCost
from solvers.adapter import Adapter, Settings
from solvers.blur.schedule import Aim, Iterate, to_the_level
from solvers.devices import jax_device
from solvers.outside.live import on_live_nodes

STEPS = 100  # of a call, at most. Another number would be compiled anew.
OUT_OF_REACH = 1e3  # times the most that a potential can be worth


@partial(on_live_nodes, keeps_points=True)
def solve(problem: Problem, settings: Settings, *, reg: float | None = None) -> Solution:
    import jax

    with jax.enable_x64(True), jax.default_device(jax_device(settings.device)):
        return to_the_level(problem, settings, partial(_iterations, problem), reg)


def _iterations(problem: Problem, f: Floats, g: Floats, aim: Aim) -> Iterator[Iterate]:
    import jax

    def there(values: Any) -> Any:
        return jax.device_put(np.asarray(values, np.float32 if aim.is_single else np.float64))

    blur, cost = aim.blur, problem.cost
    taus = tuple(1.0 if side.ships_all else side.gamma / (side.gamma + blur) for side in problem.sides)
    # Its entropic term has no a ⊗ b. Exact sides take ε log a and ε log b into their potentials; else the cost must.
    offsets = [blur * np.log(problem.a), blur * np.log(problem.b)]
    if problem.regularizer != "exact":
        data, offsets = [_finite(problem, blur) - offsets[0][:, None] - offsets[1]], [0 * each for each in offsets]
    elif isinstance(cost, PointCost) and cost.metric == "sqeuclidean":
        data = [points - cost.x.mean(axis=0) for points in (cost.x, cost.y)]  # it expands the squares, which cancel
    else:
        data = [cost.dense()]
    given = list(map(there, data)), there(problem.a), there(problem.b), there(blur), there(aim.error)
    potentials = there(f + offsets[0]), there(g + offsets[1])
    while True:
        with jax.enable_x64(not aim.is_single):
            potentials, errors, steps = _compiled()(*given, potentials, taus)
        f, g = (as_floats(own, "the potentials") - offset for own, offset in zip(potentials, offsets, strict=True))
        errors = np.asarray(errors)
        yield Iterate(f, g, int(steps), float(errors[errors != -1][-1]))


def _finite(problem: Problem, blur: float) -> Floats:
    """It leaves the potential of a node without a partner near zero, where a kl side needs it high."""
    lowest, highest, forbids = problem.cost.extent()
    worth = max(highest, -lowest, 0.0) + blur + sum(side.gamma for side in problem.sides if side.has_gamma)
    return np.minimum(problem.cost.dense(), OUT_OF_REACH * worth) if forbids else problem.cost.dense()


@cache
def _compiled() -> Any:
    import jax
    from ott.geometry.geometry import Geometry
    from ott.geometry.pointcloud import PointCloud
    from ott.problems.linear.linear_problem import LinearProblem
    from ott.solvers.linear.sinkhorn import Sinkhorn

    @partial(jax.jit, static_argnames="taus")
    def run(data: Any, a: Any, b: Any, blur: Any, threshold: Any, start: Any, taus: tuple[float, float]) -> Any:
        geometry = PointCloud(*data, epsilon=blur) if len(data) == 2 else Geometry(data[0], epsilon=blur)
        solver = Sinkhorn(threshold=threshold, max_iterations=STEPS, recenter_potentials=max(taus) < 1)
        found = solver(LinearProblem(geometry, a, b, *taus), start)
        return found.potentials, found.errors, found.n_iters

    return run


ADAPTERS = [
    Adapter(
        "ott-sinkhorn",
        solve,
        "OTT-JAX's Sinkhorn, compiled",
        "ott-jax",
        "jax",
        ("exact", "kl"),
        entropic=True,
        modules=("jax", "ott"),
    )
]
