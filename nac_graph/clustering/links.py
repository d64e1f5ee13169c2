"""A graph as modularity sees it: without directions, and with nodes that may stand for many."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.clustering.labels import members
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import entry_rows, with_values

_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Links:
    """A symmetric matrix of positive float64 weights. A node's inner links lie on the diagonal."""

    matrix: Csr

    @classmethod
    def of(cls, view: View) -> Links:
        matrix = view.matrix if view.is_symmetric else view.matrix + view.matrix.T
        parts = matrix.data.astype(np.float64), matrix.indices, matrix.indptr
        return cls(sparse.csr_array(parts, matrix.shape))

    @property
    def n(self) -> int:
        return int(self.matrix.shape[0])

    @cached_property
    def volumes(self) -> Array:
        return self.matrix @ np.ones(self.n)

    def merged(self, labels: Array) -> Links:
        """The graph of the clusters."""
        by_cluster = self.by_cluster(labels)
        return Links(members(labels, by_cluster.shape[1]) @ by_cluster)

    def by_cluster(self, labels: Array) -> Csr:
        """Nodes x clusters. A cell may be stored in several entries, which add up."""
        parts = self.matrix.data, labels.take(self.matrix.indices), self.matrix.indptr
        return sparse.csr_array(parts, (self.n, int(labels.max()) + 1))

    def pairs(self) -> tuple[Array, Array, Array]:
        """The two ends and the weight of each link between different nodes, once."""
        first, second = entry_rows(self.matrix), self.matrix.indices
        kept = first < second
        return first[kept], second[kept], self.matrix.data[kept]

    def is_inner(self, labels: Array) -> Array:
        """For each stored entry, whether its two ends share a label."""
        return labels.repeat(np.diff(self.matrix.indptr)) == labels.take(self.matrix.indices)

    def inner_degrees(self, labels: Array) -> Array:
        """Each node's links into its own cluster."""
        return with_values(self.matrix, self.matrix.data * self.is_inner(labels)) @ np.ones(self.n)

    def inside(self, labels: Array) -> Links:
        """Only the links within clusters. Label -1 leaves a node without any."""
        matrix = self.matrix
        kept = np.flatnonzero(self.is_inner(np.where(labels < 0, -1 - np.arange(self.n), labels)))
        starts = kept.searchsorted(matrix.indptr).astype(matrix.indptr.dtype)
        parts = matrix.data.take(kept), matrix.indices.take(kept), starts
        return Links(sparse.csr_array(parts, matrix.shape))


def mutual_best(first: Array, second: Array, scores: Array, n: int) -> Array:
    """The places of the pairs that are the best of both their nodes, best first."""
    # Ties fall in a scrambled order, or a ring would yield one pair at a time.
    order = np.lexsort((np.arange(len(scores)) * _GOLDEN_RATIO % 1, scores))
    ranks, best = np.arange(len(order)), np.full(n, -1)
    np.maximum.at(best, first[order], ranks)
    np.maximum.at(best, second[order], ranks)
    return order[(best[first[order]] == ranks) & (best[second[order]] == ranks)][::-1]
