"""A table's rows as points, in which to look for gaps."""

from typing import Any

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.eigen import rough_eigenvectors
from nac_graph.clustering.log_scale import Logs, LogScale
from nac_graph.clustering.neighbours import centres
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.groups import sum_by_group

WIDTH = 40  # axes; groups that need more are found when a branch is embedded again
_BLUR = 0.5  # of a step; bell curves that are up to two deviations apart leave no valley
_N_PRODUCTS = 6
_NOISE_MARGIN = 1.1  # the noise reaches a little above the last squared singular value
_NOISE_WEIGHT = 0.02  # noise keeps this much, so that rows without structure still differ


class Space:
    """Principal components of the log counts, each as long as it stands above the noise.

    The axes are those along which rows vary within batches. A batch's own shift is then mostly out
    of sight, while types that only some batches hold stay in view. Matching the batches' means, or
    their nearest neighbours, would drag a type that one batch lacks onto another.
    """

    def __init__(self, view: View, width: int, rng: Rng) -> None:
        self._scale, self._n_columns = LogScale(view), view.matrix.shape[1]
        logs = self._scale.of(view.matrix)
        self._axes = _principal_axes(logs, view.row_batches, width, rng)
        self.points, self._sizes = self._points(logs), logs.sizes

    def __getstate__(self) -> dict[str, Any]:
        """A copy that is sent to a worker only places other rows."""
        return {name: own for name, own in vars(self).items() if name not in ("points", "_sizes")}

    def blurred(self, rng: Rng) -> Array:
        """The points, with the gaps between whole counts filled, since they part no groups."""
        steps = np.abs(self._scale.by_count(self._axes)).max(axis=0) / self._sizes[:, None]
        return self.points + rng.normal(0, _BLUR * steps)

    def place(self, matrix: Csr) -> Array:
        """The points of any rows."""
        return self._points(self._scale.of(matrix))

    def by_column(self, direction: Array) -> Array:
        """A score for each column, which weighs plain counts as that direction does their logs."""
        scores = np.zeros(self._n_columns, np.float32)
        axis = self._axes @ direction.astype(np.float32)[:, None]
        scores[self._scale.columns] = self._scale.by_count(axis)[:, 0]
        return scores

    def main_direction(self, rows: Array, batches: Array) -> Array:
        """The one along which these of its own rows vary most, within their batches."""
        points, sizes = self.points[rows], self._sizes[rows]
        points = points - centres(points, batches, int(batches.max()) + 1)[batches]
        return np.linalg.eigh(points.T * (sizes / (sizes + 1)) @ points)[1][:, -1]

    def _points(self, logs: Logs) -> Array:
        return logs.times(self._axes) / logs.responses.astype(np.float64)[:, None]


def _principal_axes(logs: Logs, batches: Array, width: int, rng: Rng) -> Array:
    n_batches, (n_rows, n_columns) = int(batches.max()) + 1, logs.stored.shape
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
    squares, vectors = rough_eigenvectors(
        gram, n_rows, min(width, rank), _N_PRODUCTS, rng, is_gram=True
    )
    noise = squares[-1] if width < rank else np.median(squares)
    signal = np.maximum(squares - _NOISE_MARGIN * noise, _NOISE_WEIGHT * noise)
    return to_columns(vectors) * ratio(np.sqrt(signal), squares.clip(noise)).astype(np.float32)
