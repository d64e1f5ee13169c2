"""The statistic for counts that vary more than Poisson counts do.

The null is that within a group of rows the columns vary independently, each by any amount. Give
column j the weight `w_j`, and let `d_i = sum_j w_j x_ij` be row i's size and `p_j` the column's
share of the weighted counts of i's group. With residuals `r_ij = w_j x_ij - d_i p_j`, row i adds

    T_i = sum over j != j' of  r_ij r_ij' H[y_j, y_j']

where y are the column labels, and H is a kernel. With all pairs of columns this would be Pearson's
statistic. Leaving out `j == j'` makes it a U-statistic, whose mean is zero whatever the variances
are, and whose variance and third cumulant can be read from powers of the residuals.
"""

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.fitting import Cumulants
from nac_graph.kernels import ratio, sum_by_group
from nac_graph.kernels.powers import residual_powers

# What is kept of a row: T and its two cumulants, the sum of its squared residuals, and its size.
ROW_TERMS = np.dtype([(name, float) for name in ("T", "variance", "third", "squares", "size")])
_CELLS_PER_BLOCK = 100_000  # columns x groups; fitting the null holds a dozen tables of this size
_FEWEST_GROUPS_PER_BLOCK = 16  # so a wide matrix with few groups is not copied in parts


class ColumnShares:
    """What the null expects of each group's rows.

    Args:
        sums: Columns x groups: the totals of the rows under test.
        weights: Columns x groups: w.
        column_labels: y, below `n_labels`; -1 leaves a column out.
    """

    def __init__(self, sums: Array, weights: Array, column_labels: Array, n_labels: int) -> None:
        self.labels, self.n_labels = np.maximum(column_labels, 0), n_labels
        weights = np.multiply(weights.T, column_labels >= 0, order="C")
        weighted = weights * sums.T
        shares = ratio(weighted, totals := weighted.sum(axis=1, keepdims=True))
        # Fitting a row's size shrinks a squared residual by about 1 - 2 p, kept positive here.
        unbiasing = 1 / (1 - 2 * np.minimum(shares, 0.4))
        self.parameters = np.stack([weights, shares, unbiasing], axis=-1)
        self.column_totals = self._by_cluster(weighted)
        self.of_clusters = ratio(self.column_totals, totals)
        squares = shares * shares
        cubes, self.leverage = squares * shares, self._by_cluster(squares * unbiasing)
        powers = {2: squares, 3: cubes, 4: squares * squares, 6: cubes * cubes}
        self.power_sums = {power: self._by_cluster(table) for power, table in powers.items()}

    def _by_cluster(self, table: Array) -> Array:
        return sum_by_group(table.T, self.labels, self.n_labels).T


def pearson_kernels(cluster_shares: Array) -> Array:
    """For each group, `H = diag(1 / P) - 1`, where P are its shares of the column clusters."""
    is_used = cluster_shares > 0
    kernels = ratio(is_used, cluster_shares)[:, :, None] * np.eye(cluster_shares.shape[1])
    return kernels - is_used[:, :, None] * is_used[:, None, :]


def contrast_kernels(cluster_shares: Array, scores: Array) -> Array:
    """For each group, `H = u u'`, where u are the column clusters' scores, centred."""
    centred = (scores - (cluster_shares @ scores)[:, None]) * (cluster_shares > 0)
    return centred[:, :, None] * centred[:, None, :]


class Residuals:
    """Sums of the powers of r, for each row and column cluster."""

    def __init__(self, matrix: Csr, groups: Array, shares: ColumnShares) -> None:
        self.groups = groups
        self.sizes, of_counts = residual_powers(
            matrix, groups, shares.labels, shares.n_labels, shares.parameters
        )
        # Each sum is what a row of zeros would have, where r = -d p, plus what the counts add.
        minus_d, leverage = -self.sizes[:, None], shares.leverage[groups]
        self._sums = minus_d * shares.of_clusters[groups] + of_counts[..., 0]
        variances = minus_d**2 * leverage + of_counts[..., 1]
        self._power_sums = [
            minus_d**power * of_shares[groups] + of_counts[..., index]
            for index, (power, of_shares) in enumerate(shares.power_sums.items(), 2)
        ]
        # Fitting the row's size moves variance between columns; this moves it back.
        total_variances = variances.sum(axis=1) / (1 + leverage.sum(axis=1))
        self._variances = variances - leverage * total_variances[:, None]

    def row_terms(self, kernels: Array) -> Array:
        """A `ROW_TERMS` record for each row, given each group's H.

        The variance of T is `2 sum r_j**2 r_j'**2 H**2`. Its third cumulant is 8 times the like sum
        over triangles of columns, plus `4 sum r_j**3 r_j'**3 H**3`. Each is a sum over different
        columns, so it is found from the sums by cluster less the terms in which a column repeats.
        """
        terms = np.zeros(len(self.groups), ROW_TERMS)
        for group in np.flatnonzero(np.bincount(self.groups)):
            rows, kernel = np.flatnonzero(self.groups == group), kernels[group]
            second, third, fourth, sixth = (sums[rows] for sums in self._power_sums)
            diagonal = np.diag(kernel)
            walks = sum(
                second[:, label] * _quadratic_form(second * kernel[label], kernel)
                for label in range(len(kernel))
            )
            triangles = walks - 3 * (fourth * (second @ kernel**2)) @ diagonal
            triangles += 2 * sixth @ diagonal**3
            cubed_pairs = _quadratic_form(third, kernel**3) - sixth @ diagonal**3
            squared_pairs = _quadratic_form(second, kernel**2) - fourth @ diagonal**2
            all_pairs = _quadratic_form(self._sums[rows], kernel)
            terms["T"][rows] = all_pairs - self._variances[rows] @ diagonal
            terms["variance"][rows] = np.maximum(2 * squared_pairs, 0)
            terms["third"][rows] = 8 * triangles + 4 * cubed_pairs
        terms["squares"], terms["size"] = self._power_sums[0].sum(axis=1), self.sizes
        return terms


def combine_rows(terms: Array, groups: Array, k: int) -> tuple[Cumulants, Array]:
    """The weighted sum of T by group, and each row's T in its own standard deviations.

    A row is divided by the squared residuals that rows of its size tend to have, so that a large
    library does not outweigh the rest. Its own would not do: in skewed counts they rise with T, and
    would shift the mean. They are taken to grow as `size**1.5`, between Poisson noise and a fixed
    coefficient of variation. A row of size 0 adds nothing.
    """
    sizes = terms["size"]
    n_rows, largest, growth = np.bincount(groups, sizes > 0, k), np.zeros(k), sizes**1.5
    np.maximum.at(largest, groups, sizes)
    scales = ratio(np.bincount(groups, ratio(terms["squares"], growth), k), n_rows)
    scales *= (scales > 1e-12 * np.sqrt(largest)) & (n_rows > 1)  # the rest is rounding
    by_row = Cumulants(terms["T"], terms["variance"], terms["third"])
    by_row = by_row.scaled(ratio(np.ones(len(sizes)), growth * scales[groups]))
    # Residuals about a fitted mean are correlated, and a little too small.
    by_row = by_row.correlated(ratio(n_rows, n_rows - 1)[groups])
    return by_row.grouped(groups, k), by_row.standardised


class OverdispersedStatistic:
    """The statistic for some rows, with the interface of `PearsonStatistic`.

    The null is fitted to a block of groups at a time, since many batches make thousands of them.

    Args:
        matrix: The rows under test.
        groups: Each row's group.
        sums: Columns x groups: the totals of these rows.
        weights: Columns x groups: w.
        column_labels: y, below `n_labels`; -1 leaves a column out.
        sizes: What tells how noisy each row is, if its weighted total does not.
    """

    def __init__(
        self, matrix: Csr, groups: Array, sums: Array, weights: Array, column_labels: Array,
        n_labels: int, sizes: Array | None = None,
    ) -> None:  # fmt: skip
        self._groups, self._sizes, k = groups, sizes, sums.shape[1]
        self._blocks: list[tuple[slice, Array, Residuals]] = []
        self.column_totals, self._cluster_shares = np.zeros((2, k, n_labels))
        step = max(_CELLS_PER_BLOCK // matrix.shape[1], _FEWEST_GROUPS_PER_BLOCK)
        for first in range(0, k, step):
            block = slice(first, first + step)
            null = ColumnShares(sums[:, block], weights[:, block], column_labels, n_labels)
            self.column_totals[block] = null.column_totals
            self._cluster_shares[block] = null.of_clusters
            rows = np.flatnonzero((first <= groups) & (groups < first + step))
            part = matrix if k <= step else matrix[rows]
            self._blocks.append((block, rows, Residuals(part, groups[rows] - first, null)))

    def overall(self) -> tuple[Cumulants, Array]:
        """The statistic over all column clusters, by group, and each row's standardised term."""
        return self._combined(pearson_kernels(self._cluster_shares))

    def along(self, scores: Array) -> Cumulants:
        """Its component along a score for each column cluster, by group."""
        return self._combined(contrast_kernels(self._cluster_shares, scores))[0]

    def _combined(self, kernels: Array) -> tuple[Cumulants, Array]:
        terms = np.empty(len(self._groups), ROW_TERMS)
        for block, rows, residuals in self._blocks:
            terms[rows] = residuals.row_terms(kernels[block])
        if self._sizes is not None:
            terms["size"] = self._sizes * (terms["size"] > 0)
        return combine_rows(terms, self._groups, len(kernels))


def _quadratic_form(vectors: Array, kernel: Array) -> Array:
    return np.einsum("il,il->i", vectors @ kernel, vectors)
