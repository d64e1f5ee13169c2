"""Counts on a log scale that does not depend on the depth of a row.

With the dispersion a and the size factors s of `NullModel`, a count x becomes

    w_j (log(1 + a x / s_i) - its mean in one negative binomial population)

The pseudocount `1 / a` is the mean at which overdispersion overtakes counting noise, and `w_j` is
one over the log's regularised deviation. Without the centring the log would be lower in a shallow
row, and rows of two depths would look like two groups. The mean is a smooth function of `s_i`, so
the whole matrix is a sparse one less one of low rank.
"""

from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.clustering.embedding import REGULARISATION
from nac_graph.clustering.tables.pearson_residuals import chebyshev_interpolation
from nac_graph.data import DataMatrix
from nac_graph.fitting import NullModel
from nac_graph.kernels import product, scaled, select


@dataclass(frozen=True, eq=False)
class CentredLogCounts:
    """The matrix `stored - interpolation @ means.T`, for the transform's `columns`."""

    stored: Csr
    interpolation: Array  # rows x a few sizes
    means: Array  # columns x those sizes
    sizes: Array  # 1 for a typical row
    responses: Array  # how far one fold change moves each row, over how far it moves a typical one

    def times(self, block: Array) -> Array:
        # Unlike BLAS, einsum rounds a row in one way whichever rows stand beside it.
        centring = np.einsum("ij,jk", self.interpolation, self.means.T @ block)
        return product(self.stored, block) - centring

    def transposed_times(self, block: Array) -> Array:
        sums = product(self.stored, block, transposed=True)
        return np.subtract(sums, self.means @ (self.interpolation.T @ block), out=sums)


class LogTransform:
    """Fitted to some rows, and then good for any."""

    _FEWEST_COUNTS = 3  # in a column; with fewer it shows next to nothing of how rows go together
    _N_MEANS = 60  # at which the expected log is worked out; the columns lie between them
    _BEYOND = 4.0  # other rows may be this much smaller or larger than any that it was fitted to
    _FOLD = 1.5  # the fold change by which a row's response is measured

    def __init__(self, data: DataMatrix) -> None:
        sizes, shares, a, precisions = NullModel.of(data)
        typical, is_common = np.median(sizes), data.column_totals >= self._FEWEST_COUNTS
        self._dispersion, self._to_size = a, precisions / typical
        self.columns = np.flatnonzero(is_common if is_common.sum() > 1 else shares > 0)
        self._means = means = shares[self.columns] * typical
        variances = (means + a * means**2) / (means + 1 / a) ** 2  # by the delta method
        floor = REGULARISATION * np.average(variances, weights=variances)
        self._weights = (1 / np.sqrt(variances + floor)).astype(np.float32)
        smallest, largest = sizes.min() / self._BEYOND, sizes.max() * self._BEYOND
        self._size_range = np.array([smallest, largest]) / typical
        grid_sizes = np.append(1, chebyshev_interpolation(self._size_range, self._size_range)[0])
        # Linear interpolation from a grid of means to the columns'.
        grid = np.geomspace(means.min(), means.max() * self._FOLD, self._N_MEANS)
        positions = np.log(means / grid[0]) / np.log(grid[1] / grid[0])
        from_grid = np.zeros((len(means), len(grid)), np.float32)
        for side in (positions.astype(int), positions.astype(int) + 1):
            nearness = 1 - abs(positions - side)
            from_grid[np.arange(len(means)), side] = nearness * means * self._weights
        folds = self._FOLD, 1, 1 / self._FOLD
        up, level, down = (_expected_logs(grid, grid_sizes, a, fold) for fold in folds)
        self._log_means = from_grid @ level[:, 1:].astype(np.float32)
        slopes = (from_grid @ (up - down).astype(np.float32)).astype(np.float64)
        self._responses = slopes[:, 0] @ slopes[:, 1:] / (slopes[:, 0] @ slopes[:, 0])

    def transform(self, matrix: Csr) -> CentredLogCounts:
        sizes = product(matrix, self._to_size)[:, 0]
        kept = select(matrix, np.arange(len(sizes)), self.columns)
        row_scales = np.float32(self._dispersion) / sizes
        logs = scaled(kept, row_scales, np.ones_like(self._weights), in_place=kept is not matrix)
        np.log1p(logs.data, out=logs.data)
        logs = scaled(logs, np.ones_like(sizes), self._weights, in_place=True)
        interpolation = chebyshev_interpolation(sizes, self._size_range)[1]
        responses = np.einsum("ij,j", interpolation, self._responses)
        return CentredLogCounts(logs, interpolation, self._log_means, sizes, responses)

    def per_count(self, axes: Array) -> Array:
        """What one more count in each of its columns adds to a typical row's place on each axis."""
        return axes * (self._weights / (self._means + 1 / self._dispersion)).astype("f4")[:, None]


def _expected_logs(means: Array, sizes: Array, a: float, fold: float, step: float = 0.5) -> Array:
    """Means x sizes: `E log(1 + a x / s) / m`, where x is negative binomial with mean `fold m s`.

    `log(1 + y)` is the integral of `(1 - exp(-t y)) exp(-t)` over `log t` (Frullani), and the mean
    of `exp(-t y)` is the law's Laplace transform. The trapezium rule does the integral.
    """
    times, sizes = np.exp(np.arange(-18, 3.5, step)), sizes.astype(np.float64)[:, None]
    rates = means[:, None, None] * a * fold * sizes * -np.expm1(-times * a / sizes)
    return -np.expm1(-np.log1p(rates) / a) @ (step * np.exp(-times)) / means[:, None]
