"""A table's rows as points, in which to look for gaps."""

from typing import Any

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.eigen import approximate_eigenvectors
from nac_graph.clustering.embedding import signal_strengths
from nac_graph.clustering.tables.log_counts import CentredLogCounts, LogTransform
from nac_graph.clustering.tables.nearest import centroids
from nac_graph.data import DataMatrix
from nac_graph.kernels import ratio, sum_by_group

N_COMPONENTS = 40  # groups that need more are found when a branch is embedded again


class PcaEmbedding:
    """Principal components of the log counts, each as long as it stands above the noise.

    The axes are those along which rows vary within batches. A batch's own shift is then mostly out
    of sight, while types that only some batches hold stay in view. Matching the batches' means, or
    their nearest neighbours, would drag a type that one batch lacks onto another.

    Attributes:
        points: Rows x components, for the rows that it was fitted to.
    """

    _JITTER = 0.5  # of a step; bell curves that are up to two deviations apart leave no valley
    _N_PRODUCTS = 6

    def __init__(self, data: DataMatrix, n_components: int, rng: Rng) -> None:
        self._log, self._n_columns = LogTransform(data), data.shape[1]
        logs = self._log.transform(data.matrix)
        self._axes = self._principal_axes(logs, data, n_components, rng)
        self.points, self._sizes = self._points(logs), logs.sizes

    def __getstate__(self) -> dict[str, Any]:
        """A copy that is sent to a worker only transforms other rows."""
        return {name: x for name, x in vars(self).items() if name not in ("points", "_sizes")}

    def jittered(self, rng: Rng) -> Array:
        """The points, with the gaps between whole counts filled, since they part no groups."""
        steps = np.abs(self._log.per_count(self._axes)).max(axis=0) / self._sizes[:, None]
        return self.points + rng.normal(0, self._JITTER * steps)

    def transform(self, matrix: Csr) -> Array:
        """The points of any rows."""
        return self._points(self._log.transform(matrix))

    def loadings(self, direction: Array) -> Array:
        """A score for each column, which weighs plain counts as that direction does their logs."""
        scores, axis = np.zeros(self._n_columns, np.float32), direction.astype(np.float32)[:, None]
        scores[self._log.columns] = self._log.per_count(self._axes @ axis)[:, 0]
        return scores

    def main_direction(self, rows: Array, batches: Array) -> Array:
        """The one along which these of its own rows vary most, within their batches."""
        points, sizes = self.points[rows], self._sizes[rows]
        points = points - centroids(points, batches)[batches]
        return np.linalg.eigh(points.T * (sizes / (sizes + 1)) @ points).eigenvectors[:, -1]

    def _points(self, logs: CentredLogCounts) -> Array:
        return logs.times(self._axes) / logs.responses.astype(np.float64)[:, None]

    def _principal_axes(self, logs: CentredLogCounts, data: DataMatrix, n: int, rng: Rng) -> Array:
        """Columns x components, from the Gram matrix of the weighted rows, centred by batch."""
        batches, n_batches = data.row_batches, data.n_batches
        n_rows, n_columns = logs.stored.shape
        weights = np.sqrt(logs.sizes / (logs.sizes + 1))[:, None]  # a shallow row is mostly noise
        totals = sum_by_group(weights**2, batches, n_batches)

        def centred(block: Array) -> Array:
            means = ratio(sum_by_group(weights * block, batches, n_batches), totals)
            return block - weights * means.astype(np.float32)[batches]

        def to_columns(block: Array) -> Array:
            return logs.transposed_times(weights * centred(block))

        def gram(block: Array) -> Array:
            return centred(weights * logs.times(to_columns(block)))

        rank = max(min(n_rows - len(np.unique(batches)), n_columns), 1)
        width, n_products = min(n, rank), self._N_PRODUCTS
        variances, vectors = approximate_eigenvectors(
            gram, n_rows, width, n_products, rng, is_gram=True
        )
        noise = variances[-1] if n < rank else np.median(variances)
        lengths = ratio(signal_strengths(variances, noise), variances.clip(noise))
        return to_columns(vectors) * lengths.astype(np.float32)
