"""How much counts vary around their block-model means."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.clustering.refinement import one_hot
from nac_graph.fit_tests.pearson import ratio
from nac_graph.kernels.sparse import product, row_slices, row_sums, with_values

NOISES = ("auto", "bernoulli", "poisson", "overdispersed")
_OVERDISPERSED_FROM = 2.5  # standard errors; the overdispersed statistic suits Poisson counts too


@dataclass(frozen=True)
class Noise:
    """The noise in use. A count with mean `m` has variance `m + (phi - 1) * m**2`."""

    name: str
    phi: float


@dataclass(frozen=True, eq=False)
class GroupCounts:
    """What each column receives from each row group. Each table is columns x groups.

    Attributes:
        sums: The sum of the counts.
        squares: The sum of their squares.
        group_totals: Each group's total.
        degree_squares: Each group's sum of squared row totals.
    """

    sums: Array
    squares: Array
    group_totals: Array
    degree_squares: Array

    @classmethod
    def of(cls, matrix: Csr, degrees: Array, labels: Array, k: int, is_binary: bool) -> GroupCounts:
        if is_binary:
            sums = squares = product(matrix, one_hot(labels, k), transposed=True)[:, :k]
        else:
            sums, squares = _power_sums(matrix, labels, k)
        return cls(
            sums, squares, np.bincount(labels, degrees, k), np.bincount(labels, degrees**2, k)
        )

    def collisions(self, column_labels: Array, n_labels: int) -> Array:
        """Groups x column clusters: the chance that two rows' edges into a cluster share a node.

        Only pairs of different rows count, which makes it unbiased whatever the noise.
        """
        members = np.eye(n_labels + 1, n_labels, dtype=self.sums.dtype).take(column_labels, axis=0)
        same_node = (self.sums * self.sums - self.squares).T @ members
        different_rows = 1 - ratio(self.degree_squares, self.group_totals**2)
        all_pairs = (self.sums.T @ members).astype(np.float64) ** 2 * different_rows[:, None]
        return np.clip(ratio(same_node, all_pairs), 0, 1)

    def precision_weights(self) -> Array:
        """Columns x groups: mean over variance, at a typical row total.

        A weight depends on its own column alone, so it cannot make two columns vary together.
        """
        own_rows = ratio(self.degree_squares - self.group_totals, self.group_totals**2)
        poisson = (self.sums * self.sums - self.sums) * own_rows
        extra = np.maximum(self.squares - self.sums - poisson, 0)
        return 1 / (1 + ratio(extra, self.sums))


def _power_sums(matrix: Csr, labels: Array, k: int) -> tuple[Array, Array]:
    """In float64: with large counts the dispersion is a small difference of large sums."""
    size = matrix.shape[1] * k
    sums, squares = np.zeros(size), np.zeros(size)
    for rows, entries in row_slices(matrix):
        cells = np.repeat(labels[rows], np.diff(matrix.indptr[rows.start : rows.stop + 1]))
        cells = cells + matrix.indices[entries] * np.intp(k)
        values = matrix.data[entries].astype(np.float64)
        sums += np.bincount(cells, values, size)
        squares += np.bincount(cells, values * values, size)
    return sums.reshape(-1, k), squares.reshape(-1, k)


def choose_noise(requested: str, counts: GroupCounts, is_binary: bool, is_symmetric: bool) -> Noise:
    """Estimate phi, as the repeats within cells over what Poisson counts would have."""
    if requested == "poisson":
        return Noise("poisson", 1.0)
    if requested == "bernoulli" or (requested == "auto" and is_binary):
        return Noise("bernoulli", 0.0)
    totals, sums = counts.group_totals, counts.sums.astype(np.float64)
    same_row = ratio(counts.degree_squares - totals, totals * (totals - 1))
    expected = float((sums * (sums - 1)).sum(axis=0) @ same_row)
    phi = float((counts.squares - sums).sum()) / expected if expected > 0 else 1.0
    error = np.sqrt((4 if is_symmetric else 2) / max(expected, 1e-9))
    if requested == "overdispersed" or phi > 1 + _OVERDISPERSED_FROM * error:
        return Noise("overdispersed", phi)
    return Noise("bernoulli" if phi < 0.5 else "poisson", phi)
