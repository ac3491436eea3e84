"""Independent truth: optima from another implementation and from Clarabel, and objectives by brute force."""

import json
from pathlib import Path

import numpy as np
from scipy.special import kl_div, xlogy

from problems import Problem

OPTIMA = json.loads(Path(__file__).with_name("optima.json").read_text())
GAUSSIAN = {(case["n"], case["gamma"]): case["objective"] for case in OPTIMA["gaussian"]}
SMALL = [(tuple(case["regularizer"]), case["gamma"], case["objective"]) for case in OPTIMA["small"]]
NAMES = ("quadratic", "exponential", "entropy")
ALL_NAMES = (*NAMES, "kl", "tv", "exact", "capacity")
PAIRS = [(rows, columns) for rows in NAMES for columns in NAMES]
ALL_PAIRS = [(rows, columns) for rows in ALL_NAMES for columns in ALL_NAMES]
PENALTIES = json.loads(Path(__file__).with_name("penalties.json").read_text())


def penalty_cases():
    """Problems with the newer regularizers and a γ for each side, each with Clarabel's optimum."""
    a, b, cost = (np.array(PENALTIES[name]) for name in ("a", "b", "cost"))
    return [
        (Problem(a, case["b_scale"] * b, cost, case["gamma"], case["regularizer"]), case["objective"])
        for case in PENALTIES["cases"]
    ]


def small_problem(regularizer="quadratic", gamma=3.0):
    return Problem(**OPTIMA["small_problem"], gamma=gamma, regularizer=regularizer)


def quadratic_bounds(problem, plan, f, g):
    cost, gamma = problem.cost.dense(), problem.gamma
    g = np.minimum(g, (cost - f[:, None]).min(axis=0))
    plan = np.maximum(plan, 0)
    lower = f @ problem.a + g @ problem.b - (f @ f + g @ g) / (2 * gamma)
    unmoved = np.concatenate([problem.a - plan.sum(axis=1), problem.b - plan.sum(axis=0)])
    return lower, (cost * plan).sum() + gamma * (unmoved @ unmoved) / 2


def brackets(certificate, optimum, slack=1e-10):
    margin = slack * max(1, abs(optimum))
    return certificate.primal_objective - margin <= optimum <= certificate.dual_objective + margin


PENALTY = {
    "quadratic": lambda p, a, gamma: gamma * (p - a) ** 2 / 2,
    "exponential": lambda p, a, gamma: xlogy(np.maximum(a - p, 0), gamma * (a - p)) - np.maximum(a - p, 0),
    "entropy": lambda p, a, gamma: np.exp(gamma * (a - p)) / gamma,
    "kl": lambda p, a, gamma: gamma * kl_div(p, a),
    "tv": lambda p, a, gamma: gamma * np.abs(p - a),
    "exact": lambda p, a, gamma: 0 * p,
    "capacity": lambda p, a, gamma: 0 * p,
}


def dense_objective(problem, plan):
    """Of the plan as it is, on the allowed pairs."""
    cost = problem.cost.dense()
    plan, cost = np.where(cost < np.inf, plan, 0), np.where(cost < np.inf, cost, 0)
    sides = zip(problem.sides, (plan.sum(axis=1), plan.sum(axis=0)), strict=True)
    return (cost * plan).sum() + sum(PENALTY[side.name](p.clip(0), side.mass, side.gamma).sum() for side, p in sides)


def misplaced_share(problem, plan):
    """The least mass that has to change to make the plan feasible, over the larger of the masses in play."""
    kept = np.where(problem.cost.dense() < np.inf, plan.clip(0), 0)
    errors = [0.0]
    for side, p in zip(problem.sides, (kept.sum(axis=1), kept.sum(axis=0)), strict=True):
        errors += [np.abs(p - side.mass).sum()] * (side.name == "exact")
        errors += [(p - side.mass).clip(0).sum()] * (side.name in ("exponential", "capacity"))
    return (np.abs(plan - kept).sum() + max(errors)) / max(kept.sum(), min(problem.a.sum(), problem.b.sum()))


def usual_rounding(plan, a, b):
    """Altschuler, Weed and Rigollet (2017)."""
    plan = plan * (a / np.maximum(plan.sum(axis=1), a))[:, None]
    plan = plan * (b / np.maximum(plan.sum(axis=0), b))
    rows, columns = (a - plan.sum(axis=1)).clip(0), (b - plan.sum(axis=0)).clip(0)
    return plan + np.outer(rows, columns) / (rows.sum() or 1)
