"""Every row's held-out scores, along one common set of patterns."""

from typing import NamedTuple, Self

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.tables.clusterer import holds_counts
from nac_graph.data import DataMatrix
from nac_graph.fit_tests.split_half import SplitHalfScores, column_patterns, column_precisions
from nac_graph.kernels import ratio, sum_by_group
from nac_graph.runtime.seeds import Seeds

_N_FOLDS = 5
_ENOUGH_ROWS = 10_000


class HeldOutScores(NamedTuple):
    """They are centred within batches.

    Attributes:
        rows: Those that were held out, and have counts in both halves of the columns.
        weights: Their precisions, with a mean of 1.
        values: Rows x 3 x patterns: from the first half, the second half, and all columns.
    """

    rows: Array
    weights: Array
    values: Array

    @classmethod
    def of(cls, data: DataMatrix, n_patterns: int, seeds: Seeds) -> Self:
        """Each fold is scored along patterns that were learnt without it.

        An attribute with many levels needs all rows in one regression. So each fold's patterns are
        then expressed in those of the whole data, by projection.
        """
        matrix, precisions, n_rows = data.matrix, column_precisions(data), data.shape[0]
        common = column_patterns(matrix, precisions, n_patterns, seeds)
        shares = data.column_totals[:, None] * precisions
        folds = seeds.rng("folds").permutation(n_rows) % _N_FOLDS
        weights, values = np.zeros(n_rows), np.zeros((n_rows, 3, common.shape[1]))
        for fold in range(_N_FOLDS):
            rows, training = np.flatnonzero(folds == fold), matrix[np.flatnonzero(folds != fold)]
            if not len(rows) or not training.nnz or np.count_nonzero(weights) >= _ENOUGH_ROWS:
                continue
            patterns = column_patterns(training, precisions, n_patterns, seeds.child(fold))
            # All folds have the same halves, or a group would differ between them by fold.
            rng, is_counts = seeds.rng("halves"), holds_counts(data)
            scores = SplitHalfScores(matrix[rows], patterns, precisions, rng, is_counts=is_counts)
            projection = (patterns * shares / shares.sum()).T @ common
            weights[rows] = scores.weights
            found = np.stack([*scores.means, scores.overall_means], axis=1)
            # A pattern has the mean 0 over all columns, but not over each half of them.
            means = ratio(np.tensordot(scores.weights, found, 1), scores.weights.sum())
            values[rows] = (found - means + means[-1]) @ projection
        rows = np.sort(seeds.rng("rows").permutation(np.flatnonzero(weights))[:_ENOUGH_ROWS])
        weights, flat = weights[rows], values[rows].reshape(len(rows), 3 * common.shape[1])
        batches, n_batches = data.row_batches[rows], data.n_batches
        sums = sum_by_group(weights[:, None] * flat, batches, n_batches)
        flat -= ratio(sums, np.bincount(batches, weights, n_batches)[:, None])[batches]
        weights = ratio(weights * len(rows), weights.sum())
        return cls(rows, weights, flat.reshape(len(rows), 3, common.shape[1]))

    def take(self, is_kept: Array) -> Self:
        return type(self)(self.rows[is_kept], self.weights[is_kept], self.values[is_kept])
