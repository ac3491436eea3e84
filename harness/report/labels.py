"""What a report calls a problem."""

from harness.cases.instance import has_gamma
from harness.measure.results import Result
from harness.units import format_gammas

FORMS = {
    "sparse": "listed pairs",
    "stored": "stored matrix",
    "points": "cost computed from points",
    "line": "points on a line, no matrix",
}


def size_label(result: Result) -> str:
    return f"n = {result.n}" if result.n == result.m else f"{result.n} × {result.m}"


def gamma_label(result: Result) -> str:
    return f"γ = {format_gammas(result.gamma, result.gamma_columns)}"


def problem_label(result: Result) -> str:
    """The same for all its seeds."""
    regularizer = "" if result.regularizer == "quadratic" else f", {result.regularizer}"
    return f"{result.problem}, {size_label(result)}{_any_gamma(result)}{regularizer}"


def parts_of_label(result: Result) -> dict[str, str]:
    gamma = _any_gamma(result).removeprefix(", ")
    return {"problem": result.problem, "size": size_label(result), "γ": gamma, "regularizer": result.regularizer}


def level_label(result: Result) -> str:
    digits, power = f"{result.level:.12e}".split("e")
    return f"{float(digits):g}e{int(power)}"


def instance_label(result: Result) -> str:
    return problem_label(result) + f", seed {result.seed}" * bool(result.key.seed)


def title_of(result: Result, without: str) -> str:
    """Of the problems that differ from this one in one part of their label."""
    parts = {"problem": "", "regularizer": ""} | parts_of_label(result) | {without: ""}
    return ", ".join(filter(None, parts.values()))


def _any_gamma(result: Result) -> str:
    return f", {gamma_label(result)}" * has_gamma(result.regularizer, result.gamma, result.gamma_columns)
