"""Whether an answer is right, by brute force in extended precision. It uses neither the judge nor a solver of ours."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from problems import Problem, Solution
from problems.regularizers import Regularizer

GAP = 2e-6  # the default level, with room for what the judge forgives
OWN_PRECISION = 1e-9  # of each node's mass
LAST_DIGITS = 1e-14
Terms = Callable[[Any, Any, float], Any]


def _long(values: Any) -> Any:
    return values.astype(np.longdouble)


def _xlogx(x: Any) -> Any:
    return x * np.log(np.where(x > 0, x, 1))


def _kl(p: Any, a: Any, gamma: float) -> Any:
    ratio = np.where(abs(p - a) < a / 2, np.log1p((p - a) / a), np.log(p / a))
    return gamma * (np.where(p > 0, p * ratio, 0) - (p - a))


PENALTIES: dict[str, Terms] = {
    "quadratic": lambda p, a, gamma: gamma * (p - a) ** 2 / 2,
    "exponential": lambda p, a, gamma: _xlogx(gamma * np.maximum(a - p, 0)) / gamma - np.maximum(a - p, 0),
    "entropy": lambda p, a, gamma: np.exp(gamma * (a - p)) / gamma,
    "kl": _kl,
    "tv": lambda p, a, gamma: gamma * abs(p - a),
    "exact": lambda p, a, gamma: 0 * p,
    "capacity": lambda p, a, gamma: 0 * p,
}
GAINS: dict[str, Terms] = {
    "quadratic": lambda f, a, gamma: a * f - f * f / (2 * gamma),
    "exponential": lambda f, a, gamma: np.where(a > 0, a * f, 0) - np.exp(f) / gamma,
    "entropy": lambda f, a, gamma: a * f - (_xlogx(f) - f) / gamma,
    "kl": lambda f, a, gamma: np.where(a > 0, -gamma * a * np.expm1(-f / gamma), 0),
    "tv": lambda f, a, gamma: a * np.minimum(f, gamma),
    "exact": lambda f, a, gamma: np.where(a > 0, a * f, 0),
    "capacity": lambda f, a, gamma: np.where(a > 0, a * np.minimum(f, 0), 0),
}


def fault_in(problem: Problem, solution: Solution) -> str:
    """In words, or nothing if the plan is feasible and its objective meets that of the potentials, made feasible."""
    cost, plan = _long(problem.cost.dense()), _long(solution.plan.toarray())
    used = plan != 0
    if (plan < 0).any() or not np.isfinite(cost[used]).all():
        return "a flow is negative, or on a forbidden pair"
    if used.sum() >= sum(problem.shape):
        return "the plan has a cycle"
    with np.errstate(all="ignore"):
        marginals = plan.sum(axis=1), plan.sum(axis=0)
        for side, marginal in zip(problem.sides, marginals, strict=True):
            errors = abs(marginal - side.mass) if side.ships_all else marginal - side.mass
            allowed = OWN_PRECISION * side.mass + _unshippable(problem)
            if side.only_destroys and not side.smooth and (errors > allowed).any():
                return f"a marginal is off by {np.max(errors / side.mass, where=errors > 0, initial=0):.1e} of its mass"
        terms = [(cost[used] * plan[used])]
        terms += [
            PENALTIES[side.name](p, _long(side.mass), side.gamma)
            for side, p in zip(problem.sides, marginals, strict=True)
        ]
        upper, size = sum(own.sum() for own in terms), sum(abs(own).sum() for own in terms)
        noise = sum(map(_noise, problem.sides, marginals, (solution.f, solution.g)))
        noise += LAST_DIGITS * abs(cost[used]).max(initial=0) * plan.sum() * (abs(upper) < 1e-3 * size)
        noise += _misfit(problem) * abs(cost[used]).max(initial=0)
        guesses = _potentials_from(problem, cost, plan, solution.f, solution.g)
        lower = max(_lower_bound(problem, cost, f, g) for f, g in guesses)
    # Near zero, the judge measures an error against a thousandth of what the plan pays, in all or for each unit.
    scale = max(abs(upper), abs(lower), 1e-3 * size, 1e-3 * _full_price(problem, cost[used], plan[used]))
    assert solution.objective is not None
    if not max(abs(upper - lower), abs(upper - solution.objective)) <= GAP * scale + noise:
        return f"the optimum is in [{lower:.9g}, {upper:.9g}], and the answer is {solution.objective:.9g}"
    return ""


def _potentials_from(problem: Problem, cost: Any, plan: Any, f: Any, g: Any) -> Iterator[tuple[Any, Any]]:
    """Any potentials prove a bound. Those of light nodes may be rough, which spoils it if the optimum is near zero."""
    yield f, g
    yield np.zeros(len(f)), np.zeros(len(g))
    columns, rows = plan.argmax(axis=1), plan.argmax(axis=0)  # each node's main partner
    tight_f, tight_g = cost[np.arange(len(f)), columns] - g[columns], cost[rows, np.arange(len(g))] - f[rows]
    tight_f = np.where(plan.any(axis=1) & (problem.a < problem.b[columns]), tight_f, f)
    tight_g = np.where(plan.any(axis=0) & (problem.b < problem.a[rows]), tight_g, g)
    for own_f, own_g in ((f, g), (tight_f, tight_g)):  # the lighter end of a violated pair gives way
        slacks = np.where(problem.a[:, None] <= problem.b, cost - own_g, np.inf)
        yield np.fmin(own_f, np.fmin.reduce(slacks - 1e-17 * abs(slacks), axis=1)), own_g


def _noise(side: Regularizer, marginal: Any, potentials: Any) -> Any:
    """What the last digits of one side's marginals are worth, which no answer in double precision can pin down."""
    blur = LAST_DIGITS * np.maximum(marginal, side.mass)
    penalties = [
        PENALTIES[side.name](p, side.mass, side.gamma) for p in (marginal, marginal + blur, abs(marginal - blur))
    ]
    prices = np.where(side.mass > 0, abs(potentials), 0) + 10 * side.gamma * (side.name == "tv")
    return np.nansum(np.ptp(penalties, axis=0) * side.smooth + blur * prices) + 1e-300


def _misfit(problem: Problem) -> Any:
    """Between two exact totals. No plan can ship it, and any node may be the one that is off."""
    return abs(np.concatenate([problem.a, -problem.b]).sum(dtype=np.longdouble)) * (problem.regularizer == "exact")


def _unshippable(problem: Problem) -> float:
    """Forbidden pairs may leave no plan for masses that are lost in the total's rounding."""
    return 1e-14 * max(side.total for side in problem.sides) if problem.cost.extent().forbids else 0.0


def _full_price(problem: Problem, costs: Any, flows: Any) -> float:
    paying = flows[costs != 0].sum()
    return (
        float(abs(costs) @ flows / paying * max(flows.sum(), min(problem.a.sum(), problem.b.sum()))) if paying else 0.0
    )


def _lower_bound(problem: Problem, cost: Any, f: Any, g: Any) -> Any:
    rows, columns = problem.sides
    f = np.maximum(_long(f), rows.floor)
    g = np.maximum(np.fmin(g, np.fmin.reduce(cost - f[:, None], axis=0)), columns.floor)
    f = np.maximum(np.fmin(f, np.fmin.reduce(cost - g, axis=1)), rows.floor) if columns.floor > -np.inf else f
    gains = [
        GAINS[side.name](own, _long(side.mass), side.gamma).sum()
        for side, own in zip(problem.sides, (f, g), strict=True)
    ]
    return np.nan_to_num(sum(gains), nan=-np.inf)
