"""Batches: a row's rate is its size, times its cluster's share, times its batch's factor."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import entry_rows, row_sums, tile_sums, with_values

ENOUGH = 5  # rows of a cluster in a batch, for it to count as held by that batch
_PRIOR_COUNTS = 2.0  # a column with few counts gets a factor near 1
_N_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Strata:
    """The rows that share a cluster and a batch."""

    of_rows: Array
    clusters: Array
    batches: Array

    @classmethod
    def of(cls, labels: Array, batches: Array) -> Self:
        n_batches = int(batches.max()) + 1
        used, of_rows = np.unique(labels * np.int64(n_batches) + batches, return_inverse=True)
        return cls(of_rows, *np.divmod(used, n_batches))

    def __len__(self) -> int:
        return len(self.clusters)


class BatchSums(NamedTuple):
    """What the factors are fitted to. Those of several sets of rows add up."""

    by_batch: Array  # batches x columns
    by_cluster: Array  # clusters x columns
    totals: Array  # clusters x batches
    n_rows: Array  # by batch

    @classmethod
    def of(cls, matrix: Csr, batches: Array, labels: Array, n_batches: int, k: int) -> Self:
        cells = labels * np.int64(n_batches) + batches
        return cls(
            tile_sums(matrix, batches, k=n_batches),
            tile_sums(matrix, labels, k=k),
            np.bincount(cells, row_sums(matrix), k * n_batches).reshape(k, n_batches),
            np.bincount(batches, minlength=n_batches),
        )

    def factors(self) -> Array:
        """Batches x columns, by proportional fitting within clusters, since compositions differ.

        A column's factors have a harmonic mean of 1. Dividing by them then plays down a column that
        some batch cannot see, and does not blow up that batch's noise.
        """
        factors, sizes = np.ones_like(self.by_batch), self.totals
        for _ in range(_N_ROUNDS):
            shares = ratio(self.by_cluster, sizes @ factors)
            factors = (self.by_batch + _PRIOR_COUNTS) / (sizes.T @ shares + _PRIOR_COUNTS)
            sizes = ratio(self.totals, shares @ factors.T)
        return factors * np.average(1 / factors, axis=0, weights=self.n_rows)

    def levelled(self, factors: Array) -> Array:
        """Clusters x columns: the totals as they would be without the batches."""
        return ratio(self.by_cluster * self.totals.sum(axis=1)[:, None], self.totals @ factors)


def batch_factors(matrix: Csr, batches: Array, labels: Array) -> Array:
    counts = int(batches.max()) + 1, int(labels.max()) + 1
    return BatchSums.of(matrix, batches, labels, *counts).factors()


def thinned(matrix: Csr, batches: Array, factors: Array, rng: Rng) -> Csr:
    """Counts dropped at random until each column has its lowest factor in every batch.

    They are then still counts of the same law. No row or column is left empty.
    """
    rows, columns = entry_rows(matrix), matrix.indices
    chances = (factors.min(axis=0) / factors)[batches[rows], columns]
    values = rng.binomial(matrix.data.astype(np.int64), chances).astype(matrix.dtype)
    is_lost = (np.bincount(rows, values) == 0)[rows] | (np.bincount(columns, values) == 0)[columns]
    left = with_values(matrix, np.where(is_lost, matrix.data, values)).copy()
    left.eliminate_zeros()
    return left


def tally_by_batch(labels: Array, batches: Array, k: int) -> Array:
    """Batches x clusters: how many rows each has."""
    cells = batches * np.int64(k) + labels
    return np.bincount(cells, minlength=(int(batches.max()) + 1) * k).reshape(-1, k)


def is_shared(is_second: Array, batches: Array) -> bool:
    """Whether the batches hold enough rows of two sides together, to compare them within batch."""
    return bool(tally_by_batch(is_second, batches, 2).min(axis=1).sum() >= ENOUGH)
