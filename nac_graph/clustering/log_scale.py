"""Counts on a log scale that does not depend on the depth of a row.

`log(1 + x / size)` is lower on average in a shallow row, so rows of two depths would look like two
groups. Its mean under one negative binomial population is a smooth function of the row's size and
the column's share. Taking that away leaves a sparse matrix less one of low rank.
"""

from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.clustering.residuals import interpolation
from nac_graph.fitting.null_model import null_model, precisions
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import product, scaled, select

_REGULARISATION = 0.5  # of a typical column's variance, so that rare columns do not dominate
_N_MEANS = 60  # at which the expected log is worked out; the columns lie between them
# log(1 + y) is the integral of (1 - exp(-t y)) exp(-t) over log t, here by the trapezium rule.
_LOG_STEP = 0.5
_TIMES = np.exp(np.arange(-18, 3.5, _LOG_STEP))
_FEWEST_COUNTS = 3  # in a column; with fewer it shows next to nothing of how rows go together
_BEYOND = 4.0  # other rows may be this much smaller or larger than any that it was fitted to
_NUDGE = 1.5  # the fold change by which a row's response is measured


@dataclass(frozen=True, eq=False)
class Logs:
    """The matrix `stored - blend @ expected.T`, for the scale's `columns`."""

    stored: Csr
    blend: Array
    expected: Array
    sizes: Array  # 1 for a typical row
    responses: Array  # how far one fold change moves each row

    def times(self, block: Array) -> Array:
        # Unlike BLAS, einsum rounds a row in one way whichever rows stand beside it.
        return product(self.stored, block) - np.einsum("ij,jk", self.blend, self.expected.T @ block)

    def transposed_times(self, block: Array) -> Array:
        sums = product(self.stored, block, transposed=True)
        return np.subtract(sums, self.expected @ (self.blend.T @ block), out=sums)


class LogScale:
    """Fitted to some rows, and then good for any.

    The pseudocount is the mean at which overdispersion overtakes counting noise.
    """

    def __init__(self, view: View) -> None:
        sizes, shares, self._dispersion = null_model(view)
        typical = np.median(sizes)
        self._to_size = precisions(view, self._dispersion) / typical
        is_common = view.column_totals >= _FEWEST_COUNTS
        self.columns = np.flatnonzero(is_common if is_common.sum() > 1 else shares > 0)
        self._means = means = shares[self.columns] * typical
        variances = (means + self._dispersion * means**2) / (means + 1 / self._dispersion) ** 2
        floor = _REGULARISATION * np.average(variances, weights=variances)
        self._weights = (1 / np.sqrt(variances + floor)).astype(np.float32)
        self._ends = np.array([sizes.min() / _BEYOND, sizes.max() * _BEYOND]) / typical
        levels = interpolation(self._ends, self._ends)[0]
        grid = np.geomspace(means.min(), means.max() * _NUDGE, _N_MEANS)
        places = np.log(means / grid[0]) / np.log(grid[1] / grid[0])
        below, steps = places.astype(int), np.arange(_N_MEANS, dtype=np.float32)
        from_grid = np.zeros((len(means), _N_MEANS), np.float32)
        for side in (below, below + 1):
            from_grid[np.arange(len(means)), side] = (
                (1 - abs(places - steps[side])) * means * self._weights
            )
        up, level, down = (
            _expected(grid, np.append(1, levels), self._dispersion, fold)
            for fold in (_NUDGE, 1, 1 / _NUDGE)
        )
        self._expected = from_grid @ level[:, 1:].astype(np.float32)
        slopes = (from_grid @ (up - down).astype(np.float32)).astype(np.float64)
        self._responses = slopes[:, 0] @ slopes[:, 1:] / (slopes[:, 0] @ slopes[:, 0])

    def of(self, matrix: Csr) -> Logs:
        sizes, n_rows = product(matrix, self._to_size)[:, 0], matrix.shape[0]
        kept = select(matrix, np.arange(n_rows), self.columns)
        logs = scaled(kept, np.float32(self._dispersion) / sizes, np.ones_like(self._weights))
        np.log1p(logs.data, out=logs.data)
        logs, blend = (
            scaled(logs, np.ones_like(sizes), self._weights),
            interpolation(sizes, self._ends)[1],
        )
        return Logs(logs, blend, self._expected, sizes, np.einsum("ij,j", blend, self._responses))

    def by_count(self, axes: Array) -> Array:
        """What one more count in each of its columns adds to a typical row's place on each axis."""
        return axes * (self._weights / (self._means + 1 / self._dispersion)).astype("f4")[:, None]


def _expected(means: Array, sizes: Array, a: float, fold: float) -> Array:
    """Means x sizes: the mean log over the mean count, from the law's Laplace transform."""
    sizes = sizes.astype(np.float64)[:, None]
    rates = means[:, None, None] * a * fold * sizes * -np.expm1(-_TIMES * a / sizes)
    return -np.expm1(-np.log1p(rates) / a) @ (_LOG_STEP * np.exp(-_TIMES)) / means[:, None]
