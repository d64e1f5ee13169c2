"""Where a profile says to stop."""

from __future__ import annotations

from nac_graph._types import Array
from nac_graph.selection.spline import sharpest_bend, smooth

_NO_MISFIT = 3.0  # standard deviations


def find_elbow(ks: Array, statistics: Array, kind: str) -> int:
    """The paper's elbow, unless there is no misfit to begin with."""
    if statistics[:, 0].mean() < _NO_MISFIT:
        return int(ks[0])
    return sharpest_bend(ks, smooth(statistics))
