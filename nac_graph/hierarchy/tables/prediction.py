"""Labelling new rows by a fitted tree, of which only the column sums of its leaves are kept.

1. What new rows of several communities have in common is taken as the effect of their batch.
2. The new rows are clustered among themselves, and a cluster that is far from the leaves that it
   resembles most is a new type (`new_types.py`).
3. Each row goes to its likeliest community. Rows of new types, and outliers, get the label -1.
"""

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.tables.neighbours import overcluster
from nac_graph.clustering.tables.pca import N_COMPONENTS, PcaEmbedding
from nac_graph.data import DataMatrix
from nac_graph.fitting import cross_tabulate
from nac_graph.fitting.leaf_mixture import Calibration, LeafMixture
from nac_graph.hierarchy.tables.new_types import Misfits, divergences_between_communities
from nac_graph.kernels import group_sums, ratio
from nac_graph.split_tests.tables.gap import FEWEST_ROWS

_N_ROUNDS = 3
_RESOLUTION = 0.7  # at which a type is a few pieces, each large enough to show how it differs
_FEW_FIT = 0.25  # of the rows; if fewer fit as they are, they may be of another batch
_LEAST_SLOPE = 0.3  # of new rows' differences between communities, on those of the fitted rows


def predict(mixture: LeafMixture, calibration: Calibration, matrix: Csr) -> tuple[Array, Array]:
    """Each row's community and the chance of that, or -1 and 0."""
    scores, sizes = mixture.scores(matrix), mixture.sizes(matrix)
    chances = mixture.chances(scores, calibration.temperature)
    is_unlike = calibration.is_outlier(sizes, mixture.deviances(matrix, scores)) | (sizes == 0)
    is_unlike |= (labels := chances.argmax(axis=1)) == mixture.k
    return np.where(is_unlike, -1, labels), np.where(is_unlike, 0, chances.max(axis=1).clip(max=1))


def adapted(fitted: LeafMixture, matrix: Csr, rng: Rng) -> LeafMixture:
    """The mixture with the batch effect and the new types of these rows, of which none is empty."""
    matrix = matrix[~DataMatrix(matrix, "counts").is_repeat]  # copies would look like a tight type
    data = DataMatrix(matrix, "counts")
    if data.n_items < FEWEST_ROWS or np.count_nonzero(data.column_totals) < 2:
        return fitted
    pieces = overcluster(PcaEmbedding(data, N_COMPONENTS, rng).jittered(rng), rng, _RESOLUTION)[0]
    n_rows, between = np.bincount(pieces), divergences_between_communities(fitted)
    mixture, misfits = fitted, Misfits.of(fitted, matrix, pieces, rng)
    fits = ~misfits.are_new_types(between, n_usual=np.zeros_like(n_rows))
    if np.average(fits, weights=n_rows) < _FEW_FIT and _is_another_batch(fitted, matrix, pieces):
        fits[:] = True
        for _ in range(_N_ROUNDS):  # new types are found by the factors, and are left out of them
            mixture = _in_batch_of(fitted, matrix[fits[pieces]], pieces[fits[pieces]])
            misfits = Misfits.of(mixture, matrix, pieces, rng)
            fits = ~misfits.are_new_types(between, n_usual=n_rows)
            if len(np.unique(misfits.communities[fits])) < 2:  # too few to give factors
                fits[:] = True
                break
    is_new = misfits.are_new_types(between, n_usual=n_rows * fits)
    return mixture.with_new_types(group_sums(matrix, pieces, len(n_rows))[is_new].T, n_rows[is_new])


def _in_batch_of(fitted: LeafMixture, matrix: Csr, pieces: Array) -> LeafMixture:
    """The mixture times these rows' batch factors.

    A column's factor is `(O + a) / (E + a)`, for its observed and its expected weighted count.
    `1 / a` is the variance of the factors, which is estimated from the covariance of `O - E`
    between communities.
    """
    mixture = fitted
    for _ in range(_N_ROUNDS):
        observed, expected = _observed_and_expected(
            fitted, matrix, _leaves(mixture, matrix, pieces)
        )
        all_observed, all_expected = (x.sum(axis=1, keepdims=True) for x in (observed, expected))
        balance = 1 / (all_expected + 10) ** 2  # so that no few columns decide
        covariances = [
            np.sum(balance * x * (x.sum(axis=1, keepdims=True) - x))
            for x in (observed - expected, expected)
        ]
        prior = 1 / np.clip(covariances[0] / (covariances[1] + 1e-9), 1e-9, 1)
        mixture = fitted.times((all_observed + prior) / (all_expected + prior))
    return mixture


def _is_another_batch(fitted: LeafMixture, matrix: Csr, pieces: Array) -> bool:
    """Whether the rows differ among themselves as the communities do, once their factors are out.

    Factors can make any one type look like a community, but not its parts look like several.
    """
    mixture = _in_batch_of(fitted, matrix, pieces)
    observed, expected = _observed_and_expected(mixture, matrix, _leaves(mixture, matrix, pieces))
    if np.count_nonzero(observed.any(axis=0)) < 2:
        return False
    found, fitted_ones = (
        x - np.outer(x.sum(axis=1), x.sum(axis=0)) / x.sum() for x in (observed, expected)
    )
    variances = np.outer(expected.sum(axis=1) + 1, expected.sum(axis=0))
    weighted = ratio(fitted_ones, variances)
    return bool(np.sum(weighted * found) > _LEAST_SLOPE * np.sum(weighted * fitted_ones))


def _leaves(mixture: LeafMixture, matrix: Csr, pieces: Array) -> Array:
    """Each row's likeliest leaf, in the community that most of its piece is likeliest in."""
    scores = mixture.scores(matrix)
    communities = cross_tabulate(mixture.owners[scores.argmax(axis=1)], pieces, mixture.k)
    is_allowed = communities.argmax(axis=1)[pieces, None] == mixture.owners
    return np.where(is_allowed, scores, -np.inf).argmax(axis=1)


def _observed_and_expected(mixture: LeafMixture, matrix: Csr, leaves: Array) -> tuple[Array, Array]:
    """Weighted counts, columns x communities, for rows of these leaves."""
    observed = group_sums(matrix, mixture.owners[leaves], mixture.k).T
    by_leaf = np.bincount(leaves, mixture.sizes(matrix), len(mixture.owners)) / mixture.totals
    expected = (mixture.sums * by_leaf) @ np.eye(mixture.k)[mixture.owners]
    return mixture.weights * observed, mixture.weights * expected
