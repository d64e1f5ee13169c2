"""Held-out evidence and stability: search again without some rows, and test on them."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import ranks_within
from nac_graph.fitting import Cumulants
from nac_graph.kernels import ratio
from nac_graph.modules.clustering import LENIENT_DISCOVERY_RATE, Thresholds, cluster_columns
from nac_graph.modules.residuals import Residuals

N_FOLDS = 3
_LEAST_OVERLAP = 0.25  # of the smaller of two modules, so that one shared column is no match
_FEW_ROWS, _REPEATS_IF_FEW = 100, 3  # with few rows, one split may hold out all that matter


class Refit(NamedTuple):
    """The modules of the training rows, and a p-value for each from the held-out rows."""

    labels: Array
    pvalues: Array

    @classmethod
    def of(cls, training: Residuals, held_out: Residuals, min_size: int, rng: Rng) -> Self:
        if training.degrees_of_freedom < 2:
            return cls(np.full(training.counts.shape[1], -1), np.ones(0))
        # Four or five rows would give no member at a strict rate, and other rows do the testing.
        labels = cluster_columns(training, Thresholds(min_size, LENIENT_DISCOVERY_RATE), rng).labels
        members = np.flatnonzero(labels >= 0)
        if not len(members):
            return cls(labels, np.ones(0))
        held_out = held_out.take(np.arange(len(held_out.strata)), members).at_equal_depth(rng)
        statistics = [
            sum_of_correlations(held_out, labels[members] == module)
            for module in range(labels.max() + 1)
        ]
        scores = [each.normal_score() if each.is_informative else -np.inf for each in statistics]
        return cls(labels, special.ndtr(-np.array(scores)))


def held_out_sets(strata: Array, rng: Rng) -> list[Array]:
    """Masks of a third of the rows each.

    Rows are dealt out in pairs from one stratum, since a row shows nothing if it is alone there.
    """
    n_rows, masks = len(strata), []
    for _ in range(_REPEATS_IF_FEW if n_rows < _FEW_ROWS else 1):
        order = np.lexsort((rng.random(n_rows), strata))
        places = ranks_within(strata[order])
        starts_pair = (places % 2 == 0) & (places < np.bincount(strata)[strata[order]] - 1)
        folds = np.empty(n_rows, int)
        folds[order] = starts_pair.cumsum() % N_FOLDS
        masks += [folds == fold for fold in np.unique(folds)]
    return masks


def sum_of_correlations(residuals: Residuals, is_member: Array) -> Cumulants:
    """`T = sum(u_j . u_k)` over pairs of members, where u are their residuals at unit length.

    The cumulants are exact if each column is shuffled on its own within each stratum. In a stratum
    of n rows, let `q_j` and `c_j` be the sums of the squares and cubes of `u_j`. With e2 and e3 for
    the sums of products over pairs and triples of members, the stratum adds nothing to the mean,
    `e2(q) / (n - 1)` to the variance, and `e2(c) n / ((n - 1) (n - 2)) + 6 e3(q) / (n - 1)**2` to
    the third cumulant.
    """
    scales = ratio(is_member, np.sqrt(residuals.sums_of_squares))
    total = residuals.times(scales[:, None]).astype(np.float64)
    squares = (residuals.moments.squares * scales**2)[:, is_member]
    cubes = (residuals.moments.cubes * scales**3)[:, is_member]
    n = residuals.stratum_sizes[:, 0]
    pairs, triples = _symmetric_sums(squares)
    third = ratio(_symmetric_sums(cubes)[0] * n, (n - 1) * (n - 2))
    third += ratio(6 * triples, (n - 1) ** 2)
    return Cumulants(((total**2).sum() - squares.sum()) / 2, ratio(pairs, n - 1).sum(), third.sum())


def _symmetric_sums(table: Array) -> tuple[Array, Array]:
    """e2 and e3 of each row, by Newton's identities."""
    first, second, third = ((table**power).sum(axis=1) for power in (1, 2, 3))
    return (first**2 - second) / 2, (first**3 - 3 * first * second + 2 * third) / 6


def pvalues_and_stabilities(labels: Array, refits: list[Refit]) -> tuple[Array, Array]:
    """For each module, from its counterpart in each refit.

    Only the columns that both assign are compared, since fewer rows find fewer members. Among the
    refit's modules that overlap it enough, the counterpart has the largest Jaccard index, and the
    stability is the mean of that index (after Hennig 2007). A counterpart's p-value counts if most
    of its compared columns lie in the module. The module has the smallest of those, times the
    number of modules in all refits (Bonferroni).
    """
    k = labels.max() + 1
    pvalues, jaccard_sums = np.ones(k), np.zeros(k)
    n_tests = sum(len(refit.pvalues) for refit in refits)
    # A refit that finds no module at all had too few rows, and has nothing to compare.
    refits = [refit for refit in refits if len(refit.pvalues)]
    for refit in refits:
        in_both = (labels >= 0) & (refit.labels >= 0)
        shared = np.zeros((k, len(refit.pvalues)))
        np.add.at(shared, (labels[in_both], refit.labels[in_both]), 1)
        jaccard = ratio(shared, shared.sum(axis=0) + shared.sum(axis=1)[:, None] - shared)
        sizes = (np.bincount(each[each >= 0]) for each in (labels, refit.labels))
        jaccard *= shared >= _LEAST_OVERLAP * np.minimum.outer(*sizes)
        counterparts = jaccard.argmax(axis=1)
        is_inside = shared[np.arange(k), counterparts] > shared.sum(axis=0)[counterparts] / 2
        is_inside &= jaccard.any(axis=1)
        pvalues = np.minimum(pvalues, np.where(is_inside, n_tests * refit.pvalues[counterparts], 1))
        jaccard_sums += jaccard.max(axis=1)
    return pvalues, jaccard_sums / max(len(refits), 1)
