"""Where a profile says to stop."""

import numpy as np

from nac_graph._types import Array
from nac_graph.inputs.options import SQUARE_KINDS
from nac_graph.selection.spline import sharpest_bend, smooth

NO_MISFIT = 3.0  # standard deviations
_LOG_OFFSET = 0.1  # of the peak; keeps scatter near the floor from looking large on a log scale
_LOOK_AHEAD = 3


def find_elbow(ks: Array, statistics: Array, kind: str) -> int:
    """The paper's elbow for a graph, and the last large step down for rectangular data."""
    means = statistics.mean(axis=0)
    if means.max() < NO_MISFIT:
        return int(ks[0])
    if kind in SQUARE_KINDS or len(ks) < 3:
        return sharpest_bend(ks, smooth(statistics))
    return _step_onto_plateau(ks, means)


def _step_onto_plateau(ks: Array, means: Array) -> int:
    """The K whose step down most exceeds what the next few K go on to gain, on a log scale.

    Misfit in counts falls by factors, so its second derivative peaks at the first step, whichever
    step is the last.
    """
    logs = np.log(np.maximum(means, 0) + _LOG_OFFSET * means.max())
    bends = []
    for place in range(1, len(ks) - 1):
        later = logs[place + 1 :][:_LOOK_AHEAD].mean()
        reached = max(logs[place], later)  # a dip that the next K undo earns nothing
        bends.append((logs[place - 1] - reached) - (reached - later))
    return int(ks[1 + np.argmax(bends)])
