"""The statistic for counts that vary more than Poisson counts do.

The null is that within a row group the columns vary independently, each by any amount. Pearson's
statistic is a sum over pairs of residuals in one row. Leaving out each residual's product with
itself leaves a sum whose mean is zero whatever the variances are, and whose other cumulants can be
read from the residuals.
"""

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.fit_tests.moments import Moments
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.groups import sum_by_group
from nac_graph.kernels.sparse import row_slices

_LARGEST_LEVERAGE = 0.4  # the unbiased variance of a column divides by 1 - 2 * its share
_POWERS = (2, 3, 4, 6)


class ResidualTable:
    """Power sums of weighted residuals, for each row and column cluster.

    Args:
        block: The rows under test, with all their columns.
        groups: Each row's group, below `k`.
        column_labels: Each column's cluster, below `n_labels`; -1 leaves it out.
        weights: Columns x groups, which bring noisy columns down to size.
        for_shares: Other values of the same entries, from which to fit the columns' shares.
        sizes: What tells how noisy each row is, if its total does not.
    """

    def __init__(
        self,
        block: Csr,
        groups: Array,
        k: int,
        column_labels: Array,
        n_labels: int,
        weights: Array,
        for_shares: Csr | None = None,
        sizes: Array | None = None,
    ) -> None:
        self.groups, self.k = groups, k
        weights = weights * (column_labels >= 0)[:, None]
        labels = np.maximum(column_labels, 0)
        self.degrees, column_totals = _margins(block, groups, weights)
        if for_shares is not None:
            column_totals = _margins(for_shares, groups, weights)[1]
        self._sizes = self.degrees if sizes is None else sizes
        self.totals = column_totals.sum(axis=0)
        self.column_totals = sum_by_group(column_totals, labels, n_labels).T
        self.shares = ratio(self.column_totals, self.totals[:, None])
        column_shares = ratio(column_totals, self.totals)
        unbias = 1 / (1 - 2 * np.minimum(column_shares, _LARGEST_LEVERAGE))

        # Start as if every cell were zero, and then put right the stored ones.
        def if_all_zero(per_column: Array, power: int) -> Array:
            by_cluster = sum_by_group(per_column, labels, n_labels).T
            return by_cluster[groups] * (-self.degrees[:, None]) ** power

        self._residuals = -self.degrees[:, None] * self.shares[groups]
        self._sums = {power: if_all_zero(column_shares**power, power) for power in _POWERS}
        variances = if_all_zero(column_shares**2 * unbias, 2)
        for rows, entries in row_slices(block):
            owners, cells = _locate(block, groups, k, rows, entries)
            values = block.data[entries] * weights.take(cells)
            empty = -self.degrees[rows].take(owners) * column_shares.take(cells)
            actual = values + empty
            targets = owners * n_labels + labels.take(block.indices[entries])
            empty2, actual2 = empty * empty, actual * actual
            empty3, actual3 = empty2 * empty, actual2 * actual
            for table, change in (
                (self._residuals, values),
                (variances, (actual2 - empty2) * unbias.take(cells)),
                (self._sums[2], actual2 - empty2),
                (self._sums[3], actual3 - empty3),
                (self._sums[4], actual2 * actual2 - empty2 * empty2),
                (self._sums[6], actual3 * actual3 - empty3 * empty3),
            ):
                table[rows] += np.bincount(targets, change, table[rows].size).reshape(-1, n_labels)

        # Fitting the row's total moves variance between columns; this moves it back.
        leverage = sum_by_group(column_shares**2 * unbias, labels, n_labels).T[groups]
        whole = variances.sum(axis=1) / (1 + leverage.sum(axis=1))
        self._variances = variances - leverage * whole[:, None]

    def overall(self) -> tuple[Moments, Array]:
        """The statistic over all column clusters, by group, and each row's standardised part."""
        used = self.shares > 0
        kernels = ratio(used, self.shares)[:, :, None] * np.eye(used.shape[1])
        return self._calibrate(kernels - used[:, :, None] * used[:, None, :])

    def along(self, scores: Array) -> Moments:
        """The component along a score for each column cluster."""
        centred = (scores - (self.shares @ scores)[:, None]) * (self.shares > 0)
        return self._calibrate(centred[:, :, None] * centred[:, None, :])[0]

    def _calibrate(self, kernels: Array) -> tuple[Moments, Array]:
        parts = np.zeros((3, len(self.groups)))
        for group, kernel in enumerate(kernels):
            rows = np.flatnonzero((self.groups == group) & (self.degrees > 0))
            if len(rows) > 1:
                # Residuals about a fitted mean are correlated, and a little too small.
                inflation = len(rows) / (len(rows) - 1)
                moments = self._row_moments(rows, kernel).correlated(inflation)
                parts[:, rows] = moments.excess, moments.variance, moments.third
        return Moments(*parts).grouped(self.groups, self.k), Moments(*parts).standardised

    def _row_moments(self, rows: Array, kernel: Array) -> Moments:
        residuals, own = self._residuals[rows], np.diag(kernel)
        second, third, fourth, sixth = (self._sums[power][rows] for power in _POWERS)
        excess = _quadratic(residuals, kernel) - self._variances[rows] @ own
        variance = 2 * (_quadratic(second, kernel**2) - fourth @ own**2)
        walks = sum(
            second[:, label] * _quadratic(second * kernel[label], kernel)
            for label in range(len(kernel))
        )
        triangles = walks - 3 * (fourth * (second @ kernel**2)) @ own + 2 * sixth @ own**3
        cumulant = 8 * triangles + 4 * (_quadratic(third, kernel**3) - sixth @ own**3)
        scale = 1 / _typical_noise(self._sizes[rows], second.sum(axis=1))
        return Moments(excess, np.maximum(variance, 0), cumulant).scaled(scale)


def _typical_noise(degrees: Array, noise: Array) -> Array:
    """The sum of squared residuals that rows of each total tend to have.

    Dividing by it stops a large library from outweighing the rest. A row's own sum would not do:
    in skewed counts it rises with the residuals, and would shift the statistic's mean.
    """
    growth = degrees**1.5  # between Poisson noise and noise in proportion to the mean
    level = float((noise / growth).mean())
    return growth * level if level > 1e-12 * np.sqrt(degrees.max()) else np.full(len(noise), np.inf)


def _quadratic(vectors: Array, kernel: Array) -> Array:
    return np.einsum("il,il->i", vectors @ kernel, vectors)


def _locate(block: Csr, groups: Array, k: int, rows: slice, entries: slice) -> tuple[Array, Array]:
    """Each entry's row within the slice, and its flat place in a columns x groups table."""
    lengths = np.diff(block.indptr[rows.start : rows.stop + 1])
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, block.indices[entries] * np.intp(k) + groups[rows].take(owners)


def _margins(block: Csr, groups: Array, weights: Array) -> tuple[Array, Array]:
    degrees, column_totals = np.zeros(block.shape[0]), np.zeros(weights.size)
    for rows, entries in row_slices(block):
        owners, cells = _locate(block, groups, weights.shape[1], rows, entries)
        values = block.data[entries] * weights.take(cells)
        degrees[rows] = np.bincount(owners, values, rows.stop - rows.start)
        column_totals += np.bincount(cells, values, weights.size)
    return degrees, column_totals.reshape(weights.shape)
