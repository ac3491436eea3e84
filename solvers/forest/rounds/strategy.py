"""How the rounds go about a stage. It is all chosen here, from the stage and its start."""

from typing import NamedTuple

import numpy as np

from solvers.forest import tuning
from solvers.forest.reductions.ground import GroundedStage
from solvers.forest.rounds.progress import tolerance_for
from solvers.forest.stage import Stage
from solvers.forest.starts.start import Quality, Start
from solvers.kernels.penalties import DEFINITIONS
from solvers.rounding import PILED_UP


class Aim(NamedTuple):
    """Of one round."""

    tolerance: float = 0.0  # violations up to this are left for later
    expects_optimum: bool = False  # then its search lists only violated pairs, which is quicker


class Strategy(NamedTuple):
    pace: tuning.Pace
    windows: tuple[int, ...]  # how many windows each pass before the first round has
    block: int  # 2^this rows compete for each pivot
    first_aim: Aim
    hopeful_rounds: int  # so many rounds expect the optimum, unless the one before left many columns violated
    begins_smooth: bool  # it first solves with a quadratic penalty, which spreads each tree's surplus over its nodes

    def aim_after(self, number: int, violated: float) -> Aim:
        """Given the last round's number, and the share of the columns that it left violated."""
        return Aim(expects_optimum=number < self.hopeful_rounds and violated < tuning.MANY_VIOLATED)


def choose_strategy(stage: Stage, start: Start) -> Strategy:
    n, m = stage.shape
    is_near = start.quality in (Quality.NEARBY, Quality.LIKELY_OPTIMAL, Quality.OPTIMAL)
    # In a small matrix, or one with no geometry, the cheapest pairs are nearly all that is needed.
    is_hopeful = m <= tuning.PLENTY or (stage.cost.form == "stored" and not stage.places)
    is_hopeful |= start.quality is Quality.LIKELY_OPTIMAL and start.candidates is not None
    pace = _pace(stage, start)
    can_trade = all(DEFINITIONS[side.name].has_steady_slope for side in stage.sides)  # a trade is sized by the slopes
    return Strategy(
        pace=pace if can_trade else pace._replace(trade=0.0),
        windows=_windows(stage) if _suits_windows(stage, start) else (),
        block=_block(stage),
        first_aim=Aim(_first_tolerance(stage, start), expects_optimum=is_near or is_hopeful),
        hopeful_rounds=tuning.HOPEFUL_ROUNDS * is_hopeful,
        begins_smooth=stage.is_linear and start.quality is Quality.NEARBY and n * m > tuning.EVERY_PAIR_UP_TO,
    )


def _pace(stage: Stage, start: Start) -> tuning.Pace:
    """Patient, if the marginals are about right. With the quadratic they are not, if a coarse start has many trees."""
    if start.quality in (Quality.COLD, Quality.NEARBY):
        return tuning.MENDING if start.quality is Quality.NEARBY and stage.places else tuning.EAGER
    if not (stage.places and start.quality is Quality.BALANCED and stage.penalties[0].is_quadratic):
        return tuning.PATIENT
    nodes = sum(int(np.count_nonzero(side.mass)) for side in stage.sides)  # one with no mass is often a tree by itself
    trees = nodes - len(start.answer.edges.rows)
    return tuning.PATIENT if (trees - 1) * tuning.SMALL_TREE <= nodes else tuning.EAGER


def _suits_windows(stage: Stage, start: Start) -> bool:
    """They keep the start's marginals, which must be nearly final. So nearly every node must ship its mass."""
    if min(stage.shape) < tuning.WINDOWS_FROM or isinstance(stage, GroundedStage) or not stage.places:
        return False
    if start.quality is not Quality.BALANCED or not 1 < stage.places[0].shape[1] <= tuning.WINDOW_AXES:
        return False
    mass = np.concatenate([side.mass for side in stage.sides])
    is_shipped = np.abs(np.concatenate(start.answer.marginals()) - mass) < tuning.ASTRAY * mass
    return bool(is_shipped.mean() > 1 - tuning.ASTRAY)


def _windows(stage: Stage) -> tuple[int, ...]:
    counts = [2]
    while counts[-1] * tuning.WINDOW_GROWTH * tuning.FIRST_WINDOW <= stage.shape[0]:
        counts.append(counts[-1] * tuning.WINDOW_GROWTH)
    return tuple(reversed(counts))


def _block(stage: Stage) -> int:
    if stage.cost.form == "sparse":
        return tuning.SPARSE_BLOCK
    return tuning.FULL_ROW_BLOCK if stage.every_pair and stage.is_linear else tuning.BLOCK


def _first_tolerance(stage: Stage, start: Start) -> float:
    """Without one, pivots may chase rounding. That follows the size of the potentials, or of the ground's price."""
    if stage.places and start.quality is Quality.BALANCED and not stage.every_pair:
        return tolerance_for(stage, start.answer.f, start.answer.g)
    return PILED_UP * stage.ground.price if isinstance(stage, GroundedStage) else 0.0
