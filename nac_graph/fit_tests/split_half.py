"""Held-out rows' scores along the training rows' patterns, from each half of the columns.

`explained.py` says why the covariance of a row's two scores measures structure, and not noise.
"""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.base import FOR_COLUMNS
from nac_graph.clustering.labels import membership_matrix
from nac_graph.clustering.tables.clusterer import TableClusterer, holds_counts
from nac_graph.data import DataMatrix, Dataset
from nac_graph.fitting import NullModel
from nac_graph.kernels import product, ratio
from nac_graph.runtime.seeds import Seeds

CLEAR_FROM = 3.0  # standard errors, at which a covariance stands out of the noise
_N_PATTERNS = 14, 62  # at least and at most; the solver adds two, to fill its blocks
_SPARE_PATTERNS = 5  # beyond K, for what the communities leave
_MOST_CELLS = 14_000_000  # of columns x patterns, which is dense


def as_table(dataset: Dataset) -> DataMatrix:
    """The corrected values. A directed graph has its in-edges as further columns."""
    matrix = (corrected := dataset.corrected).matrix
    if dataset.is_directed:
        matrix = sparse.hstack([data.matrix for data in corrected.directions], "csr")
    return DataMatrix(matrix, "counts", batches=dataset.batches)


def n_patterns(data: DataMatrix, labels: Array) -> int:
    wanted = min(labels.max() + 1 + _SPARE_PATTERNS, _MOST_CELLS // data.shape[1])
    return int(np.clip(wanted, *_N_PATTERNS))


def column_precisions(data: DataMatrix) -> Array:
    """Columns x 1. Whole precisions would count a taxon that fills its sample as a read or two."""
    if not holds_counts(data):
        return np.ones((data.shape[1], 1))
    return np.sqrt(NullModel.of(data).precisions)


def column_patterns(training: Csr, precisions: Array, count: int, seeds: Seeds) -> Array:
    """Columns x patterns, each of mean 0 and variance 1 among the training rows' counts."""
    data = DataMatrix(training, "counts", by_column=True)
    patterns = TableClusterer(FOR_COLUMNS, seeds).patterns(data, int(count))[0]
    shares = data.column_totals * precisions[:, 0]
    shares /= shares.sum()
    patterns = patterns - shares @ patterns
    return ratio(patterns, np.sqrt(shares @ patterns**2))


class SplitHalfScores:
    """Each row's mean of each pattern, over its counts in either half of the columns.

    A row with a and b counts in the halves has the weight `a b / (a + b)`. Its influence, which is
    that times its squared scores, is then capped, so that no few rows outweigh the rest.

    Attributes:
        means: Rows x patterns, for each half.
        overall_means: The same for all columns.
    """

    _MOST_INFLUENCE = 4.0  # times that of the row at the ninth decile

    def __init__(
        self, matrix: Csr, patterns: Array, precisions: Array, rng: Rng, *, is_counts: bool
    ) -> None:
        is_first = (rng.permutation(len(patterns)) % 2)[:, None]
        block = np.hstack([np.ones_like(precisions), patterns]) * precisions
        first = product(matrix, block * is_first).astype(np.float64)
        second = product(matrix, block * (1 - is_first)).astype(np.float64)
        self.means = [ratio(sums[:, 1:], sums[:, :1]) for sums in (first, second)]
        self.overall_means = ratio(first[:, 1:] + second[:, 1:], first[:, :1] + second[:, :1])
        weights = ratio(first[:, 0] * second[:, 0], first[:, 0] + second[:, 0])
        if is_counts:  # they are overdispersed, so a deep row is worth no more than the median one
            weights = weights.clip(max=np.median(weights) or np.inf)
        influence = weights * sum(np.square(means).sum(axis=1) for means in self.means)
        typical = np.quantile(influence[influence > 0], 0.9) if influence.any() else 1.0
        most = self._MOST_INFLUENCE * typical
        self.weights = weights * most / np.maximum(influence, most)

    def covariances(self, groups: Array) -> tuple[Array, Array]:
        """Rows x patterns, about each group's mean; and which rows have another to compare with."""
        return self._products(self.means, groups)

    def variances(self, groups: Array) -> Array:
        """Rows x patterns, about each group's mean, of the scores over all columns."""
        return self._products([self.overall_means] * 2, groups)[0]

    def _products(self, scores: list[Array], groups: Array) -> tuple[Array, Array]:
        weights, members = self.weights[:, None], membership_matrix(groups)
        totals = (members @ weights)[groups]
        group_sums = np.array([members @ (means * weights) for means in scores])
        first, second = scores - ratio(group_sums[:, groups], totals)
        others = (totals - weights) * (totals > weights * (1 + 1e-9))
        return ratio(first * second * weights * totals, others), others[:, 0] > 0
