"""The adjusted spectral test (Lei, 2016), with Poisson variances so that it stays sparse."""

from __future__ import annotations

import numpy as np
from scipy import special

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.eigen import exact_eigenvectors
from nac_graph.fitting.edges import BlockRates
from nac_graph.kernels.sparse import entry_rows, with_values

# The Tracy-Widom law of index 1 has this mean, variance and skewness.
_MEAN, _VARIANCE, _SKEWNESS = -1.2065335745820, 1.607781034581, 0.29346452408


def spectral_statistic(matrix: Csr, rates: BlockRates, rng: Rng) -> float:
    """`n**(2/3) * (s - 2)`, where `s` is the largest singular value of `(A - P) / sqrt(n P)`.

    As in the authors' code, P keeps its diagonal.
    """
    n, labels = matrix.shape[0], rates.row_labels
    means = rates.at(entry_rows(matrix), matrix.indices)
    scaled = with_values(matrix, matrix.data / np.sqrt(means))
    members = np.eye(len(rates.connectivity))[labels] * np.sqrt(rates.row_propensities)[:, None]
    root = np.sqrt(rates.connectivity)

    def residual(block: Array) -> Array:
        return scaled @ block - members @ (root @ (members.T @ block))

    largest = exact_eigenvectors(residual, n, 1, rng, tolerance=1e-7)[0][0]
    return float(n ** (2 / 3) * (largest / np.sqrt(n) - 2))


def tracy_widom_pvalue(statistic: float) -> float:
    """For the larger of the two ends of the spectrum, by a gamma law with the same moments."""
    shape = 4 / _SKEWNESS**2
    point = shape + (statistic - _MEAN) * np.sqrt(shape / _VARIANCE)
    one_end = float(special.gammaincc(shape, max(point, 0)))
    return one_end * (2 - one_end)
