"""Each adapter of Sinkhorn's method against the best bare call of its library that reaches the same level.

The bare call has hindsight. Its blur, its precision and the least effort that suffices are searched for off its clock,
and it checks nothing. Like the adapter, it starts from the problem's arrays and ends with potentials.
"""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks.timing import Folders, Row, in_turn, ratio, seconds
from problems import Problem, Solution, certify, clouds, images, random
from problems.costs import PointCost
from solvers import Settings, solve
from solvers.registry import find_adapter

GROWTH = 1.25  # from one effort or blur that is tried to the next
EFFORTS = 50
STRIDE = 3  # the efforts are first tried so many at a time
BLURS = 3  # that are tried for an exact problem
RACES = [  # the family and its size, ε, and the level
    (clouds, 64, None, 1e-2),
    (clouds, 500, None, 1e-1),
    (clouds, 500, None, 1e-2),
    (images, 400, None, 1e-2),
    (random, 300, None, 1e-2),
    (clouds, 1000, 0.1, 1e-2),
    (clouds, 500, 0.1, 1e-4),
    (clouds, 500, 0.01, 1e-2),
    (images, 900, 0.01, 1e-6),
    (random, 1000, 0.01, 1e-4),
]

Bare = Callable[[Problem, float, float], Solution]  # from a blur, and an effort that starts at 1


def _potentials(problem: Problem, blur: float, log_u: Any, log_v: Any) -> Solution:
    f, g = (blur * (np.asarray(logs, float) - np.log(mass)) for logs, mass in ((log_u, problem.a), (log_v, problem.b)))
    return Solution(None, f, g, epsilon=blur)


def pot(method: str, problem: Problem, blur: float, effort: float) -> Solution:
    import ot

    given = problem.a, problem.b, problem.cost.dense(), blur, method
    log = ot.sinkhorn(*given, numItermax=round(4 * effort), stopThr=0, log=True)[1]
    logs = (log["logu"], log["logv"]) if "logu" in log else (np.log(log["u"]), np.log(log["v"]))
    return _potentials(problem, blur, *logs)


@cache
def _ott() -> Any:
    import jax
    from ott.geometry import geometry, pointcloud
    from ott.solvers import linear

    @jax.jit
    def run(data: Any, a: Any, b: Any, blur: float, threshold: float) -> Any:
        kind: Any = pointcloud.PointCloud if len(data) == 2 else geometry.Geometry
        found: Any = linear.solve(kind(*data, epsilon=blur), a, b, threshold=threshold, max_iterations=20_000)
        return found.potentials

    return run


def ott(is_double: bool, problem: Problem, blur: float, effort: float) -> Solution:
    import jax

    cost = problem.cost
    with jax.enable_x64(is_double):
        data = (cost.x, cost.y) if isinstance(cost, PointCost) else (cost.dense(),)
        f, g = map(np.asarray, _ott()(data, problem.a, problem.b, blur, 0.1 / effort**2))
    return _potentials(problem, blur, f.astype(float) / blur, g.astype(float) / blur)


def geomloss(is_double: bool, problem: Problem, blur: float, effort: float) -> Solution:
    import torch
    from geomloss import ot

    given = partial(torch.tensor, dtype=torch.float64 if is_double else torch.float32)
    cost, options = problem.cost, {"a": given(problem.a), "b": given(problem.b), "max_iter": round(4 * effort)}
    if isinstance(cost, PointCost):
        found = ot.solve_sample(given(cost.x), given(cost.y), reg=blur, **options)
    else:
        found = ot.solve(given(cost.dense()), reg=blur, **options)
    return Solution(None, found.potential_a, found.potential_b, epsilon=blur)


BARE_CALLS: dict[str, list[Bare]] = {
    "pot-sinkhorn": [partial(pot, "sinkhorn"), partial(pot, "sinkhorn_stabilized")],
    "ott-sinkhorn": [partial(ott, False), partial(ott, True)],
    "geomloss": [partial(geomloss, False), partial(geomloss, True)],
}


def _blurs(problem: Problem, reaches: Callable[[Solution], bool], optimum: float) -> list[float]:
    """For an exact problem, the largest few whose entropic optimum is within the level."""
    if problem.epsilon:
        return [problem.epsilon]
    for blur in (optimum / GROWTH**power for power in itertools.count()):
        best = solve(Problem(problem.a, problem.b, problem.cost, regularizer="exact", epsilon=blur), gap_tol=1e-5)
        if reaches(Solution(None, best.f, best.g, epsilon=blur)):
            break
    return [blur / GROWTH**power for power in range(BLURS)]


def _least_effort(
    call: Callable[[float], Solution], reaches: Callable[[Solution], bool], limit: float
) -> tuple[float, float] | None:
    """That reaches the level, and the time that it takes. The search ends at the first miss that is over the limit."""

    @cache
    def tried(power: int) -> tuple[bool, float]:
        answers: list[Solution] = []
        taken = seconds(lambda: answers.append(call(GROWTH**power)))
        return reaches(answers[0]), taken

    for last in range(0, EFFORTS, STRIDE):
        is_enough, taken = tried(last)
        if is_enough:
            least = next(power for power in range(max(0, last - STRIDE + 1), last + 1) if tried(power)[0])
            return GROWTH**least, tried(least)[1]
        if taken > limit:
            break
    return None


def _quickest(
    calls: Iterator[Callable[[float], Solution]], reaches: Callable[[Solution], bool], limit: float
) -> Callable[[], Solution] | None:
    """The call, with its least effort, that reaches the level soonest, if any does within the limit."""
    best = None
    for call in calls:
        call(1.0)  # it may compile
        effort, taken = _least_effort(call, reaches, limit) or (0.0, math.inf)
        if taken <= limit:
            best, limit = partial(call, effort), taken
    return best


def _race(solver: str, problem: Problem, level: float) -> list[float]:
    """The two times. The second is infinite if no bare call was found."""
    optimum = solve(problem, gap_tol=level / 100)

    def reaches(answer: Solution) -> bool:
        return certify(problem, answer, reference=optimum).meets(level / 100, level)

    def adapted() -> Solution:
        return find_adapter(solver).solve(problem, Settings(level / 100, level))

    if not reaches(adapted()):
        raise SystemExit(f"{solver} did not solve {problem} to {level:g}")
    blurs = _blurs(problem, reaches, optimum.objective or 1.0)
    calls = (partial(bare, problem, blur) for bare in BARE_CALLS[solver] for blur in blurs)
    bare = _quickest(calls, reaches, seconds(adapted))
    return in_turn(adapted, bare, repeats=3) if bare else [seconds(adapted), math.inf]


def sinkhorns_against_bare_calls(folders: Folders) -> Iterator[Row]:
    """A Sinkhorn adapter's time over that of the best bare call that reaches the level; the target is 2"""
    for solver, (family, n, epsilon, level) in itertools.product(BARE_CALLS, RACES):
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            times = _race(solver, family(n, None, regularizer="exact", epsilon=epsilon), level)
        work = f"{solver}, {family.__name__} {n}, {f'ε = {epsilon:g}' if epsilon else 'exact'}, level {level:g}"
        found = times[1] < math.inf
        yield ratio(work, [times]) if found else Row(work, "no bare call is as quick", "under 1")
