"""What a DROT problem is, and how an answer to one is judged.

As in the paper, "primal" is the potentials (f, g) and "dual" is the plan P.
"""

from problems import hiding  # noqa: F401
from problems.generators import cells, clouds, gaussian, images, random
from problems.judge import certify
from problems.plans import barycentric_map
from problems.problem import Problem
from problems.readers.instances import read_instance
from problems.solution import Certificate, Solution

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
