"""Pearson's statistic for a graph with covariates, in which every node expects shares of its own.

The covariates enter as an offset. Node i sends to column cluster l the share `p_il`, which is in
proportion to its *exposure*: the sum of the fitted means over the nodes j of that cluster. With X
its edges by cluster, d their total and `e_l` a unit vector, it adds

    T_i = (X_i - d_i p_i)' M (X_i - d_i p_i) - sum_l V_il (e_l - p_i)' M (e_l - p_i)

M is `diag(1 / P)` for the shares P of the node's group, or `u u'` for a contrast u. V estimates the
variance of the residuals from the edges themselves, so T is a U-statistic with the mean zero for
binary edges, counts and weights alike. It is divided by the node's number of edges.
"""

from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.fitting.cumulants import Cumulants
from nac_graph.kernels import entry_rows, ratio, sum_by_group, with_values

_N_PROPORTIONAL_FITS = 4


def edge_variances(matrix: Csr, shares: Array) -> Csr:
    """`A_ij (A_ij - m_ij)`, which has the mean `var(A_ij)` if m estimates `E A_ij` independently.

    `shares` has each edge's expected share p of its row's total d. Then
    `m = (d - A_ij) p / (1 - p)` rests on the row's other edges.
    """
    rows, weights, shares = entry_rows(matrix), matrix.data.astype(np.float64), shares.clip(max=0.5)
    means = (np.bincount(rows, weights)[rows] - weights) * shares / (1 - shares)
    return with_values(matrix, weights * (weights - means))


class OffsetTables(NamedTuple):
    """Sums over each node's edges to each column cluster, and its exposures to them."""

    weights: Array
    squared_weights: Array
    variances: Array
    squared_variances: Array
    exposures: Array
    n_edges: Array  # one number for each node


class OffsetStatistic:
    """It has the interface of `PearsonStatistic`. Nodes are in `groups`, below `k`."""

    def __init__(self, tables: OffsetTables, groups: Array, k: int) -> None:
        self._tables, self._groups, self._k = tables, groups, k
        degrees = tables.weights.sum(axis=1, keepdims=True)
        self.column_totals = sum_by_group(tables.weights, groups, k)
        # Each group gets a rate of its own for each column cluster, as it does without covariates.
        shares = _row_shares(tables.exposures.clip(0) + 1e-9 * tables.weights)
        for _ in range(_N_PROPORTIONAL_FITS):
            fitted = sum_by_group(degrees * shares, groups, k)
            shares = _row_shares(shares * ratio(self.column_totals, fitted)[groups])
        self._shares, self._residuals = shares, tables.weights - degrees * shares
        self._n_rows = np.bincount(groups, degrees[:, 0] > 0, k)[groups]
        self._variances = self._residual_variances(degrees * shares)

    def _residual_variances(self, fitted: Array) -> Array:
        """V, from the variances v of a node's own edges: `v (1 - 2 h) + h**2 sum(v)`.

        The leverage h is its share of its group's `fitted` edges to the column cluster, and the sum
        is over the group. The factor `N / (N - 1)`, for the group's N edges, is Bessel's.
        """
        tables, groups, k = self._tables, self._groups, self._k
        n_edges = np.bincount(groups, tables.n_edges, k)[:, None]
        # The squared mean allows for a second edge to the same node, which cannot occur. That edge
        # would have raised the column's share and the node's degree, and so counted for less.
        in_column = _row_shares(self.column_totals) * n_edges
        discounts = ratio(in_column - 1, in_column).clip(0)[groups]
        discounts *= (tables.n_edges / (tables.n_edges + 1))[:, None]
        own = tables.squared_weights - discounts * (tables.squared_weights - tables.variances)
        leverages = ratio(fitted, sum_by_group(fitted, groups, k)[groups])
        variances = own * (1 - 2 * leverages) + leverages**2 * sum_by_group(own, groups, k)[groups]
        return variances * ratio(n_edges, n_edges - 1)[groups]

    def overall(self) -> tuple[Cumulants, Array]:
        """The statistic by group, and each node's term in its own standard deviations."""
        of_groups = _row_shares(self.column_totals)
        kernel, variances = ratio(of_groups > 0, of_groups)[self._groups], self._tables.variances
        # (e_l - p)' M (e_m - p) is offsets[l] + offsets[m], plus the kernel if l is m.
        offsets = _row_sums(kernel * self._shares**2)[:, None] / 2 - kernel * self._shares
        pairs = _row_sums(variances**2 * kernel * (kernel + 4 * offsets))
        pairs += 2 * _row_sums(variances) * _row_sums(variances * offsets**2)
        pairs += 2 * _row_sums(variances * offsets) ** 2
        by_row = self._terms(_row_sums(kernel * self._residuals**2), kernel + 2 * offsets, pairs)
        return by_row.grouped(self._groups, self._k), by_row.standardised

    def along(self, scores: Array) -> Cumulants:
        """Its component along a score for each column cluster, by group."""
        norms = (scores - (self._shares @ scores)[:, None]) ** 2
        pairs = _row_sums(self._tables.variances * norms) ** 2
        by_row = self._terms((self._residuals @ scores) ** 2, norms, pairs)
        return by_row.grouped(self._groups, self._k)

    def _terms(self, squares: Array, norms: Array, pairs: Array) -> Cumulants:
        """Each node's T, with its variance. Its third cumulant is that of a scaled chi-square.

        Args:
            squares: The first term of T.
            norms: `(e_l - p)' M (e_l - p)`, for each column cluster.
            pairs: The sum of `V V' ((e_l - p)' M (e_m - p))**2` over all pairs of the node's edges.
                The variance is twice that over pairs of different edges.
        """
        tables, n_rows = self._tables, self._n_rows
        means, sizes = (
            _row_sums(each * norms) for each in (self._variances, tables.squared_weights)
        )
        variances = 2 * np.maximum(pairs - _row_sums(tables.squared_variances * norms**2), 0)
        terms = Cumulants(squares - means, variances, 2 * ratio(variances**2, sizes))
        is_counted = (tables.n_edges > 1) & (n_rows > 1)
        # Residuals about a fitted mean are correlated.
        return terms.scaled(ratio(is_counted, tables.n_edges)).correlated(ratio(n_rows, n_rows - 1))


def _row_sums(table: Array) -> Array:
    return table @ np.ones(table.shape[1])


def _row_shares(table: Array) -> Array:
    return ratio(table, _row_sums(table)[:, None])
