"""An answer to a problem, and the judge's verdict on it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from scipy import sparse


@dataclass(frozen=True)
class Certificate:
    """What `certify` has proved about an answer. The optimum lies in [primal_objective, dual_objective].

    The verdict, `meets`, rests on `infeasibility` and `objective_error`, which are free of units. The two feasibilities
    are the paper's measures, and decide nothing.

    Attributes:
        primal_objective: The potentials' objective once they are made feasible, which is a lower bound.
        dual_objective: The plan's objective once it is made feasible, with what rounding may be worth: an upper bound.
        primal_feasibility: max(0, f_i + g_j − C_ij) over the sum of the two sides' γ, each of which is 1 if none was
            given. A potential below 0 for "entropy", or below −γ for "tv", counts likewise. In an entropic problem,
            only those two count.
        dual_feasibility: The most mass by which one entry or marginal breaks a constraint.
        gap: A bound on the plan's relative distance from the optimum, both as it was given and once made feasible, by
            the answer's own potentials.
        nnz: The number of positive entries in the plan.
        objective_error: Like `gap`, but by the best of its own potentials, those derived from the plan, and a
            reference's.
        infeasibility: All the mass that is negative, on a forbidden pair, or in a marginal that its regularizer rules
            out (on the worse side). It is divided by the lighter side's total, or by the mass moved if that is more.

    Example:
        >>> from problems import Problem, certify
        >>> half = certify(Problem([1], [1], [[2]], regularizer="exact"), Solution([[0.5]]))
        >>> print(half.infeasibility, round(half.dual_objective, 9))
        0.5 2.0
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
        """Whether the answer counts as solved.

        Args:
            tol: The most `infeasibility` to accept.
            gap_tol: The most `objective_error` to accept.

        Example:
            >>> from problems import Problem, certify
            >>> near = certify(Problem([1], [1], [[2]], regularizer="exact"), Solution([[0.9999]]))
            >>> print(near.meets(), near.meets(tol=1e-3, gap_tol=1e-3))
            False True
        """
        return self.infeasibility <= tol and self.objective_error <= gap_tol


UNSOUND = Certificate(-math.inf, math.inf, math.inf, math.inf, math.inf, 0, math.inf, math.inf)  # for NaN in a plan


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A plan and its potentials. `solve` returns one, and you build one for `certify` or in a solver of your own.

    Attributes:
        plan: The n × m plan, dense or scipy.sparse. With None, the potentials stand for the plan
            a_i b_j exp((f_i + g_j − C_ij)/ε), rounded to its marginals.
        f: The rows' n potentials. The judge derives those that are left out from the plan.
        g: The columns' m potentials.
        build_time: The seconds of a solver's time that went into building its model, if it can tell.
        epsilon: The ε with which potentials stand for a plan. It defaults to the problem's.
        certificate: Filled in by `solve`. The judge never reads it.
        iterations, metrics: The solver's own account of its work, which is shown and never judged.

    Example:
        >>> Solution(sparse.eye_array(2), f=[0, 0], g=[1, 1])
        Solution(2 × 2 plan, not certified)
        >>> Solution(None, f=[0, 0], g=[1, 1], epsilon=0.1)
        Solution(potentials alone, not certified)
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
        """The plan's certified objective, or None without a certificate.

        It is an upper bound on the optimum, within the certificate's `objective_error` of it. Of a problem with
        `maximize` it is the profit, and so a lower bound.
        """
        if not self.certificate:
            return None
        return 0.0 - self.certificate.dual_objective if self._maximize else self.certificate.dual_objective

    def to_frame(self) -> Any:
        """The plan as a pandas DataFrame, with a line for each pair that carries mass.

        Returns:
            The columns row, column, mass, source and target. The last two are the nodes' labels, or else their numbers.

        Example:
            >>> Solution([[0.0, 0.25], [0.75, 0.0]]).to_frame()
               row  column  mass  source  target
            0    0       1  0.25       0       1
            1    1       0  0.75       1       0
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
