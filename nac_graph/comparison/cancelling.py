"""Blocks that the sum of the layers hides, because their rates cancel in it.

Nothing cancels in the sum of the layers' squares. Its diagonal holds only the noise of the degrees,
and is taken out (Lei and Lin 2023). With A a layer's matrix, r and c its row and column totals,
and R and C their `regularised_scale`, the matrix that is squared is

    M = R (A - r c' / sum(A)) C

A directed layer adds both `M M'` and `M' M`.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.base import Effort
from nac_graph.clustering.eigen import approximate_eigenvectors
from nac_graph.clustering.embedding import regularised_scale, unit_rows
from nac_graph.clustering.kmeans import KMeansPlan, kmeans
from nac_graph.comparison.model import Layer
from nac_graph.data import DataMatrix
from nac_graph.kernels import entry_rows, product, row_sums, scaled, with_values
from nac_graph.kernels.arrays import LANES

_N_VECTORS = 2 * LANES
# The largest noise eigenvalue of n nodes varies by less than the first, times n**(-2/3). The solver
# cannot tell apart any that are closer than the second.
_NOISE_SPREAD, _LEAST_SPREAD = 3.0, 0.02


class _Centred(NamedTuple):
    """`M = matrix - left right'`."""

    matrix: Csr
    left: Array
    right: Array

    @classmethod
    def of(cls, data: DataMatrix) -> "_Centred":
        totals = data.row_totals, data.column_totals
        scales = [regularised_scale(each) for each in totals]
        left, right = (
            (scale * each / each.sum() ** 0.5).astype(np.float32)[:, None]
            for scale, each in zip(scales, totals, strict=True)
        )
        return cls(scaled(data.matrix, *scales), left, right)

    def with_random_signs(self, rng: Rng) -> "_Centred":
        """Noise like this layer's. A pair of nodes has one sign, whichever way its edge goes."""
        keys = rng.random(len(self.left))
        is_negative = (keys[entry_rows(self.matrix)] * keys[self.matrix.indices] * 2**20) % 1 < 0.5
        values = np.where(is_negative, -self.matrix.data, self.matrix.data)
        return _Centred(with_values(self.matrix, values), 0 * self.left, 0 * self.right)

    def squared_times(self, block: Array) -> Array:
        """`M M' @ block`."""
        inner = product(self.matrix, block, transposed=True) - self.right * (self.left.T @ block)
        return product(self.matrix, inner) - self.left * (self.right.T @ inner)

    def squared_diagonal(self) -> Array:
        """That of `M M'`."""
        left, across = self.left[:, 0], product(self.matrix, self.right)[:, 0]
        squares = row_sums(with_values(self.matrix, self.matrix.data**2))
        return squares - 2 * left * across + left**2 * (self.right**2).sum()


def blocks_of_squares(layers: Sequence[Layer], effort: Effort, rng: Rng) -> Iterator[Array]:
    """k-means on the eigenvectors that stand above the noise, and then on one more at a time.

    There is one block more than there are vectors.
    """
    centred = [_Centred.of(each) for layer in layers for each in layer.data.directions]
    n, n_products = layers[0].n_all, effort.n_products(layers[0].data) // 2
    values, vectors = _eigenvectors(centred, _N_VECTORS, n_products, rng)
    noise = [each.with_random_signs(rng) for each in centred]
    ceiling = _eigenvectors(noise, LANES, n_products, rng)[0][0]
    ceiling *= 1 + max(_NOISE_SPREAD * n ** (-2 / 3), _LEAST_SPREAD)
    n_clear = int(np.count_nonzero(values > max(ceiling, 1e-6)))
    for width in range(n_clear, vectors.shape[1] + 1):
        yield kmeans(unit_rows(vectors[:, : max(width, 1)]), width + 1, KMeansPlan(), rng)


def _eigenvectors(
    centred: Sequence[_Centred], width: int, n_products: int, rng: Rng
) -> tuple[Array, Array]:
    """The diagonal is levelled, and not removed, so that no eigenvalue is negative."""
    diagonal = np.sum([each.squared_diagonal() for each in centred], axis=0)
    levelling = (diagonal.max() - diagonal).astype(np.float32)[:, None]

    def apply(block: Array) -> Array:
        image = levelling * block
        for each in centred:
            image += each.squared_times(block)
        return image

    n = len(diagonal)
    values, vectors = approximate_eigenvectors(apply, n, width, n_products, rng, is_gram=True)
    return values - diagonal.max(), vectors
