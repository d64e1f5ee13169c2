"""Improving the row labels of rectangular data by quasi-likelihood."""

from __future__ import annotations

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.clustering.refinement import SETTLED_SHARE
from nac_graph.clustering.view import View
from nac_graph.kernels.sparse import product, with_values
from nac_graph.models.group_counts import GroupCounts

_PRIOR_COUNTS = 1.0  # for each column and cluster, so that a zero forbids nothing
_MOST_ROUNDS = 4


def refine_rows(view: View, labels: Array, k: int, max_rounds: int) -> Array:
    """Move each row to the cluster whose column shares, fitted without it, suit it best.

    It stops before a round that would empty a cluster, so there are always `k` of them.
    """
    matrix = view.matrix
    is_binary = view.row_totals.sum() == matrix.nnz
    squared = matrix if is_binary else with_values(matrix, matrix.data * matrix.data)
    for _ in range(min(max_rounds, _MOST_ROUNDS)):
        updated = _scores(matrix, squared, view.row_totals, labels, k).argmax(axis=1)
        if np.bincount(updated, minlength=k).min() == 0:
            break
        moved = np.count_nonzero(updated != labels)
        labels = updated.astype(np.int32)
        if moved <= SETTLED_SHARE * len(labels):
            break
    return labels


def _scores(matrix: Csr, squared: Csr, degrees: Array, labels: Array, k: int) -> Array:
    counts = GroupCounts.of(matrix, degrees, labels, k)
    sums, squares, totals = counts.sums, counts.squares, np.maximum(counts.group_totals, 1)
    weights = counts.precision_weights(pooled=True)
    # The weights suit a typical row. A row with fewer counts is nearer to Poisson.
    mean_weight = float((weights * sums).sum() / totals.sum())
    typical_degree = (degrees**2).sum() / degrees.sum()
    confidence = 1 / (mean_weight + (1 - mean_weight) * degrees / typical_degree)

    smoothed = sums + _PRIOR_COUNTS * totals / totals.mean()
    shares = smoothed / smoothed.sum(axis=0)
    logs = np.log(shares / shares.mean(axis=1, keepdims=True))
    exposure = (weights * shares).sum(axis=0)
    linear = product(matrix, np.hstack([weights * logs, weights]).astype(np.float32))
    scores = linear[:, :k] - degrees[:, None] * exposure

    # Take each row's own counts out of its cluster, or no row would ever leave.
    typical_count = np.maximum(squares / np.maximum(sums, 1), 1)
    pull = -np.log1p(-np.minimum(typical_count / smoothed, 0.99)) / typical_count
    rows = np.arange(len(labels))
    own = product(squared, (weights * pull).astype(np.float32))[rows, labels]
    own -= degrees * (2 * linear[:, k] - degrees * exposure[labels]) / smoothed.sum(axis=0)[labels]
    scores[rows, labels] -= np.maximum(own, 0)
    return scores * confidence[:, None] + np.log(np.maximum(np.bincount(labels, minlength=k), 1))
