"""Independent truth: optima from another implementation and from Clarabel, and objectives by brute force."""

import json
from pathlib import Path

import numpy as np

from problems import Problem

OPTIMA = json.loads(Path(__file__).with_name("optima.json").read_text())
GAUSSIAN = {(case["n"], case["gamma"]): case["objective"] for case in OPTIMA["gaussian"]}
SMALL = [(tuple(case["regularizer"]), case["gamma"], case["objective"]) for case in OPTIMA["small"]]
NAMES = ("quadratic", "exponential", "entropy")
ALL_NAMES = (*NAMES, "kl", "tv", "exact")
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
