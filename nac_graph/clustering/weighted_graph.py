"""A graph as modularity sees it: without directions, and with nodes that may stand for many."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.clustering.labels import members_of
from nac_graph.data import DataMatrix
from nac_graph.kernels import entry_rows, row_sums, with_values
from nac_graph.kernels.sparse import within_clusters
from nac_graph.kernels.sums import edges_by_cluster


@dataclass(frozen=True, eq=False)
class WeightedGraph:
    """A symmetric matrix of positive float64 weights. A node's inner edges lie on the diagonal."""

    matrix: Csr

    @classmethod
    def of(cls, data: DataMatrix) -> WeightedGraph:
        matrix = data.matrix if data.is_symmetric else data.matrix + data.matrix.T
        return cls(with_values(matrix, matrix.data.astype(np.float64)))

    @property
    def n(self) -> int:
        return int(self.matrix.shape[0])

    @cached_property
    def degrees(self) -> Array:
        return row_sums(self.matrix)

    @cached_property
    def rescaled(self) -> Csr:
        """The matrix over its heaviest weight, in float32."""
        weights = self.matrix.data
        return with_values(self.matrix, (weights / weights.max(initial=1e-300)).astype(np.float32))

    def aggregated(self, labels: Array) -> WeightedGraph:
        """The graph whose nodes are the clusters."""
        return WeightedGraph(block_totals(self.matrix, labels))

    def edges(self) -> tuple[Array, Array, Array]:
        """The two ends and the weight of each edge between different nodes, once."""
        first, second = entry_rows(self.matrix), self.matrix.indices
        kept = first < second
        return first[kept], second[kept], self.matrix.data[kept]

    def within(self, labels: Array) -> WeightedGraph:
        """Only the edges within clusters. Label -1 leaves a node without any."""
        return WeightedGraph(within_clusters(self.matrix, labels))


def block_totals(matrix: Csr, labels: Array) -> Csr:
    """Clusters x clusters, sparse: the weight of the edges from each to each."""
    return edges_by_cluster(matrix, labels, members_of(labels))


def mutual_best(first: Array, second: Array, scores: Array, n: int) -> Array:
    """Of some pairs among `n` nodes, the indices of those that are the best of both, best first."""
    best_scores = np.full(n, -np.inf)
    np.maximum.at(best_scores, first, scores)
    np.maximum.at(best_scores, second, scores)
    order = np.flatnonzero((scores == best_scores[first]) | (scores == best_scores[second]))
    # The golden ratio scrambles the ties, or a ring would yield one pair at a time.
    order = order[np.lexsort((order * ((5**0.5 - 1) / 2) % 1, scores[order]))]
    ranks, best = np.arange(len(order)), np.full(n, -1)
    np.maximum.at(best, first[order], ranks)
    np.maximum.at(best, second[order], ranks)
    return order[(best[first[order]] == ranks) & (best[second[order]] == ranks)][::-1]
