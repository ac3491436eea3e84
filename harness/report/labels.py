"""What a report calls a problem, and its parts."""

import re

from harness.cases.instance import has_gamma
from harness.measure.results import Result
from harness.units import format_gammas, format_number

FORMS = {
    "sparse": "listed pairs",
    "stored": "stored matrix",
    "points": "cost computed from points",
    "line": "points on a line, no matrix",
}


def size_label(result: Result) -> str:
    return f"n = {result.n}" if result.n == result.m else f"{result.n} × {result.m}"


def problem_label(result: Result) -> str:
    """The same for all its seeds."""
    parts = parts_of_label(result) | ({"regularizer": ""} if result.regularizer == "quadratic" else {})
    return ", ".join(filter(None, parts.values()))


def parts_of_label(result: Result) -> dict[str, str]:
    """A part that the problem does not have is empty."""
    gammas = result.gamma, result.gamma_columns
    return {
        "problem": result.problem,
        "size": size_label(result),
        "γ": f"γ = {format_gammas(*gammas)}" * has_gamma(result.regularizer, *gammas),
        "regularizer": result.regularizer,
        "ε": f"ε = {format_number(result.epsilon)}" if result.epsilon else "",
    }


def kind_label(result: Result) -> str:
    """Solvers differ in which of these they take."""
    return result.regularizer + " with ε" * bool(result.epsilon)


def stem_of(solver: str) -> str:
    """Its name without its parameters, and without what a merge or a report has added in parentheses."""
    return re.split(r"\[| \(", solver)[0]


def level_label(result: Result) -> str:
    digits, power = f"{result.level:.12e}".split("e")
    return f"{float(digits):g}e{int(power)}"


def instance_label(result: Result) -> str:
    return problem_label(result) + f", seed {result.seed}" * bool(result.key.seed)


def title_of(result: Result, without: str) -> str:
    """Of the problems that differ from this one in one part of their label."""
    parts = {"problem": "", "regularizer": ""} | parts_of_label(result) | {without: ""}
    return ", ".join(filter(None, parts.values()))
