"""Figure 1(ii–iv) and Proposition 1: how fast DROT tends to exact OT."""

import numpy as np

from harness.experiments.outcome import Claim, Outcome, Record, column, having
from harness.experiments.transport import CERTIFIED, STYLES, drot, exact_ot
from harness.report.document import Picture, Table
from harness.report.figures import growth_exponent
from harness.report.plotting import panels, picture, style
from problems import Solution, certify, gaussian, random
from problems.arrays import Floats
from problems.regularizers import REGULARIZERS

SIZE = 100
GAMMAS = np.logspace(1, 8, 15).tolist()
FITTED_FROM = 1e5
SLOPE_TOLERANCE = 0.15
ERRORS = {"objective_error": "|OT − DROT|", "transport_cost_error": "|<C, P* − P>|"}
BOUNDS = ("part_1_lower", "part_1_upper", "part_2", "part_3")
PAPERS, RANDOM = "the paper's constant cost", "a random cost"
Data = tuple[Floats, Floats, Floats]


def run(seed: int) -> Outcome:
    bells, noise = gaussian(SIZE), random(SIZE, seed=seed)
    # With a constant cost every coupling is optimal, and so are potentials of one half.
    halves = Solution(np.outer(bells.a, bells.b), np.full(SIZE, 0.5), np.full(SIZE, 0.5))
    general = noise.a, noise.b, noise.cost.dense()
    instances = {PAPERS: ((bells.a, bells.b, np.ones((SIZE, SIZE))), halves), RANDOM: (general, exact_ot(*general))}
    records = [
        {"instance": name, **_record(data, exact, regularizer, gamma)}
        for name, (data, exact) in instances.items()
        for regularizer in STYLES
        for gamma in GAMMAS
    ]
    slopes = [
        [name, regularizer, *_slopes(having(records, instance=name, regularizer=regularizer))]
        for name in instances
        for regularizer in STYLES
    ]
    rows = [[str(row[0]), str(row[1]), *(f"{slope:.2f}" for slope in row[2:])] for row in slopes]
    table = Table(
        f"Slopes fitted on γ ≥ {FITTED_FROM:g}", ["instance", "regularizer", *ERRORS.values()], rows, labels=2
    )
    method = [
        f"The paper's instance is its two Gaussians on {SIZE} points, with every cost 1. As that is a very special "
        f"cost, a random instance (masses uniform on the simplex, costs uniform on [0, 1], seed {seed}) is added.",
        f"{CERTIFIED} A slope counts as −1 within {SLOPE_TOLERANCE}. results.csv has each bound's slack.",
        "Entropy needs f, g ≥ 0. Where no optimal potentials of OT are so, φ(f*) is infinite: the upper bounds hold "
        "but say nothing, and DROT does not tend to OT.",
    ]
    return Outcome("Approximation of exact OT", _claims(records), records, [_figure(records), table], method)


def _record(data: Data, exact: Solution, name: str, gamma: float) -> Record:
    (a, b, cost), regularizer = data, REGULARIZERS[name]
    problem, solution = drot(a, b, cost, gamma, name)
    certificate = certify(problem, solution)
    best, moved = float(np.vdot(cost, exact.plan)), float(np.vdot(cost, solution.plan.toarray()))

    def penalty(f: Floats, g: Floats) -> float:
        """Σφ(f) + Σφ(g), which is what a massless node loses at γ = 1."""
        both = np.concatenate([f, g])
        side = regularizer(np.zeros(len(both)), 1.0)
        return np.inf if both.min() < side.floor else -float(side.gain(both).sum())

    # OT's potentials are free up to a shift, and any shift gives a valid bound.
    shifts = [*np.linspace(-1, 1, 201), (exact.g.min() - exact.f.min()) / 2]
    ours, theirs = penalty(solution.f, solution.g), min(penalty(exact.f + shift, exact.g - shift) for shift in shifts)
    conjugates = gamma * (certificate.dual_objective - moved)
    shortfall, saving = gamma * (best - certificate.dual_objective), gamma * (best - moved)
    slacks = (shortfall - ours, theirs - shortfall, theirs + conjugates - saving, saving - ours - conjugates)
    errors = (abs(shortfall) / gamma, abs(saving) / gamma)
    return {
        **{"regularizer": name, "gamma": gamma, "ot": best, "drot": certificate.dual_objective, "gap": certificate.gap},
        **dict(zip(ERRORS, errors, strict=True)),
        **{f"{bound}_slack": slack / gamma for bound, slack in zip(BOUNDS, slacks, strict=True)},
    }


def _slopes(records: list[Record]) -> list[float]:
    tail = [record for record in records if record["gamma"] >= FITTED_FROM]
    return [growth_exponent(column(tail, "gamma"), np.maximum(column(tail, error), 1e-16).tolist()) for error in ERRORS]


def _claims(records: list[Record]) -> list[Claim]:
    slacks = np.array([[record[f"{bound}_slack"] for bound in BOUNDS] for record in records])
    broken = int((slacks < -1e-11).sum())
    evidence = f"{broken} of {slacks.size} checks failed; {np.isinf(slacks).sum()} bounds were infinite"
    claims = [Claim("the bounds of Proposition 1", broken == 0, evidence)]
    for instance in (PAPERS, RANDOM):
        for regularizer in STYLES:
            slopes = _slopes(having(records, instance=instance, regularizer=regularizer))
            held = all(abs(slope + 1) <= SLOPE_TOLERANCE for slope in slopes)
            text = f"both errors fall as 1/γ, for the {regularizer} regularizer on {instance}"
            claims.append(Claim(text, held, f"slopes {slopes[0]:.2f} and {slopes[1]:.2f}"))
    return claims


def _figure(records: list[Record]) -> Picture:
    figure, axes = panels(2, 3, (9, 5.5), sharex=True, sharey=True)
    for row, instance in zip(axes, (PAPERS, RANDOM), strict=True):
        row[0].set_ylabel(f"error, on\n{instance}")
        for panel, regularizer in zip(row, STYLES, strict=True):
            own = having(records, instance=instance, regularizer=regularizer)
            for position, ((error, label), slope) in enumerate(zip(ERRORS.items(), _slopes(own), strict=True)):
                panel.loglog(GAMMAS, column(own, error), label=f"{label}: {slope:.2f}", **style(6 - 3 * position))
            panel.legend(fontsize=8, loc="lower left", title="slope", title_fontsize=8)
    for top, bottom, regularizer in zip(*axes, STYLES, strict=True):
        top.set_title(regularizer)
        bottom.set_xlabel("γ")
    return picture("approximation", "The distance from exact OT against γ.", figure, dpi=110)
