"""What every reduction is."""

from abc import ABC, abstractmethod

from solvers.forest.stage import Answer, Stage


class Reduction(ABC):
    name: str  # in an answer's route
    stage: Stage  # the reduced one
    only_rearranges = False  # then an answer's test of optimality holds for both stages

    @classmethod
    @abstractmethod
    def of(cls, whole: Stage) -> "Reduction | None":
        """None if it does not apply, or would gain nothing."""

    def forward(self, answer: Answer) -> Answer:
        """From an answer to the whole stage, one to start the reduced stage from."""
        return answer

    def back(self, answer: Answer) -> Answer:
        """From an answer to the reduced stage, one to the whole that is optimal if that one is."""
        return answer
