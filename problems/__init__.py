"""What a DROT problem is, and how an answer to one is judged.

As in the paper, "primal" is the potentials (f, g) and "dual" is the plan P.
"""

from problems.certificate import Certificate, certify
from problems.generators import clouds, gaussian, random
from problems.plans import barycentric_map
from problems.problem import Problem, Solution

__all__ = ["Certificate", "Problem", "Solution", "barycentric_map", "certify", "clouds", "gaussian", "random"]
