"""The statistic for counts that vary more than Poisson counts do.

The null is that within a row group the columns vary independently, each by any amount. Pearson's
statistic is a sum over pairs of residuals in one row. Leaving out each residual's product with
itself leaves a sum whose mean is zero whatever the variances are, and whose other cumulants can be
read from the residuals.
"""

from __future__ import annotations

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.fit_tests.moments import Moments
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.groups import sum_by_group
from nac_graph.kernels.powers import residual_powers
from nac_graph.kernels.sparse import tile_sums

_LARGEST_LEVERAGE = 0.4  # the unbiased variance of a column divides by 1 - 2 * its share
_POWERS = (2, 3, 4, 6)
_GROWTH = 1.5  # of a row's noise with its size: between Poisson's and a fixed share of the mean


class Shares:
    """What the null expects of each group's rows.

    Args:
        sums: Columns x groups: the totals of the rows under test.
        weights: Columns x groups, which bring noisy columns down to size.
        column_labels: Each column's cluster, below `n_labels`; -1 leaves it out.
    """

    def __init__(self, sums: Array, weights: Array, column_labels: Array, n_labels: int) -> None:
        self.labels, self.n_labels = np.maximum(column_labels, 0), n_labels
        weights = np.multiply(weights.T, column_labels >= 0, order="C")
        weighted = weights * sums.T
        totals = weighted.sum(axis=1, keepdims=True)
        shares = ratio(weighted, totals)
        unbias = 1 / (1 - 2 * np.minimum(shares, _LARGEST_LEVERAGE))
        self.cells = np.stack([weights, shares, unbias], axis=-1)

        def by_cluster(table: Array) -> Array:
            return sum_by_group(table.T, self.labels, n_labels).T

        self.column_totals = by_cluster(weighted)
        self.of_clusters = ratio(self.column_totals, totals)
        squares = shares * shares
        cubes, self.leverage = squares * shares, by_cluster(squares * unbias)
        self.powers = [
            by_cluster(own) for own in (squares, cubes, squares * squares, cubes * cubes)
        ]

    def overall(self) -> Array:
        """For each group, the kernel of the statistic over all column clusters."""
        used = self.of_clusters > 0
        kernels = ratio(used, self.of_clusters)[:, :, None] * np.eye(self.n_labels)
        return kernels - used[:, :, None] * used[:, None, :]

    def along(self, scores: Array) -> Array:
        """The same for its component along a score for each column cluster."""
        centred = (scores - (self.of_clusters @ scores)[:, None]) * (self.of_clusters > 0)
        return centred[:, :, None] * centred[:, None, :]


class Residuals:
    """Power sums of weighted residuals, for each row and column cluster."""

    def __init__(self, block: Csr, groups: Array, shares: Shares) -> None:
        self.groups, columns = groups, (shares.labels, shares.n_labels, shares.cells)
        self.degrees, changes = residual_powers(block, groups, *columns)
        # Each starts as if every cell were zero.
        degrees, leverage = -self.degrees[:, None], shares.leverage[groups]
        self._residuals = degrees * shares.of_clusters[groups] + changes[..., 0]
        variances = degrees**2 * leverage + changes[..., 1]
        self._sums = [
            degrees**power * own[groups] + changes[..., place]
            for place, (power, own) in enumerate(zip(_POWERS, shares.powers, strict=True), 2)
        ]
        # Fitting the row's total moves variance between columns; this moves it back.
        whole = variances.sum(axis=1) / (1 + leverage.sum(axis=1))
        self._variances = variances - leverage * whole[:, None]

    def cumulants(self, kernels: Array) -> Array:
        """Rows x 4: the excess, its variance and third cumulant, and the squared residuals."""
        found = np.zeros((len(self.groups), 4))
        for group in np.flatnonzero(np.bincount(self.groups)):
            rows = np.flatnonzero(self.groups == group)
            found[rows] = np.transpose(self._of_group(rows, kernels[group]))
        return found

    def _of_group(self, rows: Array, kernel: Array) -> tuple[Array, ...]:
        residuals, own = self._residuals[rows], np.diag(kernel)
        second, third, fourth, sixth = (sums[rows] for sums in self._sums)
        excess = _quadratic(residuals, kernel) - self._variances[rows] @ own
        variance = 2 * (_quadratic(second, kernel**2) - fourth @ own**2)
        walks = sum(
            second[:, label] * _quadratic(second * kernel[label], kernel)
            for label in range(len(kernel))
        )
        triangles = walks - 3 * (fourth * (second @ kernel**2)) @ own + 2 * sixth @ own**3
        cumulant = 8 * triangles + 4 * (_quadratic(third, kernel**3) - sixth @ own**3)
        return excess, np.maximum(variance, 0), cumulant, second.sum(axis=1)


def calibrated(cumulants: Array, sizes: Array, groups: Array, k: int) -> tuple[Moments, Array]:
    """The statistic by group, and each row's standardised part. A row of size 0 has none.

    Each row is divided by the squared residuals that rows of its size tend to have, so that a large
    library does not outweigh the rest. Its own would not do: in skewed counts they rise with the
    excess, and would shift the statistic's mean.
    """
    n_rows, largest, growth = np.bincount(groups, sizes > 0, k), np.zeros(k), sizes**_GROWTH
    np.maximum.at(largest, groups, sizes)
    levels = ratio(np.bincount(groups, ratio(cumulants[:, 3], growth), k), n_rows)
    levels *= (levels > 1e-12 * np.sqrt(largest)) & (n_rows > 1)
    by_row = Moments(*cumulants.T[:3]).scaled(ratio(np.ones(len(sizes)), growth * levels[groups]))
    # Residuals about a fitted mean are correlated, and a little too small.
    by_row = by_row.correlated(ratio(n_rows, n_rows - 1)[groups])
    return by_row.grouped(groups, k), by_row.standardised


class ResidualTable:
    """The statistic for a block of rows, whose own totals give the shares.

    Args:
        groups: Each row's group, below `k`.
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
        sums = tile_sums(block if for_shares is None else for_shares, groups, k=k).T
        self._shares = Shares(sums, weights, column_labels, n_labels)
        self._rows, self.column_totals = (
            Residuals(block, groups, self._shares),
            self._shares.column_totals,
        )
        degrees = self._rows.degrees
        self._among = degrees if sizes is None else sizes * (degrees > 0), groups, k

    def overall(self) -> tuple[Moments, Array]:
        """The statistic over all column clusters, by group, and each row's standardised part."""
        return calibrated(self._rows.cumulants(self._shares.overall()), *self._among)

    def along(self, scores: Array) -> Moments:
        """The component along a score for each column cluster."""
        return calibrated(self._rows.cumulants(self._shares.along(scores)), *self._among)[0]


def _quadratic(vectors: Array, kernel: Array) -> Array:
    return np.einsum("il,il->i", vectors @ kernel, vectors)
