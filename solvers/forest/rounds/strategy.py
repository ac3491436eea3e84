"""How the rounds go about a stage. It is all chosen here, from the stage and its start."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.costs import LineCost
from solvers.forest import tuning
from solvers.forest.pivoting.candidates import Candidates
from solvers.forest.pivoting.pricing import RELATIVE_TOLERANCE
from solvers.forest.reductions.ground import GroundedStage
from solvers.forest.stage import Stage
from solvers.forest.starts.start import Quality, Start
from solvers.forest.tuning import Pace


class Aim(NamedTuple):
    """Of one round."""

    tolerance: float = 0.0  # violations up to this are left for later
    is_thorough: bool = True  # or it stops once pivots are scarce, as new candidates would undo those
    expects_optimum: bool = False  # then its search lists only violated pairs, which is quicker
    last_rough: float = np.inf  # the tolerance of the last rough round; each is at most half of the one before


class Strategy(NamedTuple):
    pace: Pace
    listed: int  # of the candidates that a search lists for each row
    first_aim: Aim
    columns: int
    many_at_first: float  # the share of violated columns from which the second round is rough
    hopeful_rounds: int  # that expect the optimum, unless they are rough
    begins_smooth: bool  # with a quadratic stand-in for its regularizers

    @property
    def fresh_aim(self) -> Aim:
        return Aim()

    def next_aim(self, last: Aim, number: int, violations: Floats) -> Aim:
        """After the round with this number. While many columns are violated, it stops at half the median violation."""
        if len(violations) <= (self.many_at_first if number == 1 else tuning.MANY_VIOLATED) * self.columns:
            return Aim(expects_optimum=number < self.hopeful_rounds, last_rough=last.last_rough)
        tolerance = min(last.last_rough / 2, float(np.median(violations))) / 2
        return Aim(tolerance, last_rough=tolerance)


def candidate_counts(stage: Stage) -> tuple[int, int]:
    """For each row: in the first round, and later."""
    return tuning.LINE_CANDIDATES if isinstance(stage.cost, LineCost) else tuning.CANDIDATES


def choose_strategy(stage: Stage, start: Start, candidates: Candidates) -> Strategy:
    n, m = stage.shape
    quality = start.quality
    pace = _pace(stage, start)
    # In a matrix with no geometry, the cheapest pairs are nearly all that is needed.
    is_hopeful = stage.cost.form == "stored" and not (stage.places or stage.on_a_line)
    has_plenty = 8 * len(candidates.costs) >= n * m
    aim = Aim(expects_optimum=is_hopeful or has_plenty or quality in (Quality.NEARBY, Quality.LIKELY_OPTIMAL))
    if stage.places and quality is Quality.BALANCED and not stage.every_pair:
        aim = aim._replace(tolerance=_rounding_in(start.answer.f), is_thorough=has_plenty or pace is tuning.SCATTERED)
    elif isinstance(stage, GroundedStage):  # its shifts are as large as the ground's price, and so is their rounding
        aim = aim._replace(tolerance=RELATIVE_TOLERANCE * stage.ground.price)
    return Strategy(
        pace=pace,
        listed=candidate_counts(stage)[1],
        first_aim=aim,
        columns=m,
        many_at_first=tuning.MANY_AFTER_COARSE if pace is tuning.LOCAL else tuning.MANY_VIOLATED,
        hopeful_rounds=tuning.HOPEFUL_ROUNDS * is_hopeful,
        begins_smooth=stage.is_linear and quality is Quality.NEARBY and n * m > tuning.EVERY_PAIR_UP_TO,
    )


def _pace(stage: Stage, start: Start) -> Pace:
    if start.quality is Quality.COLD:
        return tuning.EAGER
    if start.quality is Quality.NEARBY:
        return tuning.MENDING
    if not stage.places:
        return (
            tuning.CHOOSY if stage.cost.form == "sparse" else tuning.ROW_BY_ROW if stage.every_pair else tuning.PATIENT
        )
    nodes = sum(int(np.count_nonzero(side.mass)) for side in stage.sides)  # one with no mass is often a tree by itself
    trees = nodes - len(start.answer.edges.rows)
    is_scattered = start.quality is Quality.BALANCED and (trees - 1) * tuning.SMALL_TREE > nodes
    return tuning.SCATTERED if is_scattered else tuning.LOCAL


def _rounding_in(potentials: Floats) -> float:
    """On a grid, many pairs are tight up to this, and pivots on them could go round for long. Rounds check the rest."""
    sizes = np.abs(potentials[:: 1 + len(potentials) // 1000])
    return RELATIVE_TOLERANCE * float(np.median(np.nan_to_num(sizes, posinf=0.0)))
