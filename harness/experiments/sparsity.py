"""Figure 1(i): the size of the plan's support against γ."""

import numpy as np

from harness.experiments.outcome import Claim, Outcome, Record, column, having
from harness.experiments.transport import CERTIFIED, STYLES, drot, exact_ot
from harness.report.document import Picture
from harness.report.plotting import panels, picture
from problems import certify, random

SIZE = 100
GAMMAS = np.logspace(0, 8, 17).tolist()
PAPER_STOPPED = 1e5


def run(seed: int) -> Outcome:
    problem = random(SIZE, seed=seed)
    data = problem.a, problem.b, problem.cost.dense()
    exact = exact_ot(*data).plan > 0
    records = []
    for regularizer in STYLES:
        for gamma in GAMMAS:
            instance, solution = drot(*data, gamma, regularizer)
            certificate = certify(instance, solution)
            support = solution.plan.toarray() > 0
            counts = {"nnz": support.sum(), "ot_nnz": exact.sum(), "outside_ot_support": (support & ~exact).sum()}
            sizes = {name: int(count) for name, count in counts.items()}
            records.append({"regularizer": regularizer, "gamma": gamma, **sizes, "gap": certificate.gap})
    late = max(record["gap"] for record in records if record["gamma"] >= PAPER_STOPPED)
    method = [
        f"Masses are uniform on the simplex and costs uniform on [0, 1], at {SIZE} × {SIZE}, with seed {seed}.",
        f"{CERTIFIED} Exact OT is POT's network simplex.",
        "The paper's solver did not converge at γ = 1e5 for two regularizers. "
        f"From there on, the largest gap here is {late:.0e}.",
        "Entropy keeps f, g ≥ 0 at any γ, which OT's potentials need not be, so its plan need not tend to OT's.",
    ]
    return Outcome("Sparsity of the plan", _claims(records), records, [_figure(records)], method)


def _claims(records: list[Record]) -> list[Claim]:
    exact, most = records[0]["ot_nnz"], max(column(records, "nnz"))
    claims = [Claim("no DROT plan has more entries than exact OT's", most <= exact, f"at most {most}, against {exact}")]
    for regularizer in STYLES:
        first, *_, last = having(records, regularizer=regularizer)
        claims.append(
            Claim(
                f"as γ grows, the {regularizer} plan's support grows to exact OT's",
                first["nnz"] < last["nnz"] == exact and last["outside_ot_support"] == 0,
                f"{first['nnz']} entries at γ = {first['gamma']:g}, and {last['nnz']} at γ = {last['gamma']:g}, "
                f"of which {last['outside_ot_support']} are not in OT's support",
            )
        )
    return claims


def _figure(records: list[Record]) -> Picture:
    figure, axes = panels()
    axes.axvspan(PAPER_STOPPED, 2 * GAMMAS[-1], color="0.93", zorder=0, label="where the paper did not converge")
    axes.axhline(records[0]["ot_nnz"], color="black", linestyle="--", linewidth=1, label="exact OT")
    for regularizer, look in STYLES.items():
        axes.semilogx(GAMMAS, column(having(records, regularizer=regularizer), "nnz"), label=regularizer, **look)
    axes.set(xlabel="γ", ylabel="entries in the plan", xlim=(0.5, 2 * GAMMAS[-1]))
    axes.legend(loc="lower right")
    return picture("sparsity", "The size of the plan's support against γ.", figure)
