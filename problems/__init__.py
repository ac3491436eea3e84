"""What a DROT problem is, and how an answer to one is judged.

As in the paper, "primal" is the potentials (f, g) and "dual" is the plan P.
"""

from typing import TYPE_CHECKING, Any

from problems import hiding  # noqa: F401
from problems.generators import cells, clouds, gaussian, images, random
from problems.judge import certify
from problems.plans import barycentric_map
from problems.problem import Problem
from problems.solution import Certificate, Solution

if TYPE_CHECKING:
    from problems.readers.instances import read_instance

__all__ = [
    "Certificate",
    "Problem",
    "Solution",
    "barycentric_map",
    "cells",
    "certify",
    "clouds",
    "gaussian",
    "images",
    "random",
    "read_instance",
]


def __getattr__(name: str) -> Any:
    """The readers sit above `Problem`, and are loaded only when a file or a frame comes."""
    if name != "read_instance":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from problems.readers.instances import read_instance

    return read_instance
