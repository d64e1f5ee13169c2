"""Labelling new rows by a fitted tree, of which only the column sums of its leaves are kept.

1. What new rows of several communities have in common is taken as the effect of their batch.
2. The new rows are clustered among themselves, and a cluster that is far from the leaves that it
   resembles most is a new type.
3. Each row goes to its likeliest community. Rows of new types, and outliers, get the label -1.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.tables.neighbours import overcluster
from nac_graph.clustering.tables.pca import N_COMPONENTS, PcaEmbedding
from nac_graph.data import DataMatrix
from nac_graph.fitting import cross_tabulate
from nac_graph.fitting.leaf_mixture import Calibration, LeafMixture
from nac_graph.kernels import group_sums, ratio
from nac_graph.split_tests.tables.gap import FEWEST_ROWS

_N_ROUNDS, _N_FOLDS = 3, 3
_RESOLUTION = 0.7  # at which a type is a few pieces, each large enough to show how it differs
_FEWEST_OF_A_TYPE = 6
_LEAST_DEVIATIONS = 2.0
# A new type's least divergence: over that between its nearest community and the next, and over what
# is usual among the new rows.
_OF_THAT_BETWEEN, _TIMES_THE_USUAL = 0.1, 4.0
_FEW_FIT = 0.25  # of the rows; if fewer fit as they are, they may be of another batch
_LEAST_SLOPE = 0.3  # of new rows' differences between communities, on those of the fitted rows


class _Misfits(NamedTuple):
    """How each cluster of new rows differs from its likeliest leaves."""

    communities: Array  # of most of those
    divergences: Array
    spreads: Array  # of single rows' terms of that


def predict(mixture: LeafMixture, calibration: Calibration, matrix: Csr) -> tuple[Array, Array]:
    """Each row's community and the chance of that, or -1 and 0."""
    scores, sizes = mixture.scores(matrix), mixture.sizes(matrix)
    chances = mixture.chances(scores, calibration.temperature)
    is_unlike = calibration.is_outlier(sizes, mixture.deviances(matrix, scores)) | (sizes == 0)
    is_unlike |= (labels := chances.argmax(axis=1)) == mixture.k
    return np.where(is_unlike, -1, labels), np.where(is_unlike, 0, chances.max(axis=1).clip(max=1))


def adapted(fitted: LeafMixture, matrix: Csr, rng: Rng) -> LeafMixture:
    """The mixture with the batch effect and the new types of these rows, of which none is empty."""
    data = DataMatrix(matrix, "counts")
    if data.n_items < FEWEST_ROWS or np.count_nonzero(data.column_totals) < 2:
        return fitted
    pieces = overcluster(PcaEmbedding(data, N_COMPONENTS, rng).jittered(rng), rng, _RESOLUTION)[0]
    sizes, between = np.bincount(pieces), _divergences_between_communities(fitted)

    def misfits_of(mixture: LeafMixture) -> _Misfits:
        found = [_misfit(mixture, matrix[pieces == piece], rng) for piece in range(len(sizes))]
        return _Misfits(*map(np.array, zip(*found, strict=True)))

    mixture, misfits = fitted, misfits_of(fitted)
    fits = ~_are_new_types(misfits, between, np.zeros(len(sizes)))
    if np.average(fits, weights=sizes) < _FEW_FIT and _is_another_batch(fitted, matrix, pieces):
        fits[:] = True
        for _ in range(_N_ROUNDS):
            mixture = _in_batch_of(fitted, matrix[fits[pieces]], pieces[fits[pieces]])[0]
            misfits = misfits_of(mixture)
            usual = _usual_divergences(misfits, sizes)
            fits = ~_are_new_types(misfits, between, _TIMES_THE_USUAL * usual)
            if len(np.unique(misfits.communities[fits])) < 2:  # too few to give factors
                fits[:] = True
                break
    usual = _usual_divergences(misfits, sizes * fits)
    is_new = _are_new_types(misfits, between, _TIMES_THE_USUAL * usual)
    return mixture.with_new_types(group_sums(matrix, pieces, len(sizes))[is_new].T, sizes[is_new])


def _in_batch_of(
    fitted: LeafMixture, matrix: Csr, pieces: Array
) -> tuple[LeafMixture, Array, Array]:
    """The mixture times these rows' batch factors; and their observed and expected counts.

    The counts are weighted, and columns x communities. A factor is `(O + a) / (E + a)`, for their
    sums O and E. `1 / a` is the variance of the factors. It is estimated from the covariance of
    `O - E` between communities, and so is about 0 for rows of the fitted batch.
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
    return mixture, *_observed_and_expected(mixture, matrix, _leaves(mixture, matrix, pieces))


def _is_another_batch(fitted: LeafMixture, matrix: Csr, pieces: Array) -> bool:
    """Whether the rows differ among themselves as the communities do, once their factors are out.

    Factors can make any one type look like a community, but not its parts look like several.
    """
    _, observed, expected = _in_batch_of(fitted, matrix, pieces)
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
    observed = group_sums(matrix, mixture.owners[leaves], mixture.k).T
    by_leaf = np.bincount(leaves, mixture.sizes(matrix), len(mixture.owners)) / mixture.totals
    expected = (mixture.sums * by_leaf) @ np.eye(mixture.k)[mixture.owners]
    return mixture.weights * observed, mixture.weights * expected


def _misfit(mixture: LeafMixture, matrix: Csr, rng: Rng) -> tuple[int, float, float]:
    """The divergence `sum_j w_j (p_j - q_j)**2 / m_j` of a cluster's shares p from its leaves' q.

    m is the mean of the two, which makes it a symmetric chi-square distance. One factor `p - q`
    comes from training rows and the other from each held-out row, so that their noise adds nothing.
    What the error in q adds is subtracted. It returns one entry of each field of `_Misfits`.
    """
    leaves, sizes = mixture.scores(matrix).argmax(axis=1), mixture.sizes(matrix)
    community = int(np.bincount(mixture.owners[leaves]).argmax())
    if len(leaves) < _FEWEST_OF_A_TYPE:
        return community, 0.0, np.inf
    used, leaves = np.unique(leaves, return_inverse=True)
    weights, totals = mixture.weights[:, 0], mixture.totals[used]
    shares, errors = mixture.sums[:, used] / totals, mixture.variances[:, used] / totals**2
    folds, terms = rng.permutation(len(leaves)) % _N_FOLDS, np.empty(len(leaves))
    for fold in range(_N_FOLDS):
        training, held_out = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        proportions = np.bincount(leaves[training], minlength=len(used)) / len(training)
        observed = (1 / sizes[training]) @ matrix[training] / len(training)
        scale = 2 * weights / (observed + mixture.shares[:, used] @ proportions)
        coefficients = scale * (observed - shares @ proportions)
        of_leaves = coefficients @ shares + scale @ errors * proportions
        terms[held_out] = matrix[held_out] @ coefficients / sizes[held_out]
        terms[held_out] -= of_leaves[leaves[held_out]]
    spread = stats.median_abs_deviation(terms, scale="normal")
    return community, float(terms.mean()), float(spread)


def _divergences_between_communities(mixture: LeafMixture) -> Array:
    """For each, the divergence of `_misfit` from the nearest other; 0 if there is none."""
    members = np.eye(mixture.k)[mixture.owners]
    shares = mixture.sums @ members / (mixture.totals @ members)
    nearest = np.zeros(mixture.k)
    for community in range(mixture.k if mixture.k > 1 else 0):
        own, others = shares[:, [community]], np.delete(shares, community, axis=1)
        terms = ratio(2 * mixture.weights * (own - others) ** 2, own + others)
        nearest[community] = terms.sum(axis=0).min()
    return nearest


def _usual_divergences(misfits: _Misfits, n_rows: Array) -> Array:
    """For each cluster, the median over the rows that resemble other communities; 0 if none does.

    A batch also has effects of its own on each type, and the factors leave those.
    """
    others = (
        misfits.divergences.repeat(n_rows * (misfits.communities != community))
        for community in misfits.communities
    )
    return np.array([np.median(values) if len(values) else 0.0 for values in others])


def _are_new_types(misfits: _Misfits, between_communities: Array, floors: Array) -> Array:
    """Whether each cluster's divergence exceeds its floor, and is large by two other measures."""
    limits = (
        _LEAST_DEVIATIONS * misfits.spreads,
        _OF_THAT_BETWEEN * between_communities[misfits.communities],
        floors,
    )
    return misfits.divergences > np.max(limits, axis=0)
