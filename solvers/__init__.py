"""Solvers for DROT problems, ours and others', behind one function."""

from solvers import hiding  # noqa: F401  (it must come before any import of problems)
from solvers.adapter import Settings, Unavailable, Unsupported
from solvers.api import NotSolved, solve
from solvers.registry import solver_names

__all__ = ["NotSolved", "Settings", "Unavailable", "Unsupported", "solve", "solver_names"]
