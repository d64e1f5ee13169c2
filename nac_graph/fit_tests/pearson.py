"""Pearson's statistic on a grouped table, with its moments given the margins."""

from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array
from nac_graph.fit_tests.moments import Moments
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.groups import squared_residuals, sum_by_group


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
        self.counts, self.groups, self.k = counts, groups.astype(np.intp), k
        self.degrees = counts @ np.ones(counts.shape[1])
        self.column_totals = sum_by_group(counts, self.groups, k)
        self.totals = self.column_totals.sum(axis=1)
        self.shares = ratio(self.column_totals, self.totals[:, None])
        self._crowding = self.shares * (0.0 if collisions is None else collisions)
        self._has_edges = (self.degrees > 0).astype(np.float64)
        self._inverse_degrees = ratio(self._has_edges, self.degrees)
        self._n_rows = self._by_group(self._has_edges)
        self._inverse_sum = self._by_group(self._inverse_degrees)
        self._inverse_square_sum = self._by_group(self._inverse_degrees**2)

        # In a simple graph each edge uses up a node, so later edges vary less.
        same_node = np.minimum((self._crowding * self.shares).sum(axis=1), 0.5)
        exclusion = (1 - phi) / (1 - (1 - phi) * same_node)
        self._used_up = self._by_row(exclusion) * (self.degrees - self._has_edges)
        others = self._by_row(self.totals) - self.degrees
        self._freedom = others * self._by_row(ratio(np.ones(k), self.totals - 1))
        self._pairs = (self._has_edges - self._inverse_degrees) * np.maximum(self._freedom, 1e-9)
        self._pair_total = self._by_group(self._pairs)

    def _by_group(self, values: Array) -> Array:
        return np.bincount(self.groups, values, self.k)

    def _by_row(self, values: Array) -> Array:
        return values.take(self.groups, axis=0, mode="clip")

    def row_statistics(self) -> Array:
        squares = squared_residuals(self.counts, self.degrees, self.groups, self.shares)
        return squares * self._inverse_degrees

    def overall(self) -> tuple[Moments, Array]:
        """Pearson's statistic by group, and each row's own standardised part."""
        shares, crowding, used = self.shares, self._crowding, self.shares > 0
        inverse = ratio(used, shares)
        n_columns = used.sum(axis=1)
        centred = inverse - n_columns[:, None]
        spread = (shares * centred**2).sum(axis=1)
        kernel = _Kernel(
            rank=np.maximum(n_columns - 1.0, 0),
            spread=spread,
            lean=(shares * centred**3).sum(axis=1),
            cube=inverse.sum(axis=1) - 3 * n_columns + 2,
            echo=spread,
        )
        first = (crowding * (1 - shares)).sum(axis=1)
        second = (crowding**2 * (1 - 2 * shares)).sum(axis=1) + (crowding * shares).sum(axis=1) ** 2
        by_row = self.row_statistics()
        moments, excess, kept_variance = self._calibrate(by_row, kernel, first, second)
        variance = self._by_row(2 * kernel.rank) * self._pairs
        variance += self._by_row(spread) * self._inverse_degrees
        return moments, Moments(excess, variance * kept_variance * self._freedom).standardised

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
        sums = np.einsum("il,il->i", self.counts, self._by_row(unit))
        first = (self._crowding * self.shares * unit**2).sum(axis=1)
        moments = self._calibrate(sums**2 * self._inverse_degrees, kernel, first, first**2)[0]
        return moments.scaled(variance)

    def _calibrate(
        self, by_row: Array, kernel: _Kernel, first: Array, second: Array
    ) -> tuple[Moments, Array, Array]:
        """Centre and scale, given the first two traces of what crowding takes from a row.

        Besides the moments by group, it gives each row's excess and the share of variance it keeps.
        """
        lost = ratio(first, kernel.rank)
        uneven = np.maximum(ratio(second, kernel.rank) - lost**2, 0)
        kept = np.maximum(1 - self._used_up * self._by_row(lost), 0.02)
        kept_variance = kept**2 + self._used_up**2 * self._by_row(uneven)
        excess = by_row - self._by_row(kernel.rank) * self._freedom * kept * self._has_edges
        shrinkage = ratio(self._by_group(self._pairs * kept_variance), self._pair_total)
        variance = self._exact_variance(kernel) * np.where(self._pair_total > 0, shrinkage, 1)
        third = self._skewness(kernel) * variance**1.5
        return Moments(self._by_group(excess), variance, third), excess, kept_variance

    def _exact_variance(self, kernel: _Kernel) -> Array:
        """Haldane's variance for Poisson counts given both margins, in Dawson's form."""
        total, n_rows = self.totals, self._n_rows
        rows = ratio((total - n_rows) * (n_rows - 1), total - 1)
        columns = ratio((total - kernel.rank - 1) * kernel.rank, total - 1)
        uneven_rows = ratio(total * self._inverse_sum - n_rows**2, total - 2)
        uneven_columns = ratio(kernel.spread, total - 2)
        variance = ratio(2 * total * (rows - uneven_rows) * (columns - uneven_columns), total - 3)
        variance += ratio(total**2 * uneven_rows * uneven_columns, total - 1)
        return np.maximum(variance, 0) * (kernel.rank > 0)

    def _skewness(self, kernel: _Kernel) -> Array:
        """The skewness for large totals: single edges, pairs of edges, and their interplay."""
        # Each is a sum over rows. With w = 1 / degree, a row's pairs count 1 - w, its offset is
        # w - 1 / mean degree, and its single edges count degree * offset**2.
        n_rows, w, w2 = self._n_rows, self._inverse_sum, self._inverse_square_sum
        typical = ratio(n_rows, self.totals)
        pairs, pairs_by_w = n_rows - w, w - w2
        singles = np.maximum(w - typical * n_rows, 0)
        pairs_by_singles = pairs_by_w - 2 * typical * pairs + typical**2 * (self.totals - n_rows)
        singles_by_offset = w2 - 3 * typical * w + 2 * typical**2 * n_rows
        variance = 2 * kernel.rank * pairs + kernel.spread * singles
        third = (
            8 * kernel.rank * (pairs - 2 * pairs_by_w)
            + 4 * kernel.cube * pairs_by_w
            + 12 * kernel.spread * (pairs_by_w - typical * pairs)
            + 6 * kernel.echo * pairs_by_singles
            + kernel.lean * singles_by_offset
        )
        # Fitting the shares costs one row of each group.
        correction = np.sqrt(ratio(self._n_rows, self._n_rows - 1))
        return np.maximum(ratio(third, variance**1.5), 0) * correction


def published_statistic(pearson: float, n_rows: int, n_columns: int) -> float:
    """The paper's T, which counts every row and treats the shares as known."""
    freedom = n_rows * (n_columns - 1)
    return float((pearson - freedom) / np.sqrt(2 * freedom))
