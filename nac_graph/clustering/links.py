"""A graph as modularity sees it: without directions, and with nodes that may stand for many."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.clustering.labels import members
from nac_graph.inputs.view import View
from nac_graph.kernels.links import inner_links, links_by_cluster
from nac_graph.kernels.sparse import entry_rows, row_sums, with_values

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
        return row_sums(self.matrix)

    @cached_property
    def up_to_one(self) -> Csr:
        """The matrix over its heaviest weight, in float32."""
        weights = self.matrix.data
        return with_values(self.matrix, (weights / weights.max(initial=1e-300)).astype(np.float32))

    def merged(self, labels: Array) -> Links:
        """The graph of the clusters."""
        grouping = members(labels, int(labels.max()) + 1)
        return Links(links_by_cluster(self.matrix, labels, grouping))

    def by_cluster(self, labels: Array) -> Csr:
        """Nodes x clusters."""
        return links_by_cluster(self.matrix, labels, members(np.arange(self.n), self.n))

    def pairs(self) -> tuple[Array, Array, Array]:
        """The two ends and the weight of each link between different nodes, once."""
        first, second = entry_rows(self.matrix), self.matrix.indices
        kept = first < second
        return first[kept], second[kept], self.matrix.data[kept]

    def inside(self, labels: Array) -> Links:
        """Only the links within clusters. Label -1 leaves a node without any."""
        return Links(inner_links(self.matrix, labels))


def mutual_best(first: Array, second: Array, scores: Array, n: int) -> Array:
    """The places of the pairs that are the best of both their nodes, best first."""
    tops = np.full(n, -np.inf)
    np.maximum.at(tops, first, scores)
    np.maximum.at(tops, second, scores)
    order = np.flatnonzero((scores == tops[first]) | (scores == tops[second]))
    # Ties fall in a scrambled order, or a ring would yield one pair at a time.
    order = order[np.lexsort((order * _GOLDEN_RATIO % 1, scores[order]))]
    ranks, best = np.arange(len(order)), np.full(n, -1)
    np.maximum.at(best, first[order], ranks)
    np.maximum.at(best, second[order], ranks)
    return order[(best[first[order]] == ranks) & (best[second[order]] == ranks)][::-1]
