"""What every start is. Any start leads to the optimum, and a good one does so sooner."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from solvers.forest import tuning
from solvers.forest.pivoting.candidates import Candidates
from solvers.forest.stage import Answer, Stage


class Quality(Enum):
    """What a start can be trusted for."""

    COLD = auto()  # nothing: it is the empty plan, or as far off
    NEARBY = auto()  # its marginals are partly off, as those of an answer to a like problem are
    BALANCED = auto()  # its marginals are about right, however dear its plan is, so trees are seldom settled
    LIKELY_OPTIMAL = auto()  # the first search should only confirm it
    OPTIMAL = auto()  # by construction, so no round is run


class Start(NamedTuple):
    """Short of OPTIMAL, nothing in it has to be feasible or tight, and its potentials may all be zero.

    Its edges need int32 ends and their costs, which `stage.oracle.costs` gives in the stage's own numbering. One that
    closes a cycle with those before it is left out. Flows only show which nodes drop mass.
    """

    answer: Answer
    quality: Quality
    candidates: Candidates | None = None  # the cheapest pairs, if its potentials say nothing


class Optimum(Protocol):
    """The method itself, for a start that solves an easier stage."""

    def __call__(self, stage: Stage, start: Start | None = None) -> Answer: ...


Starter = Callable[[Stage, Optimum], Start | None]  # None if it does not apply


def optimal_unless_blurred(stage: Stage, answer: Answer) -> Start:
    """For an answer that is optimal in exact arithmetic. If its potentials dwarf its cost, rounds centre them."""
    rows, columns = stage.sides
    size = rows.mass @ np.abs(answer.f) + columns.mass @ np.abs(answer.g)
    is_sharp = size <= tuning.BLURRED * abs(answer.edges.costs @ answer.edges.flows)
    is_sparse = len(answer.edges.rows) < sum(stage.shape)  # among ties, a plan may have cycles
    return Start(answer, Quality.OPTIMAL if is_sharp and is_sparse else Quality.BALANCED)
