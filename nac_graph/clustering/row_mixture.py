"""The quasi-likelihood of a table's rows, judged column by column."""

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.em import Mixture
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.kernels.sparse import product, with_values

_PRIOR_COUNTS = 1.0  # for each column and cluster, so that a zero forbids nothing
_POISSON_FROM_WEIGHT = 0.8  # mean over variance; chance alone puts it a little below 1
_NOISE_EDGE = 1.3  # the most that chance makes clusters differ along a direction, over its mean


class RowMixture(Mixture):
    """Rows as draws from K sets of column shares, with noisy columns weighted down.

    Each row is scored by shares fitted without it. The weights come from the first labels.
    """

    def __init__(self, matrix: Csr, degrees: Array, labels: Array, k: int, rng: Rng) -> None:
        counts = GroupCounts.of(matrix, degrees, labels, k)
        is_binary = degrees.sum() == matrix.nnz
        self._matrix = matrix
        self._squared = matrix if is_binary else with_values(matrix, matrix.data * matrix.data)
        self._weights = counts.pooled_weights
        self._degrees = product(matrix, self._weights).astype(np.float64)
        self._shares = counts.sums.sum(axis=1, keepdims=True) / degrees.sum()
        self._signs = rng.choice([-1.0, 1.0], (len(degrees), 1))
        # The weights suit a typical row. A row with fewer counts is nearer to Poisson.
        mean_weight = self._degrees.sum() / degrees.sum()
        self.is_overdispersed = bool(mean_weight < _POISSON_FROM_WEIGHT)
        relative = degrees[:, None] * degrees.sum() / (degrees**2).sum()
        self._confidence = 1 / (mean_weight + (1 - mean_weight) * relative)
        self._heard = self._weights * product(matrix, self._confidence, transposed=True)

    def scores(self, memberships: Array) -> tuple[Array, float]:
        influence = memberships * self._confidence / self._confidence.max()
        both = np.hstack([influence, influence * self._signs])
        sums, signed = np.hsplit(product(self._matrix, both, transposed=True).astype(np.float64), 2)
        totals = np.maximum(sums.sum(axis=0), 1)
        smoothed = sums + _PRIOR_COUNTS * totals / totals.mean()
        logs = np.log(smoothed / totals)
        # Residuals added up with random signs are as large as the sums' own errors.
        pooling = self._pooling(logs, (signed - sums * signed.sum(axis=0) / totals) / smoothed)
        logs = logs @ pooling
        logs -= np.log((self._weights * np.exp(logs)).sum(axis=0))
        shared = logs.mean(axis=1, keepdims=True)  # it would drown the differences in float32
        scores = product(self._matrix, self._weights * (logs - shared)).astype(np.float64)

        # Take each row's own counts out of its cluster, or no row would ever leave.
        exposure = (self._weights * smoothed).sum(axis=0)
        pull = -np.log1p(-np.minimum(1 / smoothed, 0.99))
        own = product(self._squared, self._weights * pull) - self._degrees**2 / exposure
        leverage = np.minimum(influence * self._degrees / exposure, 0.9)
        scores -= influence * np.maximum(own, 0) / (1 - leverage) @ pooling
        return scores * self._confidence, float((self._heard * shared).sum())

    def _pooling(self, logs: Array, errors: Array) -> Array:
        """K x K weights that blend the clusters' log shares where they differ by noise alone.

        If the columns have fewer clusters than the rows, the K sets of shares span fewer than K
        directions. Fitting noise along the rest would put rows of similar clusters in wrong ones.
        """
        weights = self._weights * self._shares
        noise = (weights * errors**2).sum(axis=0)
        scale = 1 / np.sqrt(noise + 1e-3 * noise.mean() + 1e-12)
        identity = np.eye(len(scale))
        contrasts = (identity - (scale**2 / (scale @ scale))[:, None]) * scale
        residuals = logs @ contrasts
        over_noise, axes = np.linalg.eigh(residuals.T @ (residuals * weights))
        dropped = _NOISE_EDGE / np.maximum(over_noise, _NOISE_EDGE)
        return identity - contrasts @ (axes * dropped) @ axes.T / scale
