"""The two ways in which a graph divides. Each is a `Splitter`, and also joins and measures."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.labels import parents_of
from nac_graph.clustering.leiden import subdivide
from nac_graph.clustering.weighted_graph import WeightedGraph, block_totals
from nac_graph.data import DataMatrix
from nac_graph.fitting import sidak_score
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.paris import paris
from nac_graph.split_tests.graphs.bisection_test import bisection_scores
from nac_graph.split_tests.graphs.branch_graphs import BranchGraphs


@dataclass(frozen=True, eq=False)
class Assortative:
    """Communities, which are known by the edges inside them."""

    graph: WeightedGraph
    data: DataMatrix  # with any covariates, which `graph` has divided out

    def join(self, labels: Array, coarser: Sequence[Array] = ()) -> Branch:
        """The `coarser` partitions are nested, from coarse to fine, and become cuts of the tree."""
        branches, joined, splits_by_scale = Branch.leaves_of(labels), set[Branch](), []
        for groups in [*reversed(coarser), np.zeros_like(labels)]:
            branches, labels = self._trees(branches, labels, groups), groups
            splits = {each for tree in branches for each in tree.walk() if each.sides} - joined
            splits_by_scale.append(splits)
            joined |= splits
        # The least close sides are parted first, and a coarser scale's splits must all be.
        for upper, lower in pairwise(reversed(splits_by_scale)):
            floor = np.nextafter(max(branch.closeness for branch in upper), np.inf)
            for branch in lower:
                branch.closeness += floor
        return branches[0]

    def scores(self, labels: Array, rng: Rng) -> Array:
        factors = self.data.undirected_factors
        graph = self.graph if factors is None else WeightedGraph.of(self.data)
        return bisection_scores(BranchGraphs.of_subgraphs(graph, labels, factors), rng)

    def divide(self, labels: Array, rng: Rng) -> list[Branch]:
        """The nodes that are left out are carried along as a last cluster without edges."""
        n_clusters = int(labels.max()) + 1
        within, labels = self.graph.within(labels), np.where(labels < 0, n_clusters, labels)
        parts = subdivide(within, labels, rng)
        return self._trees(Branch.leaves_of(parts), parts, labels)[:n_clusters]

    def separations(self, cuts: Cuts) -> list[float]:
        """An edge goes to the first side, to the second, or elsewhere."""
        totals = self.graph.aggregated(cuts.leaves).matrix
        return [_total_variation(totals, span, is_pooled=True) for span in cuts.spans]

    def _trees(self, branches: list[Branch], parts: Array, labels: Array) -> list[Branch]:
        """Join the `branches`, which hold the `parts`, into a tree for each of the `labels`."""
        between = self.graph.within(labels).aggregated(parts)
        volumes = np.bincount(parts, self.graph.degrees)
        return paris(branches, between, volumes, parents_of(parts, labels))


@dataclass(frozen=True, eq=False)
class Disassortative:
    """Blocks, which are known by whom they link to. The search for them leaves none to divide."""

    data: DataMatrix

    def join(self, labels: Array) -> Branch:
        """By average linkage on Hellinger's distance between where the blocks' edges go."""
        branches, totals = Branch.leaves_of(labels), self._totals(labels).toarray()
        points = np.sqrt(totals / totals.sum(axis=1, keepdims=True))
        joins = linkage(pdist(points), "average") if len(points) > 1 else ()
        for first, second, distance, _ in joins:
            branches.append(Branch.joining(branches[int(first)], branches[int(second)], -distance))
        return branches[-1]

    def scores(self, labels: Array, rng: Rng) -> Array:
        """Out-edges and in-edges share the level, since a node may have more of one by nature."""
        directions = (BranchGraphs.of_all_edges(data, labels) for data in self.data.directions)
        scores = np.array([bisection_scores(graphs, rng) for graphs in directions])
        return np.array([sidak_score(of_block) for of_block in scores.T])

    def divide(self, labels: Array, rng: Rng) -> list[Branch]:
        return Branch.leaves_of(labels + 1)[1:]

    def separations(self, cuts: Cuts) -> list[float]:
        """An edge goes to, or comes from, one of the leaves."""
        totals = self._totals(cuts.leaves)
        return [_total_variation(totals, span, is_pooled=False) for span in cuts.spans]

    def _totals(self, labels: Array) -> Csr:
        directions = self.data.corrected.directions
        return sparse.hstack([block_totals(data.matrix, labels) for data in directions], "csr")


def _total_variation(totals: Csr, span: Array, is_pooled: bool) -> float:
    """`sum_t |p_t - q_t| / 2`, where p and q are the two sides' shares of edges to each target."""
    start, middle, end = totals.indptr[span]
    targets, weights = totals.indices[start:end], totals.data[start:end]
    if is_pooled:
        targets = span.searchsorted(targets, "right") % 3
    first, second = np.split(weights, [middle - start])
    shares = np.concatenate([first / first.sum(), -second / second.sum()])
    return min(float(np.abs(np.bincount(targets, shares)).sum() / 2), 1.0)
