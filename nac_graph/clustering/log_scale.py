"""Counts on a log scale that does not depend on the depth of a row.

`log(1 + x / size)` is lower on average in a shallow row, so rows of two depths would look like two
groups. Its mean under one negative binomial population is a smooth function of the row's size and
the column's share. Taking that away leaves a sparse matrix less one of low rank.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from nac_graph._types import Array, Csr
from nac_graph.clustering.residuals import interpolation, null_model, precisions
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import product, row_slices, with_values

_REGULARISATION = 0.5  # of a typical column's variance, so that rare columns do not dominate
_N_MEANS = 60  # at which the expected log is worked out; the columns lie between them
# log(1 + y) is the integral of (1 - exp(-t y)) exp(-t) over log t, here by the trapezium rule.
_LOG_STEP = 0.5
_TIMES = np.exp(np.arange(-18, 3.5, _LOG_STEP))
_NUDGE = 1.5  # the fold change by which a row's response is measured


@dataclass(frozen=True, eq=False)
class Logs:
    """The matrix `stored - blend @ expected.T`."""

    stored: Csr
    blend: Array
    expected: Array
    sizes: Array  # 1 for a typical row
    responses: Array  # how far one fold change moves each row

    def times(self, block: Array) -> Array:
        return product(self.stored, block) - self.blend @ (self.expected.T @ block)

    def transposed_times(self, block: Array) -> Array:
        return product(self.stored, block, transposed=True) - self.expected @ (self.blend.T @ block)


class LogScale:
    """Fitted to some rows, and then good for any.

    The pseudocount is the mean at which overdispersion overtakes counting noise.
    """

    def __init__(self, view: View) -> None:
        sizes, shares, self._dispersion = null_model(view)
        typical = np.median(sizes)
        self._to_size = precisions(view, self._dispersion) / typical
        self._means = means = shares * typical
        variances = (means + self._dispersion * means**2) / (means + 1 / self._dispersion) ** 2
        floor = _REGULARISATION * np.average(variances, weights=variances)
        self._weights = ((means > 0) / np.sqrt(variances + floor)).astype(np.float32)
        self._grid = np.geomspace(means[means > 0].min(), means.max() * _NUDGE, _N_MEANS)
        knots = np.log(self._grid)[np.r_[0, :_N_MEANS, -1]]
        straight = BSpline.design_matrix(np.log(means.clip(self._grid[0])), knots, 1, True)
        self._from_grid = sparse.diags_array(means * self._weights) @ straight
        self._response = self._slopes(np.ones(1))[:, 0]

    def of(self, matrix: Csr) -> Logs:
        sizes = product(matrix, self._to_size)[:, 0]
        factors, lengths = np.float32(self._dispersion) / sizes, np.diff(matrix.indptr)
        values = np.empty(matrix.nnz, np.float32)
        for rows, entries in row_slices(matrix):
            values[entries] = np.log1p(matrix.data[entries] * factors[rows].repeat(lengths[rows]))
            values[entries] *= self._weights.take(matrix.indices[entries])
        levels, blend = interpolation(sizes)
        responses = blend @ (self._response @ self._slopes(levels) / (self._response**2).sum())
        expected = self._expected(levels).astype(np.float32)
        return Logs(with_values(matrix, values), blend, expected, sizes, responses)

    def by_count(self, axes: Array) -> Array:
        """What one more count in each column adds to a typical row's place along each axis."""
        return axes * (self._weights / (self._means + 1 / self._dispersion))[:, None]

    def _slopes(self, sizes: Array) -> Array:
        return self._expected(sizes, _NUDGE) - self._expected(sizes, 1 / _NUDGE)

    def _expected(self, sizes: Array, fold: float = 1.0) -> Array:
        """Columns x sizes: the mean weighted log, from the law's Laplace transform."""
        a, sizes = self._dispersion, sizes.astype(np.float64)[:, None]
        rates = self._grid[:, None, None] * a * fold * sizes * -np.expm1(-_TIMES * a / sizes)
        logs = -np.expm1(-np.log1p(rates) / a) @ (_LOG_STEP * np.exp(-_TIMES))
        return self._from_grid @ (logs / self._grid[:, None])
