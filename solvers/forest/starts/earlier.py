"""Start from an answer to a like problem."""

import numpy as np

from solvers.forest import tuning
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Quality, Start

EARLIER = "earlier answer"  # in a route


def from_earlier(stage: Stage, earlier: Answer) -> Start | None:
    """If its plan is no forest, the heaviest flows are kept."""
    if stage.on_a_line or not len(earlier.edges.rows):  # a staircase is sooner found than mended
        return None
    edges = earlier.edges.select(earlier.edges.flows > 0)
    nodes = sum(stage.shape)
    if len(edges.flows) > (most := tuning.HEAVIEST * nodes):
        edges = edges.select(np.argpartition(-edges.flows, most)[:most])
    if len(edges.flows) >= nodes:
        edges = edges.select(np.argsort(-edges.flows))
    edges = edges._replace(costs=stage.oracle.costs(edges.rows, edges.columns))
    stage.run.route.append(EARLIER)
    f, g = (np.nan_to_num(own, nan=0.0, posinf=0.0, neginf=0.0) for own in (earlier.f, earlier.g))
    return Start(Answer(edges, f, g), Quality.NEARBY)
