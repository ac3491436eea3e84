"""The primal and the dual problem as CVXPY models. Each also yields the other half of the answer, as multipliers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from problems import Problem, Solution
from solvers.outside.pairs import Pairs


class Model(NamedTuple):
    program: Any
    answer: Callable[[], Solution]


def primal_model(problem: Problem) -> Model:
    """Over the potentials, with one constraint for each pair."""
    pairs = Pairs(problem)
    sides, potentials = _node_variables(pairs)
    terms = {
        "quadratic": lambda f: cp.sum_squares(f) / 2,
        "exponential": lambda f: cp.sum(cp.exp(f)),
        "entropy": lambda f: -cp.sum(cp.entr(f) + f),
    }
    penalty = sum(terms[name](side) for name, side in sides)
    constraint = pairs.incidence().T @ potentials <= pairs.costs
    objective = (penalty / problem.gamma - pairs.masses @ potentials) * _scale(pairs)
    program = cp.Problem(cp.Minimize(objective), [constraint])
    return Model(program, lambda: pairs.solution(constraint.dual_value / _scale(pairs), potentials.value))


def dual_model(problem: Problem) -> Model:
    """Over the plan, with one variable for each pair. `unmoved` is mass less marginal, in the plan's units."""
    pairs = Pairs(problem)
    scale, gamma = _scale(pairs), problem.gamma
    flows = cp.Variable(len(pairs.costs), nonneg=True)
    sides, unmoved = _node_variables(pairs)
    terms = {
        "quadratic": lambda r: gamma / scale * cp.sum_squares(r) / 2,
        "exponential": lambda r: cp.sum((np.log(gamma / scale) - 1) * r - cp.entr(r)),
        "entropy": lambda r: scale / gamma * cp.sum(cp.exp(gamma / scale * r)),
    }
    penalty = sum(terms[name](side) for name, side in sides)
    balance = pairs.incidence() @ flows + unmoved == scale * pairs.masses
    program = cp.Problem(cp.Minimize(pairs.costs @ flows + penalty), [balance])
    return Model(program, lambda: pairs.solution(np.asarray(flows.value) / scale, -balance.dual_value))


def _node_variables(pairs: Pairs) -> tuple[list[tuple[str, Any]], Any]:
    """A variable for each side, and the two stacked. CVXPY would add helper variables for slices of a single one."""
    sides = [(name, cp.Variable(size)) for name, size in pairs.sides if size]
    return sides, cp.hstack([variable for _, variable in sides])


def _scale(pairs: Pairs) -> float:
    """The plan is measured in units of the mean mass, as solvers' tolerances presume numbers near 1."""
    return float(1 / pairs.masses.mean()) if pairs.masses.any() else 1.0


MODELS = {"primal": primal_model, "dual": dual_model}
