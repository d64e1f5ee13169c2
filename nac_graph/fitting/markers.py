"""The columns that set each row cluster apart."""

from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.kernels import ratio

# How many a result lists for each cluster. A tree can rank more when asked, and a review cannot.
N_MARKERS, N_MARKERS_OF_A_REVIEW = 50, 250


class RankedColumns(NamedTuple):
    """Tables of clusters x ranks, with the best column first."""

    columns: Array
    scores: Array
    log2_folds: Array


def find_markers(counts: GroupCounts, n: int = N_MARKERS) -> RankedColumns:
    """Rank the columns by the Wald statistic `(p - q) / sqrt(Var p + Var q)`.

    p is a column's share of a cluster's counts, and q its share of all other clusters'. The
    variances allow for the column's own overdispersion, so one extreme row makes no marker.
    """
    inside, totals = counts.sums.astype(np.float64), counts.group_totals
    outside, other_totals = inside.sum(axis=1, keepdims=True) - inside, totals.sum() - totals
    variances = inside / counts.precisions
    other_variances = variances.sum(axis=1, keepdims=True) - variances
    error = np.sqrt(ratio(variances + 1, totals**2) + ratio(other_variances + 1, other_totals**2))
    scores = ratio(ratio(inside, totals) - ratio(outside, other_totals), error) * (other_totals > 0)
    best = np.array([_highest(cluster_scores, n) for cluster_scores in scores.T])
    cells = best, np.arange(counts.k)[:, None]
    depth_ratios = ((other_totals + 1) / (totals + 1))[:, None]
    folds = (inside[cells] + 0.5) / (outside[cells] + 0.5) * depth_ratios
    return RankedColumns(best, scores[cells], np.log2(folds))


def _highest(scores: Array, n: int) -> Array:
    """The indices of the highest, from the best on. The first wins a tie."""
    n = min(n, len(scores))
    positive = scores[scores > 0]  # the rest have many ties, which slow the partition
    least = np.partition(positive if len(positive) >= n else scores, -n)[-n]
    indices = np.flatnonzero(scores >= least)
    return indices[np.argsort(-scores[indices], kind="stable")[:n]]
