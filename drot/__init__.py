"""Exact, certified optimal transport on NumPy, torch or JAX arrays, one problem at a time or in batches."""

import solvers  # noqa: F401  (it says so if a file of the user's hides one of our packages)
from drot.calls import emd, emd2, linear_sum_assignment, wasserstein
from drot.pot import inside_pot

__all__ = ["emd", "emd2", "inside_pot", "linear_sum_assignment", "wasserstein"]
