"""The share of the structure in held-out rows that lies between communities.

Training rows give the strongest patterns in the columns, which are their singular vectors. A
held-out row gets two scores along each, from two halves of the columns. Noise is independent in the
halves, so the covariance of the two scores is structure alone, whatever the noise's law, and it
does not grow with more data. This is an R-squared on split-half covariances:

    explained = 1 - sum_p c_p within_p / sum_p c_p total_p

`total_p` is the covariance along pattern p, and `within_p` that about the communities' means. The
weight `c_p` is `total_p` among the other rows, so a pattern that is only noise counts for nothing.

In a table of counts, one column alone may part two communities, as a dominant taxon does. It lies
in one half, so no covariance of halves shows it. There the part of `total_p` that lies between the
communities is taken from all columns at once: noise averages out of a community's mean anyway.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import common_refinement, ranks_within
from nac_graph.clustering.tables.clusterer import holds_counts
from nac_graph.data import DataMatrix, Dataset
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL, Outcome, Partition
from nac_graph.fit_tests.split_half import (
    CLEAR_FROM,
    SplitHalfScores,
    as_table,
    column_patterns,
    column_precisions,
    n_patterns,
)
from nac_graph.fitting.covariate_model import refitted
from nac_graph.kernels import ratio, sum_by_group
from nac_graph.runtime.seeds import Seeds

_N_FOLDS = 5
_ENOUGH_ROWS = 1500  # further folds would change little
_MOST_DEALS, _STEADY = 6, 0.02  # the standard error of the share at which no more are dealt


@dataclass(frozen=True, eq=False)
class Structure:
    """For each of some `rows`: its terms of `within` and `total`, and its weight."""

    rows: Array
    within: Array
    total: Array
    weights: Array
    is_clear: bool  # whether the total stands out of the noise

    @property
    def share(self) -> float | None:
        """What labels that were not tested explain. None if there is only noise."""
        within, total = self.within.sum(), self.total.sum()
        return float(np.clip(1 - within / total, 0, 1)) if self.is_clear and total > 0 else None

    def shares(self, partition: Partition, outcome: Outcome) -> tuple[float | None, Array]:
        """The share that is explained, and by community: 1 less what is left, for its weight."""
        k, labels, total = partition.k, partition.labels[self.rows], self.total.sum()
        within, weights = np.bincount(labels, self.within, k), np.bincount(labels, self.weights, k)
        if not outcome.is_informative:
            return None, np.full(k, np.nan)
        if outcome.pvalue >= USUAL_LEVEL and not self.is_clear:
            return 1.0, np.ones(k)  # there is nothing to explain
        if k == 1:
            return 0.0, np.zeros(k)
        if not total > 0:
            return None, np.full(k, np.nan)
        by_community = 1 - within / total * weights.sum() / np.where(weights > 0, weights, np.nan)
        return float(np.clip(1 - within.sum() / total, 0, 1)), by_community.clip(0, 1)


def multinomial_structure(counts: Array, labels: Array, batches: Array) -> Structure:
    """For a narrow table with no other noise: Pearson's excess, on the scale of the whole table."""
    degrees, inverse_shares = counts.sum(axis=1), counts.sum() / counts.sum(axis=0)

    def excess(groups: Array) -> Array:
        sums = sum_by_group(counts, groups, groups.max() + 1)[groups]
        totals = sums.sum(axis=1)
        shares, freedom = sums / totals[:, None], ratio(totals - degrees, totals - 1)
        squares = (counts - degrees[:, None] * shares) ** 2 @ inverse_shares / degrees
        return squares - freedom * ((shares * (1 - shares)) @ inverse_shares)

    within, total = excess(common_refinement(labels, batches)), excess(batches)
    is_clear = labels.any() and total.sum() > CLEAR_FROM * np.sqrt(2 * counts.size)
    return Structure(np.arange(len(counts)), within, total, degrees, bool(is_clear))


def held_out_structure(dataset: Dataset, labels: Array, seeds: Seeds) -> Structure:
    """Hold out folds until enough rows have been. With batches, all is measured within them.

    In a small table of counts whose folds disagree, the rows are dealt into folds again. A graph's
    node with the label -1 serves only as a column.
    """
    rows = np.flatnonzero(labels >= 0)
    n_rows, all_labels, labels = len(rows), labels, labels[rows]
    (within, total, weights), signal, noise = np.zeros((3, n_rows)), 0.0, 0.0
    if not labels.any():  # one community leaves all that there is
        return Structure(rows, within, total, weights, is_clear=False)
    groups = all_labels + (n_rows < len(all_labels))  # any unlabelled nodes are a group, too
    data, by_fold = as_table(refitted(dataset, groups)).take(rows), []
    for deal in range(_MOST_DEALS if holds_counts(data) and n_rows < _ENOUGH_ROWS else 1):
        for fold in _held_out_folds(data, labels, seeds.child("again", deal) if deal else seeds):
            within[fold.rows] += fold.within
            total[fold.rows] += fold.total
            weights[fold.rows] += fold.weights
            by_fold.append((fold.within.sum(), fold.total.sum()))
            if not deal:
                signal, noise = signal + fold.products.sum(), noise + np.sum(fold.products**2)
        is_clear = signal > CLEAR_FROM * noise**0.5
        if not is_clear or _standard_error_of_ratio(*np.transpose(by_fold)) < _STEADY:
            break
    return Structure(rows, within, total, weights, is_clear)


def _standard_error_of_ratio(numerators: Array, denominators: Array) -> float:
    """Of their sums, by the delta method."""
    if (total := denominators.sum()) <= 0:
        return np.inf
    return float(np.linalg.norm(numerators - denominators * numerators.sum() / total) / total)


class _Fold(NamedTuple):
    """The first four are as in `Structure`."""

    rows: Array
    within: Array
    total: Array
    weights: Array
    products: Array  # rows x patterns: the terms of the covariance that says whether all `is_clear`


def _held_out_folds(data: DataMatrix, labels: Array, seeds: Seeds) -> Iterator[_Fold]:
    matrix, batches, n_held_out = data.matrix, data.row_batches, 0
    precisions, is_counts = column_precisions(data), holds_counts(data)
    strata = common_refinement(labels, batches)
    is_third_enough = _N_FOLDS * _ENOUGH_ROWS > len(labels) >= 3.2 * _ENOUGH_ROWS  # it saves a fit
    folds = _dealt_in_pairs(strata, 3 if is_third_enough else _N_FOLDS, seeds.rng("folds"))
    for fold in range(_N_FOLDS):
        rows = np.flatnonzero(folds == fold)
        if not len(rows) or not (training := matrix[np.flatnonzero(folds != fold)]).nnz:
            continue
        patterns = column_patterns(
            training, precisions, n_patterns(data, labels), seeds.child(fold)
        )
        rng = seeds.rng("halves", fold)
        scores = SplitHalfScores(matrix[rows], patterns, precisions, rng, is_counts=is_counts)
        in_strata, is_compared = scores.covariances(strata[rows])
        in_all = products = scores.covariances(batches[rows])[0] * is_compared[:, None]
        if is_counts:
            between = scores.variances(batches[rows]) - scores.variances(strata[rows])
            in_all = in_strata + between * is_compared[:, None]
            # Where a few columns weigh much, weak patterns covary negatively, and hide the rest.
            products = products[:, : labels.max() + 1]
        strengths, weights = in_all.sum(axis=0) - in_all, scores.weights * is_compared
        within, total = (np.sum(terms * strengths, axis=1) for terms in (in_strata, in_all))
        yield _Fold(rows, within, total, weights, products)
        if (n_held_out := n_held_out + int(np.count_nonzero(weights))) >= _ENOUGH_ROWS:
            return


def _dealt_in_pairs(groups: Array, n_folds: int, rng: Rng) -> Array:
    """Each row's fold. Even a small group then has two members to compare in one."""
    folds = np.empty(len(groups), int)
    order = np.argsort(groups + rng.random(len(groups)))
    folds[order] = (ranks_within(groups[order]) // 2 + groups[order]) % n_folds
    return folds
