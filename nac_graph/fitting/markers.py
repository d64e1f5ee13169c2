"""The columns that set each row cluster apart."""

import numpy as np

from nac_graph._types import Array
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.kernels.arrays import ratio

N_MARKERS = 50


def find_markers(counts: GroupCounts) -> tuple[Array, Array, Array]:
    """For each row cluster, the best columns, their scores and their log2 fold changes.

    The score compares a column's share inside the cluster with its share outside. Its standard
    error allows for the column's own overdispersion, so one extreme row makes no marker.
    """
    inside, totals = counts.sums.astype(np.float64), counts.group_totals
    outside, other_totals = inside.sum(axis=1, keepdims=True) - inside, totals.sum() - totals
    variances = inside / counts.precision_weights
    other_variances = variances.sum(axis=1, keepdims=True) - variances
    error = np.sqrt(ratio(variances + 1, totals**2) + ratio(other_variances + 1, other_totals**2))
    scores = ratio(ratio(inside, totals) - ratio(outside, other_totals), error) * (other_totals > 0)
    best = np.array([_highest(own) for own in scores.T])
    inside, outside, scores = (
        np.take_along_axis(own.T, best, 1) for own in (inside, outside, scores)
    )
    return (
        best,
        scores,
        np.log2((inside + 0.5) / (outside + 0.5) * ((other_totals + 1) / (totals + 1))[:, None]),
    )


def _highest(scores: Array) -> Array:
    """From the best on. The first wins a tie."""
    n = min(N_MARKERS, len(scores))
    places = np.flatnonzero(scores >= np.partition(scores, -n)[-n])
    return places[np.argsort(-scores[places], kind="stable")[:n]]
