"""Batch effects: `E X_ij = s_i p[z_i, j] f[b_i, j]`.

Row i has the size s_i, the cluster z_i and the batch b_i. p are the clusters' shares of the
columns, and f the batch factors.
"""

from typing import NamedTuple, Self

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.data import DataMatrix
from nac_graph.kernels import entry_rows, group_sums, ratio, with_values

FEWEST_IN_A_BATCH = 5  # rows of a cluster, for the batch to count as holding it
PRIOR_COUNTS = 2.0  # a column with few counts gets a factor near 1
_N_ROUNDS = 12


class BatchSums(NamedTuple):
    """The sufficient statistics of the model. Those of several sets of rows add up."""

    by_batch: Array  # batches x columns
    by_cluster: Array  # clusters x columns
    totals: Array  # clusters x batches
    n_rows: Array  # by batch

    @classmethod
    def of(cls, data: DataMatrix, labels: Array, k: int, n_batches: int) -> Self:
        cells = labels * np.int64(n_batches) + data.row_batches
        return cls(
            group_sums(data.matrix, data.row_batches, n_batches),
            group_sums(data.matrix, labels, k),
            np.bincount(cells, data.row_totals, k * n_batches).reshape(k, n_batches),
            np.bincount(data.row_batches, minlength=n_batches),
        )

    def factors(self) -> Array:
        """f, by iterative proportional fitting, which is Poisson maximum likelihood.

        Fitting p alongside lets the batches differ in composition. A column's factors have a
        harmonic mean of 1. Dividing by them then plays down a column that some batch cannot see,
        and does not blow up that batch's noise.
        """
        factors, sizes = np.ones_like(self.by_batch), self.totals
        for _ in range(_N_ROUNDS):
            shares = ratio(self.by_cluster, sizes @ factors)
            factors = (self.by_batch + PRIOR_COUNTS) / (sizes.T @ shares + PRIOR_COUNTS)
            sizes = ratio(self.totals, shares @ factors.T)
        return factors * np.average(1 / factors, axis=0, weights=self.n_rows)

    def corrected(self, factors: Array) -> Array:
        """Clusters x columns: the totals as they would be without the batches."""
        return ratio(self.by_cluster * self.totals.sum(axis=1)[:, None], self.totals @ factors)


def batch_factors(data: DataMatrix, labels: Array) -> Array:
    """Batches x columns: f, given the rows' clusters."""
    return BatchSums.of(data, labels, int(labels.max()) + 1, data.n_batches).factors()


def thinned(matrix: Csr, batches: Array, factors: Array, rng: Rng) -> Csr:
    """Binomial thinning, until each column has its lowest factor in every batch.

    Unlike dividing, it leaves counts of the same law. No row or column is left empty.
    """
    rows, columns = entry_rows(matrix), matrix.indices
    chances = (factors.min(axis=0) / factors)[batches[rows], columns]
    values = rng.binomial(matrix.data.astype(np.int64), chances).astype(matrix.dtype)
    is_lost = (np.bincount(rows, values) == 0)[rows] | (np.bincount(columns, values) == 0)[columns]
    left = with_values(matrix, np.where(is_lost, matrix.data, values)).copy()
    left.eliminate_zeros()
    return left


def cross_tabulate(labels: Array, batches: Array, k: int) -> Array:
    """Batches x clusters: how many rows each has."""
    cells = batches * np.int64(k) + labels
    return np.bincount(cells, minlength=(int(batches.max()) + 1) * k).reshape(-1, k)
