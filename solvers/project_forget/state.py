"""The iterate of Project and Forget, and its own estimate of how far from optimal that is."""

from typing import NamedTuple

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from problems.jit import read_only
from problems.judge import quick_certificate
from problems.judge.plan import total_penalty
from problems.judge.potentials import total_gain
from solvers.adapter import Settings
from solvers.kernels.edges import blank_edges
from solvers.kernels.penalties import fill_potentials, penalty_of
from solvers.project_forget.projection import Side

SAFETY = 0.9  # stop a little inside the level, as the judge rounds differently


class Distance(NamedTuple):
    factor: float  # times the allowed error
    measure: str


class State:
    """Starts from the empty plan, where all mass is unmoved. Both sides' γ are multiplied by `softening`."""

    def __init__(self, problem: Problem, softening: float = 1.0) -> None:
        self.problem = problem
        self.rows, self.columns = (
            Side(penalty_of(side), read_only(side.mass), np.empty(len(side.mass)), side.mass.copy())
            for side in problem.sides
        )
        self.f, self.g = self.rows.potentials, self.columns.potentials
        self.edges, self.rounds = blank_edges(0), 0
        self.soften(softening)

    def soften(self, softening: float) -> None:
        """Keep the plan, and move the potentials to go with it at the new γ."""
        self.softening = softening
        self.rows, self.columns = (
            own._replace(penalty=own.penalty._replace(gamma=softening * side.gamma))
            for own, side in zip((self.rows, self.columns), self.problem.sides, strict=True)
        )
        for side in (self.rows, self.columns):
            fill_potentials(side.penalty, read_only(side.unmoved), side.mass, side.potentials)

    def forget(self) -> None:
        """This ends a round."""
        self.rounds += 1
        self.edges = self.edges.select(np.flatnonzero(self.edges.flows > 0))

    def solution(self) -> Solution:
        return Solution(self.edges.plan(self.problem.shape), self.f.copy(), self.g.copy(), iterations=self.rounds)

    def distance(self, violation: Floats, settings: Settings) -> Distance:
        """From each column's violation. The gap is worth computing only once the potentials are feasible."""
        problem, edges, (rows, columns) = self.problem, self.edges, self.problem.sides
        feasibility = violation.max() / (rows.gamma + columns.gamma) / (SAFETY * settings.tol)
        if feasibility > 1:
            return Distance(float(feasibility), "feasibility")
        f, g = self.f, self.g - violation
        if g.min() < columns.floor:  # g cannot give way any further, so f does
            f, g = np.maximum(f + g.min() - columns.floor, rows.floor), np.maximum(g, columns.floor)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            upper = (edges.costs * edges.flows).sum() + total_penalty(problem, *edges.marginals(problem.shape))
            lower = total_gain(problem, f, g)
            gap = np.nan_to_num(abs(upper - lower) / max(abs(upper), abs(lower)), nan=np.inf)
        if lower <= 0 <= upper:  # if the optimum is zero, only the judge can say how near is near enough
            gap = quick_certificate(problem, self.solution()).gap
        return Distance(float(max(feasibility, gap / (SAFETY * settings.gap_tol))), "gap")


class Patience:
    """Notices when rounding has ended all progress, so that a run with no time limit ends too."""

    def __init__(self, rounds: int) -> None:
        self.least_rounds = rounds
        self.best: dict[str, float] = {}
        self.round = self.best_round = 0

    def exhausted(self, distance: Distance) -> bool:
        self.round += 1
        if distance.factor < 0.99 * self.best.get(distance.measure, np.inf):
            self.best[distance.measure], self.best_round = distance.factor, self.round
        return self.round > self.least_rounds + 4 * self.best_round
