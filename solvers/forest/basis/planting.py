"""Make a basis of a start's edges."""

from problems.jit import kernel, unsigned
from solvers.forest.basis.trees import Forest, empty_forest, move_node
from solvers.forest.stage import Answer
from solvers.kernels.edges import Edges
from solvers.kernels.graphs import Peeling, peeled


def planted(answer: Answer) -> Forest:
    """Its trees are not settled yet. Flows play no part, as the masses determine them."""
    n, m = len(answer.f), len(answer.g)
    forest = empty_forest(n, m)
    if len(answer.edges.rows):
        heights = forest.seats["rise"]
        heights[1 : 1 + n], heights[1 + n : -1] = answer.f, -answer.g
        _hang(forest, answer.edges, peeled(answer.edges, n, m))
    return forest


@kernel
def _hang(forest: Forest, edges: Edges, peeling: Peeling) -> None:
    for k in range(len(peeling.leaves)):
        move_node(forest, unsigned(peeling.leaves[k]), unsigned(peeling.parents[k]))
        forest.families[peeling.leaves[k]].cost = edges.costs[peeling.edges[k]]
