"""Pearson's statistic on a grouped table, with its moments given the margins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array
from nac_graph.fit_tests.moments import Moments
from nac_graph.kernels.arrays import ratio, sum_by_group


@dataclass(frozen=True)
class _Kernel:
    """How two edges of one row, in columns x and y, add `h(x, y) / degree` to the statistic.

    One value for each row group. With `g(x) = h(x, x)`, and x and y drawn by column share:
    """

    rank: Array  # E g
    spread: Array  # Var g
    lean: Array  # the third central moment of g
    cube: Array  # E h(x, y)**3
    echo: Array  # E g(x) g(y) h(x, y)


class GroupedTable:
    """An n x L table of counts whose rows, within a group, share column shares under the null.

    Args:
        counts: The table.
        groups: Each row's group, below `k`.
        k: The number of groups.
        collisions: For each group and column, the chance that two edges that fall in the column
            fall on the same node. Needed unless `phi` is 1.
        phi: A cell's variance is `sum(p) - (1 - phi) * sum(p**2)` over its edge rates `p`.
    """

    def __init__(
        self,
        counts: Array,
        groups: Array,
        k: int,
        collisions: Array | None = None,
        phi: float = 1.0,
    ) -> None:
        self.counts, self.groups, self.k = counts, groups, k
        self.degrees = counts @ np.ones(counts.shape[1])
        self.column_totals = sum_by_group(counts, groups, k)
        self.totals = self.column_totals.sum(axis=1)
        self.shares = ratio(self.column_totals, self.totals[:, None])
        self._inverse_degrees = ratio(np.ones(len(counts)), self.degrees)
        self._n_rows = self._by_group(self.degrees > 0)
        self._crowding = self.shares * (0.0 if collisions is None else collisions)
        same_node = np.minimum((self._crowding * self.shares).sum(axis=1), 0.5)
        self._exclusion = (1 - phi) / (1 - (1 - phi) * same_node)

    def _by_group(self, values: Array) -> Array:
        return np.bincount(self.groups, values, self.k)

    def row_statistics(self) -> Array:
        """Each row's part of Pearson's statistic."""
        inverse_shares = ratio(np.ones_like(self.shares), self.shares).take(self.groups, axis=0)
        residuals = self.counts - self.degrees[:, None] * self.shares.take(self.groups, axis=0)
        return (
            np.einsum("il,il,il->i", residuals, residuals, inverse_shares) * self._inverse_degrees
        )

    def overall(self) -> tuple[Moments, Array]:
        """Pearson's statistic by group, and each row's own standardised part."""
        shares, crowding, used = self.shares, self._crowding, self.shares > 0
        inverse = ratio(used, shares)
        n_columns = used.sum(axis=1)
        centred = inverse - n_columns[:, None]
        spread = (shares * centred**2).sum(axis=1)
        kernel = _Kernel(
            rank=np.maximum(n_columns - 1, 0),
            spread=spread,
            lean=(shares * centred**3).sum(axis=1),
            cube=inverse.sum(axis=1) - 3 * n_columns + 2,
            echo=spread,
        )
        first = (crowding * (1 - shares)).sum(axis=1)
        second = (crowding**2 * (1 - 2 * shares)).sum(axis=1) + (crowding * shares).sum(axis=1) ** 2
        return self._calibrate(self.row_statistics(), kernel, first, second)

    def along(self, scores: Array) -> Moments:
        """The one component of Pearson's statistic that lies along a score for each column.

        A group counts in proportion to the variance of the scores among its edges.
        """
        centred = scores - (self.shares @ scores)[:, None]
        variance = (self.shares * centred**2).sum(axis=1)
        unit = ratio(centred, np.sqrt(variance)[:, None] * (variance[:, None] > 1e-12))
        skew, squares = (self.shares * unit**3).sum(axis=1), unit**2 - 1
        kernel = _Kernel(
            rank=(variance > 1e-12).astype(float),
            spread=(self.shares * squares**2).sum(axis=1),
            lean=(self.shares * squares**3).sum(axis=1),
            cube=skew**2,
            echo=skew**2,
        )
        sums = np.einsum("il,il->i", self.counts, unit.take(self.groups, axis=0))
        first = (self._crowding * self.shares * unit**2).sum(axis=1)
        moments, _ = self._calibrate(sums**2 * self._inverse_degrees, kernel, first, first**2)
        return moments.scaled(variance)

    def _calibrate(
        self, by_row: Array, kernel: _Kernel, first: Array, second: Array
    ) -> tuple[Moments, Array]:
        """Centre and scale, given the first two traces of what crowding takes from a row."""
        total, groups = self.totals, self.groups
        # In a simple graph each edge uses up a node, so later edges vary less.
        used_up = self._exclusion.take(groups) * np.maximum(self.degrees - 1, 0)
        lost = used_up * ratio(first, kernel.rank).take(groups)
        kept = np.maximum(1 - lost, 0.02)
        uneven = np.maximum(ratio(second, kernel.rank) - ratio(first, kernel.rank) ** 2, 0)
        kept_variance = kept**2 + used_up**2 * uneven.take(groups)

        freedom = ratio(total, total - 1).take(groups) - self.degrees * ratio(
            np.ones(self.k), total - 1
        ).take(groups)
        row_means = kernel.rank.take(groups) * freedom * kept * (self.degrees > 0)
        pairs = (1 - self._inverse_degrees) * (self.degrees > 0) * np.maximum(freedom, 1e-9)
        pair_total = self._by_group(pairs)
        shrinkage = np.where(
            pair_total > 0, ratio(self._by_group(pairs * kept_variance), pair_total), 1
        )
        variance = self._exact_variance(kernel) * shrinkage
        moments = Moments(
            self._by_group(by_row - row_means), variance, self._skewness(kernel) * variance**1.5
        )
        row_variance = kept_variance * (
            2 * kernel.rank.take(groups) * pairs
            + kernel.spread.take(groups) * self._inverse_degrees
        )
        return moments, Moments(by_row - row_means, row_variance * freedom).standardised

    def _exact_variance(self, kernel: _Kernel) -> Array:
        """Haldane's variance for Poisson counts given both margins, in Dawson's form."""
        total, n_rows = self.totals, self._n_rows
        rows = ratio((total - n_rows) * (n_rows - 1), total - 1)
        columns = ratio((total - kernel.rank - 1) * kernel.rank, total - 1)
        uneven_rows = ratio(total * self._by_group(self._inverse_degrees) - n_rows**2, total - 2)
        uneven_columns = ratio(kernel.spread, total - 2)
        variance = ratio(2 * total * (rows - uneven_rows) * (columns - uneven_columns), total - 3)
        variance += ratio(total**2 * uneven_rows * uneven_columns, total - 1)
        return np.maximum(variance, 0) * (kernel.rank > 0)

    def _skewness(self, kernel: _Kernel) -> Array:
        """The skewness for large totals: single edges, pairs of edges, and their interplay."""
        degrees, weight = self.degrees, self._inverse_degrees
        offset = weight - ratio(self._n_rows, self.totals).take(self.groups)
        pairs, singles = (degrees - 1) * weight, degrees * offset**2
        pairs *= degrees > 0
        pair_total = self._by_group(pairs)
        variance = 2 * kernel.rank * pair_total + kernel.spread * self._by_group(singles)
        pair_weight = self._by_group(pairs * weight)
        third = (
            8 * kernel.rank * (pair_total - 2 * pair_weight)
            + 4 * kernel.cube * pair_weight
            + 12 * kernel.spread * self._by_group(pairs * offset)
            + 6 * kernel.echo * self._by_group(pairs * singles)
            + kernel.lean * self._by_group(singles * offset)
        )
        # Fitting the shares costs one row of each group.
        correction = np.sqrt(ratio(self._n_rows, self._n_rows - 1))
        return np.maximum(ratio(third, variance**1.5), 0) * correction


def published_statistic(pearson: float, n_rows: int, n_columns: int) -> float:
    """The paper's T, which counts every row and treats the shares as known."""
    freedom = n_rows * (n_columns - 1)
    return float((pearson - freedom) / np.sqrt(2 * freedom))
