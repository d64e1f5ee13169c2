"""Shifting batches onto each other by mutual nearest neighbours (Haghverdi and others 2018).

Matching means would be wrong wherever batches differ in composition.
"""

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.neighbours import at_most, squared_distances

_MOST_ROWS = 1500  # of each side; more would not make one shift much surer
_N_NEIGHBOURS = 10
_N_ROUNDS = 6  # the first pairs join the near edges of two clouds, and so fall short
_STAND_IN_ROWS = 3  # a tiny batch cannot show what is shift and what is itself


def batch_shifts(points: Array, batches: Array, rng: Rng) -> Array:
    """Batches x axes. From the largest down, each batch is moved onto those before it."""
    sizes = np.bincount(batches)
    shifts, order = np.zeros((len(sizes), points.shape[1])), np.argsort(-sizes, kind="stable")
    for place in range(1, np.count_nonzero(sizes)):
        batch = order[place]
        before = at_most(np.flatnonzero(np.isin(batches, order[:place])), _MOST_ROWS, rng)
        own = at_most(np.flatnonzero(batches == batch), _MOST_ROWS, rng)
        fixed = points[before] - shifts[batches[before]]
        for _ in range(_N_ROUNDS):
            shifts[batch] += _usual_step(points[own] - shifts[batch], fixed)
        shifts[batch] *= sizes[batch] / (sizes[batch] + _STAND_IN_ROWS)
    return shifts


def _usual_step(moving: Array, fixed: Array) -> Array:
    """The mean step between partners. Long ones join types that have no match, and count little."""
    distances = squared_distances(moving, fixed)
    last = min(_N_NEIGHBOURS, *distances.shape) - 1
    down, across = (np.partition(distances, last, axis).take([last], axis) for axis in (0, 1))
    first, second = np.nonzero((distances <= down) & (distances <= across))
    lengths = distances[first, second]
    weights = 1 / (lengths + np.median(lengths) + 1e-12) ** 2
    return weights @ (moving[first] - fixed[second]) / weights.sum()
