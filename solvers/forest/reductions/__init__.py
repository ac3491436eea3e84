"""Reductions turn a stage into an easier one with the same optimum. To add one, write its class and list it here."""

from collections.abc import Sequence

from solvers.forest.reductions.capacities import CapacitiesFilled, CapacitiesTrimmed
from solvers.forest.reductions.common_mass import CommonMassCancelled
from solvers.forest.reductions.forced import ForcedFlowsShipped
from solvers.forest.reductions.ground import Grounded
from solvers.forest.reductions.light import DustSetAside, LightNodesMended
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.reductions.selections import EmptyNodesDropped, OrderedInSpace
from solvers.forest.reductions.stored import MatrixStored
from solvers.forest.reductions.transposed import Transposed
from solvers.forest.stage import Answer, Stage

BEFORE_THE_START = (
    CapacitiesTrimmed,
    CapacitiesFilled,
    CommonMassCancelled,
    DustSetAside,
    ForcedFlowsShipped,
    Transposed,
    EmptyNodesDropped,
    MatrixStored,
    OrderedInSpace,
)
WITH_THE_DUST = tuple(LightNodesMended if kind is DustSetAside else kind for kind in BEFORE_THE_START)
BEFORE_THE_ROUNDS = (Grounded,)  # its nodes have no place in space, which starts rely on
BEFORE_THE_PLAIN_METHOD = (CapacitiesTrimmed, EmptyNodesDropped)


class Reductions:
    """Those of some kinds that apply, one after another."""

    def __init__(self, stage: Stage, kinds: Sequence[type[Reduction]]) -> None:
        self.stage = stage
        self.applied: list[Reduction] = []
        for kind in kinds:
            if min(self.stage.shape) and (reduction := kind.of(self.stage)):
                self.applied.append(reduction)
                self.stage = reduction.stage
                stage.run.route.append(kind.name)

    def forward(self, answer: Answer) -> Answer:
        for reduction in self.applied:
            answer = reduction.forward(answer)
        return answer

    def back(self, answer: Answer) -> Answer:
        for reduction in reversed(self.applied):
            answer = reduction.back(answer)
        return answer
