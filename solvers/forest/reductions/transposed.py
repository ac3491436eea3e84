"""Candidates are listed by row, so the rows are made the larger side."""

from problems.costs import PointCost
from solvers.forest import tuning
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.stage import Answer, Stage


class Transposed(Reduction):
    name = "transposed"
    only_rearranges = True

    def __init__(self, whole: Stage) -> None:
        self.stage = Stage(whole.sides[::-1], whole.cost.transposed(), whole.run)

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        n, m = whole.shape
        return cls(whole) if m > n * (1 if isinstance(whole.cost, PointCost) else tuning.SKEWED) else None

    def forward(self, answer: Answer) -> Answer:
        return answer.transposed()

    back = forward
