"""Which blur to iterate at, how far, and when to stop: the same for every implementation of Sinkhorn's method.

The blur falls in stages, each of which starts from the last one's potentials. It ends at the problem's ε or, if there
is none, once the level is met. The answer is potentials alone, which the judge rounds.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import logsumexp

from problems import Certificate, Problem, Solution
from problems.arrays import Floats
from problems.judge import certified, lower_bound
from problems.judge.guesses.linearised import best_shifted
from problems.rounding import SINGLE
from solvers.adapter import Settings
from solvers.outside.tightening import distance
from solvers.rounding import PILED_UP

SAMPLED_ROWS = 16
FIRST_BLUR = 1 / 16  # of the usual cost
SAFE_EXPONENT = 200  # the first blur is also so large that no cost's exponential underflows
BIG_M = 1e4  # times the usual cost: a dearer pair is taken to be one that is not meant to be used
QUICKEST_FALL, SLOWEST_FALL = 0.25, 0.8  # from one blur to the next
ROUGH = 0.2  # in a stage on the way, rounding may cost this share of the blur
LEAST_BIAS, MOST_BIAS = 0.1, 3  # times the blur: what it usually adds to the cost of a unit of mass
UNSEEN_STAGES = 4  # at most, before the judge is first asked about an exact problem
FIRST_STEPS = 200  # after which the level is looked at, even if the marginals are still off
MOST_STEPS = 10_000  # in a stage on the way
PATIENCE = 4  # looks in a row that find neither bound any better


class Aim(NamedTuple):
    blur: float
    error: float  # that is small enough, as in `Iterate`
    is_single: bool  # single precision can get there


class Iterate(NamedTuple):
    """Potentials that stand for the plan a_i b_j exp((f_i + g_j − C_ij)/ε)."""

    f: Floats
    g: Floats
    steps: int  # since the iterate before
    error: float  # the mass by which the marginals differ from those that the potentials ask for


# From f and g. It goes on for as long as it is asked to, or until its arithmetic breaks down.
Iterations: TypeAlias = Callable[[Floats, Floats, Aim], Iterator[Iterate]]


def to_the_level(problem: Problem, settings: Settings, iterations: Iterations, blur: float | None = None) -> Solution:
    """For a problem whose nodes all have mass. A given `blur` is the only one that is used."""
    with np.errstate(all="ignore"):
        run = Run(problem, settings, iterations)
        if blur:
            run.start_tight()
            return run.at_one_blur(blur)
        blur = max(FIRST_BLUR * run.usual_cost, min(run.dearest_cost, run.reach) / SAFE_EXPONENT)
        if not problem.epsilon:
            return run.at_ever_less_blur(blur)
        while QUICKEST_FALL * blur > problem.epsilon and not settings.expired():
            run.iterate(blur, run.rough_error(blur))
            blur *= QUICKEST_FALL
        return run.at_one_blur(problem.epsilon)


class Run:
    def __init__(self, problem: Problem, settings: Settings, iterations: Iterations) -> None:
        self.problem, self.settings, self.iterations = problem, settings, iterations
        self.is_balanced = all(side.ships_all for side in problem.sides)
        self.mass = min(side.total for side in problem.sides)
        lowest, highest, self.forbids = problem.cost.extent()
        self.dearest_cost = max(highest, -lowest, 0.0) or 1.0
        sample = problem.cost.block(slice(None, None, 1 + problem.shape[0] // SAMPLED_ROWS))
        self.first_objective = self.guess_objective(sample)
        sample = sample[(sample < np.inf) & (sample > lowest)] - lowest
        sample = np.sort(sample) if len(sample) else np.array([self.dearest_cost])
        sample = sample[sample <= BIG_M * sample[len(sample) // 10]]
        self.usual_cost = float(sample[len(sample) // 2])  # above the lowest
        self.reach = abs(lowest) + BIG_M * self.usual_cost

        self.f, self.g = map(np.zeros, problem.shape)
        self.blur, self.steps = self.problem.epsilon or self.dearest_cost, 0
        self.earlier: tuple[Floats, float] | None = None  # f at the blur before
        self.best_bound = -math.inf
        self.best, self.least_distance = self.answer(), math.inf
        self.highest_lower, self.narrowest, self.misses = -math.inf, math.inf, 0

    def guess_objective(self, sample: Floats) -> float:
        """What half a step from zero gains, going by some rows of the cost."""
        if not (self.is_balanced and (blur := self.problem.epsilon)):
            return 0.0
        minima = -blur * logsumexp(-sample / blur, axis=1, b=self.problem.b / self.mass)
        return self.mass * max(float(np.median(minima)), 0.0)

    def start_tight(self) -> None:
        """So that no row or column underflows, however small the blur."""
        if self.is_balanced:
            self.f = self.problem.cost.row_minima(self.g)
            self.g = self.problem.cost.column_minima(self.f)

    def at_one_blur(self, blur: float) -> Solution:
        """The judge is asked once the marginals are likely to do, or have all but stopped improving."""
        settings, caution, error = self.settings, 1.0, math.inf
        while True:
            before, error = error, self.iterate(blur, aim := caution * self.likely_error(blur))
            if error <= self.sure_error(blur):
                return self.answer()
            is_reached = error <= max(aim, caution * self.likely_error(blur))
            if not is_reached and error < before / 2 and not settings.expired():
                continue
            missed_by = distance(self.look(), settings)
            is_all_blur = blur != self.problem.epsilon and error <= min(settings.tol, settings.gap_tol) * self.mass
            if self.is_done() or is_all_blur:
                return self.best
            if is_reached or self.misses:
                caution = min(caution, error / self.likely_error(blur)) * max(SLOWEST_FALL / missed_by, 0.01)

    def at_ever_less_blur(self, blur: float) -> Solution:
        """The objective's error falls about in step with the blur, which tells how far that has to go."""
        settings, began, caution = self.settings, 0, 1.0
        for stage in itertools.count():
            error = self.iterate(blur, aim := caution * self.rough_error(blur))
            fall = settings.gap_tol * self.objective() / (LEAST_BIAS * blur * self.mass)
            if fall > 2 * QUICKEST_FALL or stage >= UNSEEN_STAGES or settings.expired():
                found = self.look()
                if self.is_done():
                    break
                if self.is_all_rounding(found, error):
                    caution *= QUICKEST_FALL if error <= aim else 1.0
                    continue
                if error > aim and not self.misses and self.steps < began + MOST_STEPS:
                    continue
                fall = settings.gap_tol / max(found.objective_error, settings.gap_tol)
            self.earlier, began = (self.f, blur), self.steps
            blur *= min(max(fall, QUICKEST_FALL), SLOWEST_FALL)
        return self.best

    def is_all_rounding(self, found: Certificate, error: float) -> bool:
        """Whether the marginals' error is what keeps the bounds apart. Less blur would only make that worse."""
        width = found.dual_objective - found.primal_objective
        is_beyond_blur = MOST_BIAS * self.blur * self.mass < width < 2 * error * self.dearest_cost
        return is_beyond_blur or found.infeasibility > max(self.settings.tol, PILED_UP)

    def iterate(self, blur: float, aim: float) -> float:
        """Returns the error that is left."""
        if not self.is_balanced:  # the method is slowest at this shift, by a factor of γ/ε
            self.f, self.g = best_shifted(self.problem, self.f, self.g)
        noise = SINGLE.epsilon * self.mass * (self.dearest_cost / blur / 8 + 10)  # of single precision, roughly
        lightest = min(self.problem.a.min(), self.problem.b.min())
        fits_single = all(1e-20 < each < 1e20 for each in (blur, self.dearest_cost, lightest, self.mass))
        is_single = fits_single and aim > 2 * noise
        last, error = self.steps + max(FIRST_STEPS, self.steps // 2), math.inf
        for found in self.iterations(self.f, self.g, Aim(blur, aim, is_single)):
            self.steps += found.steps
            if not math.isfinite(found.f.sum() + found.g.sum()):
                break
            self.f, self.g, self.blur, error = found.f, found.g, blur, found.error
            self.settings.trace(self.answer)
            if error <= aim or self.steps >= last or self.settings.expired():
                break
        return max(error, noise) if is_single else error

    def answer(self) -> Solution:
        return Solution(None, self.f, self.g, epsilon=self.blur, iterations=self.steps)

    def look(self) -> Certificate:
        """The relative gap can rise for many stages while the lower bound is far off, so progress is in the bounds."""
        level = self.settings.gap_tol if self.dearest_cost > self.reach else math.inf  # only then is mending needed
        certificate = certified(self.problem, answer := self.answer(), self.bound_without_blur, level).certificate
        assert certificate
        if (found := distance(certificate, self.settings)) <= self.least_distance:
            self.best, self.least_distance = answer, found
        lower, width = certificate.primal_objective, certificate.dual_objective - certificate.primal_objective
        is_better = width < self.narrowest or lower - PILED_UP * abs(lower) > self.highest_lower
        self.misses = 0 if is_better else self.misses + 1
        self.highest_lower, self.narrowest = max(self.highest_lower, lower), min(self.narrowest, width)
        return certificate

    def bound_without_blur(self, gap: float) -> float:
        """From the potentials at the last two blurs, extrapolated to none. It is nearer to a reference's."""
        if gap > self.settings.gap_tol and self.earlier:
            (earlier, blur), cost = self.earlier, self.problem.cost
            g = cost.column_minima(self.f + (self.f - earlier) * np.divide(self.blur, blur - self.blur))
            found = lower_bound(self.problem, Solution(None, cost.row_minima(g), g, epsilon=self.blur))
            self.best_bound = max(self.best_bound, found)
        return self.best_bound

    def is_done(self) -> bool:
        return self.least_distance <= 1 or self.misses >= PATIENCE or self.settings.expired()

    def objective(self) -> float:
        """Roughly its size, by the lesser of the judge's two measures."""
        (rows, columns), blur = self.problem.sides, self.problem.epsilon or 0.0
        gain = float(rows.gain(self.f).sum() + columns.gain(self.g).sum())
        return min(abs(gain + blur * self.mass * each) for each in (math.log(self.mass), self.mass - 1))

    def rough_error(self, blur: float) -> float:
        return self.mass * ROUGH * blur / max(self.usual_cost, blur / FIRST_BLUR)

    def likely_error(self, blur: float) -> float:
        """One that meets the level if rounding ships it at the usual cost."""
        problem = self.problem
        if self.settings.device != "cpu" and (sure := self.sure_error(blur)):
            return sure  # there, more steps take less time than one look of the judge
        allowed = self.settings.gap_tol * max(
            self.objective() if self.steps else self.first_objective, blur * self.mass
        )
        if problem.regularizer == "kl":  # there is no rounding, and the penalty is flat at the optimum
            return math.sqrt(allowed / (problem.gamma + problem.gamma_columns)) * math.sqrt(self.mass)
        return allowed / self.usual_cost

    def sure_error(self, blur: float) -> float:
        """One that meets the level even if it is all shipped at the dearest cost. Zero if only the judge can tell."""
        if blur != self.problem.epsilon or self.forbids or not self.is_balanced:
            return 0.0
        return self.settings.gap_tol * self.objective() / (2 * self.dearest_cost + 20 * blur)
