"""Sufficient statistics of the columns within groups of rows, and the dispersions that they give.

Throughout, `x_ij` is the count in row i and column j, `d_i` is row i's total, and sums over i are
within one group. Its total is `D = sum_i d_i`, and its share of column j is `p_j = sum_i x_ij / D`.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from nac_graph._types import Array
from nac_graph.data import DataMatrix
from nac_graph.kernels import one_hot, product, ratio, sum_by_group
from nac_graph.kernels.sums import column_moments


@dataclass(frozen=True, eq=False)
class GroupCounts:
    """The tables are columns x groups, and the vectors have one value for each group.

    Attributes:
        sums: `sum_i x_ij`.
        squares: `sum_i x_ij**2`.
        cross_products: `sum_i x_ij d_i`, or None if no dispersion is to be estimated.
        group_totals: D.
        degree_squares: `sum_i d_i**2`.
    """

    sums: Array
    squares: Array
    cross_products: Array | None
    group_totals: Array
    degree_squares: Array

    @classmethod
    def of(cls, data: DataMatrix, labels: Array, k: int) -> Self:
        """In float64: with large counts the dispersion is a small difference of large sums."""
        sums, squares, cross_products = column_moments(data.matrix, data.row_totals, labels, k)
        return cls(sums, squares, cross_products, *_degree_sums(data.row_totals, labels, k))

    @classmethod
    def of_binary(cls, data: DataMatrix, labels: Array, k: int) -> Self:
        """The quick way, for a binary matrix whose dispersion is not in question."""
        padded = product(data.matrix, one_hot(labels, k), transposed=not data.is_symmetric)
        sums = np.ascontiguousarray(padded[:, :k])
        return cls(sums, sums, None, *_degree_sums(data.row_totals, labels, k))

    def merged(self, labels: Array, k: int) -> Self:
        """The same for `k` unions of the groups. A label outside `range(k)` leaves a group out."""
        labels = np.where((labels >= 0) & (labels < k), labels, -1)

        def summed(values: Array) -> Array:
            by_union = sum_by_group(values.T.reshape(len(labels), -1), labels, k)
            return by_union.T if values.ndim == 2 else by_union[:, 0]

        return type(self)(*(summed(getattr(self, field.name)) for field in fields(self)))

    @property
    def k(self) -> int:
        return len(self.group_totals)

    @cached_property
    def _pairs(self) -> Array:
        """Ordered pairs of counts from different rows that meet in each column."""
        return self.sums * self.sums - self.squares

    @cached_property
    def _different_rows(self) -> Array:
        """The chance that two of a group's counts come from different rows."""
        return 1 - ratio(self.degree_squares, self.group_totals**2)

    def totals(self, column_labels: Array, n_labels: int) -> Array:
        """Groups x column clusters: the sum of the counts."""
        return sum_by_group(self.sums, column_labels, n_labels).T

    def collision_probabilities(self, column_labels: Array, n_labels: int) -> Array:
        """Groups x column clusters: the chance that two counts in the cluster share a column.

        This is Simpson's index. Only pairs from different rows count, which makes it unbiased
        whatever the noise.
        """
        pairs = self.totals(column_labels, n_labels) ** 2 * self._different_rows[:, None]
        return np.clip(ratio(sum_by_group(self._pairs, column_labels, n_labels).T, pairs), 0, 1)

    @property
    def residual_squares(self) -> Array:
        """`sum_i (x_ij - d_i p_j)**2`."""
        if self.cross_products is None:
            raise ValueError("the dispersion needs GroupCounts.of, not GroupCounts.of_binary")
        shares = ratio(self.sums, self.group_totals)
        return self.squares + shares * (shares * self.degree_squares - 2 * self.cross_products)

    @cached_property
    def excess_variance(self) -> Array:
        """`residual_squares`, less its mean for Poisson counts given the margins."""
        totals, shares = self.group_totals, ratio(self.sums, self.group_totals)
        poisson = self.sums * (1 - shares) * (self._different_rows * ratio(totals, totals - 1))
        return self.residual_squares - poisson

    @cached_property
    def squared_means(self) -> Array:
        """About `sum_i (d_i p_j)**2`: the mean of `excess_variance` at a dispersion of 1."""
        totals = self.group_totals
        same_row = ratio(self.degree_squares - totals, totals * (totals - 1))
        pairs = self.sums * np.maximum(self.sums - 1, 0)
        return pairs * (1 - ratio(self.sums, totals)) * (same_row * self._different_rows)

    def balancing_weights(self) -> Array:
        """About `1 / (1 + mean)`, which stops the largest columns from deciding everything."""
        return 1 / (1 + self.squared_means / np.maximum(self.sums, 1))

    @cached_property
    def common_dispersion(self) -> float:
        """`a` in `variance = mean + a mean**2`, by the method of moments with balanced columns."""
        weights = self.balancing_weights() ** 2
        scale = max(float(np.sum(weights * self.squared_means)), 1e-9)
        return max(float(np.sum(weights * self.excess_variance)) / scale, 0.0)

    @cached_property
    def precisions(self) -> Array:
        """Each column's mean over its variance, in each group.

        A precision depends on its own column alone, so it cannot make two columns vary together.
        """
        return 1 / (1 + ratio(self._floored_excess, self.sums))

    @cached_property
    def pooled_precisions(self) -> Array:
        """Columns x 1: the same over all groups."""
        return 1 / (1 + ratio(self._floored_excess.sum(axis=1), self.sums.sum(axis=1)))[:, None]

    @cached_property
    def _floored_excess(self) -> Array:
        # A column that makes up much of its rows' totals looks steadier than it is.
        floor = self.common_dispersion / 2 * self.sums**2 * (1 - self._different_rows)
        return np.maximum(self.excess_variance, floor)


def _degree_sums(degrees: Array, labels: Array, k: int) -> tuple[Array, Array]:
    return np.bincount(labels, degrees, k), np.bincount(labels, degrees**2, k)
