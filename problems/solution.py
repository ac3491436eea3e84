"""An answer to a problem, and the judge's verdict on it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from scipy import sparse


@dataclass(frozen=True)
class Certificate:
    """The optimum lies in [primal_objective, dual_objective]: the objectives of the answer once made feasible.

    The verdict rests on two measures of the plan as it was given, both free of units. `infeasibility` is the share of
    the mass that is below zero, on a forbidden pair, or in a marginal that its regularizer rules out. `objective_error`
    bounds its relative distance from the optimum, by the best potentials at hand; `gap` does so by the answer's own.

    The other two are the paper's measures. Primal is max(0, f_i + g_j − C_ij) over the sum of the two sides' γ, and
    dual is the most mass by which one entry or marginal breaks a rule.
    """

    primal_objective: float
    dual_objective: float
    primal_feasibility: float
    dual_feasibility: float
    gap: float
    nnz: int
    objective_error: float = None  # type: ignore[assignment]  # the gap, unless it is given
    infeasibility: float = None  # type: ignore[assignment]  # the worse of the paper's measures, unless it is given

    def __post_init__(self) -> None:
        if self.objective_error is None:
            object.__setattr__(self, "objective_error", self.gap)
        if self.infeasibility is None:
            object.__setattr__(self, "infeasibility", max(self.primal_feasibility, self.dual_feasibility))

    def meets(self, tol: float = 1e-8, gap_tol: float = 1e-6) -> bool:
        """Whether the answer counts as solved at this level."""
        return self.infeasibility <= tol and self.objective_error <= gap_tol


UNSOUND = Certificate(-math.inf, math.inf, math.inf, math.inf, math.inf, 0, math.inf, math.inf)  # for NaN in a plan


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A plan (dense or scipy.sparse) and its potentials. Potentials left out are taken from the plan.

    With None for the plan, the potentials stand for a_i b_j exp((f_i + g_j − C_ij)/ε), rounded to its marginals.
    `epsilon` is that ε, and defaults to the problem's.

    `build_time` is the part of a solver's time, in seconds, that went into building its model, if it can tell.
    `iterations` and `metrics` are the solver's own word on its work, which is shown and never judged.
    `certificate` is filled in by `solve`. The judge never reads it.
    """

    plan: Any
    f: Any = None
    g: Any = None
    build_time: float | None = None
    epsilon: float | None = field(default=None, kw_only=True)
    certificate: Certificate | None = field(default=None, kw_only=True)
    iterations: int | None = field(default=None, kw_only=True)
    metrics: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    _labels: tuple[Sequence[Any] | None, Sequence[Any] | None] = field(default=(None, None), kw_only=True)
    _maximize: bool = field(default=False, kw_only=True)

    @property
    def objective(self) -> float | None:
        """The plan's certified objective: an upper bound on the optimum, within the certificate's gap of it.

        Of a problem with `maximize` it is the profit, and so a lower bound.
        """
        if not self.certificate:
            return None
        return 0.0 - self.certificate.dual_objective if self._maximize else self.certificate.dual_objective

    def to_frame(self) -> Any:
        """The plan as a pandas DataFrame, with a line for each pair that carries mass.

        Its columns are row, column, mass, source and target: the last two are the nodes' labels, or else their numbers.
        """
        import pandas as pd

        entries = sparse.coo_array(self.plan)
        names = {
            name: ends if labels is None else pd.Index(labels, tupleize_cols=False).take(ends)
            for name, ends, labels in zip(("source", "target"), entries.coords, self._labels, strict=True)
        }
        return pd.DataFrame({"row": entries.row, "column": entries.col, "mass": entries.data, **names})

    def __repr__(self) -> str:
        shape = " × ".join(map(str, getattr(self.plan, "shape", ())))
        plan = "potentials alone" if self.plan is None else f"{shape} plan".lstrip()
        if not self.certificate:
            return f"Solution({plan}, not certified)"
        entries = f"{self.certificate.nnz:,} {'entry' if self.certificate.nnz == 1 else 'entries'}"
        gap = self.certificate.objective_error  # by the best potentials at hand
        return f"Solution(objective={self.objective:.12g}, gap={gap:.1e}, {plan} with {entries})"
