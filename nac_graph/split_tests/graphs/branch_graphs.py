"""What the split test looks at: the edges of each *branch*, a set of nodes in the tree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.clustering.labels import membership_matrix, renumbered
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.data import DataMatrix, PairFactors
from nac_graph.fitting import GroupCounts, Strata
from nac_graph.kernels import entry_rows
from nac_graph.kernels.sparse import within_clusters


@dataclass(frozen=True, eq=False)
class BranchGraphs:
    """The edges that bear on some branches, as one graph with no edge between two branches.

    A node of the data may appear in it several times. Each array has a value for each appearance.

    Attributes:
        matrix: Symmetric, with weights of at most 1.
        branches: Its branch, in increasing order and without gaps.
        nodes: The node that it is.
        is_member: Whether it is tested when it is held out.
        is_target: Whether it is put in a half when it is not.
        strata: The number of the set of members that it is compared with: its whole branch, or
            those of like degree in it.
        factors: Those of any covariates, with a cell for each appearance.
    """

    matrix: Csr
    branches: Array
    nodes: Array
    is_member: Array
    is_target: Array
    strata: Array
    factors: PairFactors | None = None

    @classmethod
    def of_subgraphs(
        cls, graph: WeightedGraph, labels: Array, factors: PairFactors | None = None
    ) -> BranchGraphs:
        """For communities: members against each other. Label -1 leaves a node out."""
        nodes = membership_matrix(labels + 1)[1:].indices
        matrix, branches = within_clusters(graph.rescaled, labels, nodes), renumbered(labels[nodes])
        everybody = np.ones(len(nodes), bool)
        return cls(
            matrix, branches, nodes, everybody, everybody, branches, factors and factors.take(nodes)
        )

    @classmethod
    def of_all_edges(cls, data: DataMatrix, labels: Array) -> BranchGraphs:
        """For disassortative blocks, whose edges mostly leave them: members against their targets.

        The graph is bipartite. On one side are the n nodes. On the other, each branch has its own
        copy of every node j that it links to, with the key `(label + 1) n + j`. Hubs of a simple
        graph run out of other hubs to link to, so they are compared only with their like.
        """
        matrix, n, groups = data.matrix, len(labels), labels.astype(np.int64) + 1
        k, keys = int(groups.max()) + 1, groups[entry_rows(matrix)] * n + matrix.indices
        copies, columns = np.unique(keys, return_inverse=True)
        to_copies = sparse.csr_array((matrix.data, columns, matrix.indptr), (n, len(copies)))
        graph = WeightedGraph(sparse.block_array([[None, to_copies], [to_copies.T, None]]).tocsr())
        branches, nodes = np.append(labels, copies // n - 1), np.append(np.arange(n), copies % n)
        strata = Strata(groups, np.arange(k), GroupCounts.of_binary(data, groups, k))
        strata = strata.by_degree(data) if matrix.data.max() <= 1 else strata
        is_member, of_nodes = np.arange(len(branches)) < n, np.pad(strata.of_rows, (0, len(copies)))
        factors = data.pair_factors and _between_sides(data.pair_factors, nodes, is_member)
        whole = cls(graph.rescaled, branches, nodes, is_member, ~is_member, of_nodes, factors)
        return whole.part(branches >= 0)

    def part(self, is_kept: Array) -> BranchGraphs:
        """Whole branches of it, in order."""
        kept = np.flatnonzero(is_kept)
        kept = kept[np.argsort(self.branches[kept], kind="stable")]
        matrix, branches = within_clusters(self.matrix, self.branches, kept), self.branches[kept]
        roles = self.nodes[kept], self.is_member[kept], self.is_target[kept]
        strata, factors = renumbered(self.strata[kept]), self.factors and self.factors.take(kept)
        return BranchGraphs(matrix, renumbered(branches), *roles, strata, factors)


def _between_sides(factors: PairFactors, nodes: Array, is_member: Array) -> PairFactors:
    """The factors of the bipartite graph, in which members and targets have cells of their own."""
    table, none = factors.table, np.zeros_like(factors.table)
    cells = factors.cells[nodes] + len(table) * ~is_member
    return PairFactors(cells, np.block([[none, table], [table.T, none]]))
