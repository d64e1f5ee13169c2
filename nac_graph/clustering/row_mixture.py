"""Improving the row labels of rectangular data by soft quasi-likelihood EM."""

from __future__ import annotations

import numpy as np
from scipy import special

from nac_graph._types import Array, Csr
from nac_graph.clustering.refinement import SETTLED_SHARE
from nac_graph.clustering.view import View
from nac_graph.kernels.sparse import product, with_values
from nac_graph.models.group_counts import GroupCounts

_PRIOR_COUNTS = 1.0  # for each column and cluster, so that a zero forbids nothing
_MOST_ROUNDS = 6


def refine_rows(view: View, labels: Array, k: int, max_rounds: int) -> Array:
    """Move each row to the cluster whose column shares, fitted without it, suit it best.

    It stops before a round that would empty a cluster, so there are always `k` of them.
    """
    mixture = _Mixture(view.matrix, view.row_totals, labels, k)
    memberships = np.eye(k)[labels]
    for _ in range(min(max_rounds, _MOST_ROUNDS)):
        memberships = mixture.posterior(memberships)
        updated = memberships.argmax(axis=1).astype(np.int32)
        if np.bincount(updated, minlength=k).min() == 0:
            break
        moved, labels = np.count_nonzero(updated != labels), updated
        if moved <= SETTLED_SHARE * len(labels):
            break
    return labels


class _Mixture:
    """Rows as draws from K sets of column shares, with noisy columns weighted down."""

    def __init__(self, matrix: Csr, degrees: Array, labels: Array, k: int) -> None:
        counts = GroupCounts.of(matrix, degrees, labels, k)
        is_binary = degrees.sum() == matrix.nnz
        self._matrix = matrix
        self._squared = matrix if is_binary else with_values(matrix, matrix.data * matrix.data)
        self._weights = counts.precision_weights(pooled=True)
        self._degrees = product(matrix, self._weights).astype(np.float64)
        # The weights suit a typical row. A row with fewer counts is nearer to Poisson.
        mean_weight = self._degrees.sum() / degrees.sum()
        relative = degrees[:, None] * degrees.sum() / (degrees**2).sum()
        self._confidence = 1 / (mean_weight + (1 - mean_weight) * relative)

    def posterior(self, memberships: Array) -> Array:
        """One round of EM."""
        influence = memberships * self._confidence / self._confidence.max()
        sums = product(self._matrix, influence, transposed=True).astype(np.float64)
        totals = np.maximum(sums.sum(axis=0), 1)
        smoothed = sums + _PRIOR_COUNTS * totals / totals.mean()
        exposure = (self._weights * smoothed).sum(axis=0)
        shares = smoothed / exposure
        logs = np.log(shares / shares.mean(axis=1, keepdims=True))
        scores = product(self._matrix, self._weights * logs).astype(np.float64)

        # Take each row's own counts out of its cluster, or no row would ever leave.
        pull = -np.log1p(-np.minimum(1 / smoothed, 0.99))
        own = product(self._squared, self._weights * pull) - self._degrees**2 / exposure
        leverage = np.minimum(influence * self._degrees / exposure, 0.9)
        scores -= influence * np.maximum(own, 0) / (1 - leverage)
        log_sizes = np.log(memberships.sum(axis=0) + 1e-9)
        return special.softmax(scores * self._confidence + log_sizes, axis=1)
