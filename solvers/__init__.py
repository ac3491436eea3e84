"""Solvers for DROT problems, ours and others', behind one function."""

from solvers.adapter import Settings, Unavailable, Unsupported
from solvers.api import NotSolved, solve
from solvers.registry import solver_names

__all__ = ["NotSolved", "Settings", "Unavailable", "Unsupported", "solve", "solver_names"]
