"""Whether a cluster of new rows is of a type that a fitted tree does not have."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from nac_graph._types import Array, Csr, Rng
from nac_graph.fitting.leaf_mixture import LeafMixture
from nac_graph.kernels import ratio

_N_FOLDS = 3
_FEWEST_OF_A_TYPE = 6
# A new type's least divergence: in deviations of its single rows, over the divergence between its
# nearest community and the next, and over what is usual among the new rows.
_LEAST_DEVIATIONS, _OF_THAT_BETWEEN, _TIMES_THE_USUAL = 2.0, 0.1, 4.0


class Misfits(NamedTuple):
    """How each cluster of new rows differs from its likeliest leaves."""

    communities: Array  # of most of those
    divergences: Array
    spreads: Array  # of single rows' terms of that

    @classmethod
    def of(cls, mixture: LeafMixture, matrix: Csr, clusters: Array, rng: Rng) -> Misfits:
        found = [_misfit(mixture, matrix[clusters == n], rng) for n in range(clusters.max() + 1)]
        return cls(*map(np.array, zip(*found, strict=True)))

    def are_new_types(self, between_communities: Array, n_usual: Array) -> Array:
        """For each cluster. `n_usual` is how many of its rows count towards what is usual.

        A batch also has effects of its own on each type, which its factors leave. So what is usual
        is the median divergence of the rows that resemble other communities, or 0 if none does.
        """
        others = (
            self.divergences.repeat(n_usual * (self.communities != c)) for c in self.communities
        )
        usual = np.array([np.median(values) if len(values) else 0.0 for values in others])
        limits = (
            _LEAST_DEVIATIONS * self.spreads,
            _OF_THAT_BETWEEN * between_communities[self.communities],
            _TIMES_THE_USUAL * usual,
        )
        return self.divergences > np.max(limits, axis=0)


def _misfit(mixture: LeafMixture, matrix: Csr, rng: Rng) -> tuple[int, float, float]:
    """The divergence `sum_j w_j (p_j - q_j)**2 / m_j` of a cluster's shares p from its leaves' q.

    m is the mean of the two, which makes it a symmetric chi-square distance. One factor `p - q`
    comes from training rows and the other from each held-out row, so that their noise adds nothing.
    What the error in q adds is subtracted. It returns one entry of each field of `Misfits`.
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


def divergences_between_communities(mixture: LeafMixture) -> Array:
    """For each, the divergence of `_misfit` from the nearest other; 0 if there is none."""
    members = np.eye(mixture.k)[mixture.owners]
    shares = mixture.sums @ members / (mixture.totals @ members)
    nearest = np.zeros(mixture.k)
    for community in range(mixture.k if mixture.k > 1 else 0):
        own, others = shares[:, [community]], np.delete(shares, community, axis=1)
        terms = ratio(2 * mixture.weights * (own - others) ** 2, own + others)
        nearest[community] = terms.sum(axis=0).min()
    return nearest
