"""What every start is. Any start leads to the optimum, and a good one does so sooner."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from problems import Problem
from solvers.forest.pivoting.candidates import Candidates
from solvers.forest.stage import Answer, Stage
from solvers.warm_up import in_form


class Quality(Enum):
    """What a start can be trusted for."""

    COLD = auto()  # nothing: it is the empty plan, or as far off
    NEARBY = auto()  # its marginals are partly off, as those of an answer to a like problem are
    BALANCED = auto()  # its marginals are about right, however dear its plan is, so trees are seldom settled
    LIKELY_OPTIMAL = auto()  # the first search should only confirm it
    OPTIMAL = auto()  # by construction, so rounds are run only if it fails the test of optimality


class Start(NamedTuple):
    """Short of OPTIMAL, nothing in it has to be feasible or tight, and its potentials may all be zero.

    Its edges need int32 ends and their costs, which `stage.oracle.costs` gives in the stage's own numbering. One that
    closes a cycle with those before it is left out. Flows only show which nodes drop mass.
    """

    answer: Answer
    quality: Quality
    candidates: Candidates | None = None  # the cheapest pairs, if its potentials say nothing

    def transposed(self) -> "Start":
        return Start(self.answer.transposed(), self.quality)


class Optimum(Protocol):
    """The method itself, for a start that solves an easier stage."""

    def __call__(self, stage: Stage, start: Start | None = None) -> Answer: ...


class GaveUp(Exception):
    """A start that applied has passed its budget, or has met what it cannot deal with. The next one is tried."""


class Example(NamedTuple):
    """A small problem that reaches a start, in any of some forms of cost. It is made from random points."""

    forms: tuple[str, ...]
    regularizer: str
    size: int
    axes: int = 2
    ticks: int = 0  # if given, coordinates are whole numbers under this
    metric: str = "sqeuclidean"
    is_even: bool = False  # all masses are equal
    gamma: float = 10.0

    def problem(self, form: str) -> Problem:
        rng = np.random.default_rng(0)
        points = rng.random((2, self.size, 1 if form == "line" else self.axes))
        x, y = np.sort(points, axis=1) if points.shape[2] == 1 else points
        x, y = np.floor(self.ticks * points) if self.ticks else (x, (x + y) / 2)
        a, b = np.full((2, self.size), 1 / self.size) if self.is_even else rng.dirichlet(np.full(self.size, 9), 2)
        return in_form(Problem.from_points(x, y, a, b, self.gamma, self.metric, self.regularizer), form)


class Starter(NamedTuple):
    name: str  # in an answer's route
    applies: Callable[[Stage], bool]
    run: Callable[[Stage, Optimum], Start]  # may raise GaveUp
    example: Example
