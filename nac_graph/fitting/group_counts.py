"""What each column receives from each row group, and how evenly."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.kernels.arrays import one_hot, ratio
from nac_graph.kernels.groups import sum_by_group
from nac_graph.kernels.sparse import column_moments, product


@dataclass(frozen=True, eq=False)
class GroupCounts:
    """The tables are columns x groups, and the vectors have one value for each group."""

    sums: Array  # of the counts
    squares: Array  # of the counts, summed
    by_degree: Array | None  # the sum of each count times its row's total, if it was needed
    group_totals: Array
    degree_squares: Array  # each group's sum of squared row totals

    @classmethod
    def of(cls, matrix: Csr, degrees: Array, labels: Array, k: int) -> Self:
        """In float64: with large counts the dispersion is a small difference of large sums."""
        sums, squares, by_degree = column_moments(matrix, degrees, labels, k)
        return cls(sums, squares, by_degree, *_degree_sums(degrees, labels, k))

    @classmethod
    def of_simple(
        cls, matrix: Csr, degrees: Array, labels: Array, k: int, is_symmetric: bool
    ) -> Self:
        """The quick way, for a binary matrix whose dispersion is not in question."""
        padded = product(matrix, one_hot(labels, k), transposed=not is_symmetric)
        sums = np.ascontiguousarray(padded[:, :k])
        return cls(sums, sums, None, *_degree_sums(degrees, labels, k))

    def joined(self, owners: Array, k: int) -> Self:
        """The counts of `k` sets of these groups. Any other owner leaves a group out."""
        tables = [getattr(self, own.name).T for own in fields(self)]
        return type(self)(
            *(
                np.array([table[owners == own].sum(axis=0) for own in range(k)]).T
                for table in tables
            )
        )

    @property
    def k(self) -> int:
        return len(self.group_totals)

    @cached_property
    def _pairs(self) -> Array:
        """Ordered pairs of edges from different rows that meet in each column."""
        return self.sums * self.sums - self.squares

    @cached_property
    def _different_rows(self) -> Array:
        """The chance that two of a group's edges come from different rows."""
        return 1 - ratio(self.degree_squares, self.group_totals**2)

    def by_cluster(self, column_labels: Array, n_labels: int) -> tuple[Array, Array]:
        """Groups x column clusters: the totals, and the chance that two edges share a column.

        Only pairs of different rows count, which makes that chance unbiased whatever the noise.
        """
        totals = sum_by_group(self.sums, column_labels, n_labels).T
        same_column = sum_by_group(self._pairs, column_labels, n_labels).T
        return totals, np.clip(ratio(same_column, totals**2 * self._different_rows[:, None]), 0, 1)

    @cached_property
    def extra_variance(self) -> Array:
        """The sum of squared residuals, less its mean for Poisson counts given the margins."""
        if self.by_degree is None:
            raise ValueError("the dispersion needs GroupCounts.of, not GroupCounts.of_simple")
        totals = self.group_totals
        shares = ratio(self.sums, totals)
        residuals = self.squares - 2 * shares * self.by_degree + shares**2 * self.degree_squares
        poisson = self.sums * (1 - shares) * self._different_rows * ratio(totals, totals - 1)
        return residuals - poisson

    @cached_property
    def squared_means(self) -> Array:
        """What `extra_variance` would be for counts with variance `mean + mean**2`."""
        totals = self.group_totals
        same_row = ratio(self.degree_squares - totals, totals * (totals - 1))
        left_to_vary = (1 - ratio(self.sums, totals)) * self._different_rows
        return self.sums * np.maximum(self.sums - 1, 0) * same_row * left_to_vary

    def even_weights(self) -> Array:
        """Weights that stop the columns with the largest means from deciding everything."""
        return 1 / (1 + self.squared_means / np.maximum(self.sums, 1))

    @cached_property
    def typical_dispersion(self) -> float:
        """`a` in `variance = mean + a * mean**2`, with every well-measured column heard alike."""
        weights = self.even_weights() ** 2
        scale = max(float(np.sum(weights * self.squared_means)), 1e-9)
        return max(float(np.sum(weights * self.extra_variance)) / scale, 0.0)

    @cached_property
    def precision_weights(self) -> Array:
        """Mean over variance at a typical row total, for each group.

        A weight depends on its own column alone, so it cannot make two columns vary together.
        """
        return 1 / (1 + ratio(self._excess, self.sums))

    @cached_property
    def pooled_weights(self) -> Array:
        """Columns x 1: the same over all groups."""
        parts = (own.sum(axis=1, keepdims=True) for own in (self._excess, self.sums))
        return 1 / (1 + ratio(*parts))

    @cached_property
    def _excess(self) -> Array:
        # A column that makes up much of its rows' totals looks steadier than it is.
        least = self.typical_dispersion / 2 * self.sums**2 * (1 - self._different_rows)
        return np.maximum(self.extra_variance, least)


def _degree_sums(degrees: Array, labels: Array, k: int) -> tuple[Array, Array]:
    return np.bincount(labels, degrees, k), np.bincount(labels, degrees**2, k)
