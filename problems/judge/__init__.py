"""The judge: bound the optimum from both sides, from nothing but the problem and the answers that it is shown.

Any feasible plan costs at least the optimum, and any feasible potentials gain at most the optimum. So it reads:

    answer.py      an answer in standard form
    plan.py        how far the plan is from feasible, and U: what it costs once it is made feasible
    potentials.py  L: what the potentials gain once they are made feasible
    verdict.py     the distance between the two, as a share of the objective

They draw on `prices.py` for the scale of what a plan pays, on `careful.py` where huge terms cancel, and on
`problems/rounding.py` for what is negligible. `limits.py` puts into words why double precision could not tell.

`blurred/` does the same for entropic problems, and for answers that are potentials alone.

A referee can skip `guesses/`. It proposes a mended plan, or potentials for a plan that has none, and those go through
the same two bounds. A bad guess can fail a right answer, and never pass a wrong one.
"""

from problems.judge.answer import checked
from problems.judge.verdict import certified, certify, lower_bound, quick_certificate

__all__ = ["certified", "certify", "checked", "lower_bound", "quick_certificate"]
