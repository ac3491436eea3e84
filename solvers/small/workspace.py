"""The arrays of the compiled methods for a small matrix. Kernels cannot allocate, and a stack reuses one set."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.arrays import Floats
from solvers.kernels.edges import Edges, Indices
from solvers.kernels.lanes import LANES

EDGES, PIVOTS, IS_SHARP = range(3)  # the entries of a tally. A method that has failed leaves −1 edges.


class Workspace(NamedTuple):
    reals: Floats
    indices: Indices
    words: NDArray[np.int64]
    edges: Edges  # the answer is left here, and in what follows
    f: Floats
    g: Floats
    tally: NDArray[np.int64]

    @classmethod
    def of(cls, n: int, m: int, words: int = 0) -> "Workspace":
        size = n + m + LANES
        edges = Edges(*np.empty((2, 3 * size), np.int32), *np.empty((2, 3 * size)))
        scratch = np.empty((9, size)), np.empty((6, 3 * size), np.int32), np.empty(words, np.int64)
        return cls(*scratch, edges, np.empty(n), np.empty(m), np.zeros(3, np.int64))
