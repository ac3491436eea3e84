"""A stress campaign for `forest`: very many awkward problems, each checked against independent truth."""

from contextlib import nullcontext
from typing import Any, NamedTuple
from unittest.mock import patch

from benchmarks.stress.draws import drawn
from benchmarks.stress.truth import fault_in
from problems.judge.limits import LARGEST_OPTIMUM, limit_met
from problems.quiet import silenced
from solvers import NotSolved, solve
from solvers.forest import tuning

TIME_LIMIT = 120.0  # it only keeps a campaign going; the work is what tells a stall
MUCH_WORK = 20_000  # steps for each node; few problems take a tenth of that
LEAST_NODES = 500  # that work is reckoned for, as the first check on progress comes no sooner
# Every other problem has these thresholds lowered, as brute force can check few problems beyond the real ones.
LOWERED: dict[str, Any] = {"WINDOWS_FROM": 100, "FIRST_WINDOW": 10, "SHORTLISTED_FROM": 20}


class Trial(NamedTuple):
    seed: int
    outcome: str  # solved, past a limit, stalled, unsolved or wrong
    route: str
    work: float  # for each node
    words: str

    @property
    def has_failed(self) -> bool:
        return self.outcome not in ("solved", "past a limit")


def tried(seed: int) -> Trial:
    with silenced(), patch.multiple(tuning, **LOWERED) if seed % 2 else nullcontext():
        problem, start, words = drawn(seed)
        try:
            solution = solve(problem, start=start, time_limit=TIME_LIMIT, threads=1)
            fault = fault_in(problem, solution)
            # Beyond the largest optimum the plan may be certified, but the potentials that the truth needs are off.
            outcome = "past a limit" if (solution.objective or 0) > LARGEST_OPTIMUM else "wrong" if fault else "solved"
        except NotSolved as failure:
            solution, fault = failure.solution, str(failure)
            outcome = "past a limit" if failure.status == "inaccurate" and limit_met(problem, solution) else "unsolved"
    work = solution.metrics["work"] / max(sum(problem.shape), LEAST_NODES)
    outcome = "stalled" if outcome == "solved" and work > MUCH_WORK else outcome
    return Trial(seed, outcome, solution.metrics["route"], work, f"{problem}, {words}. {fault}")
