"""The search for a graph's communities, repeated on subsamples of its nodes.

Each resample leaves out a fifth of every community, and the rest is searched afresh. All nodes then
join the likeliest of the communities found there, by all their edges. So resamples differ in where
they put the borders, and hardly in what a node's few edges happen to say.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.graphs.coarsening import Coarsening, coarsenings
from nac_graph.clustering.graphs.covariate_partition import planted_partition
from nac_graph.clustering.graphs.faint import FaintClusterer
from nac_graph.clustering.graphs.full_block_model import MOST_BLOCKS, FullBlockModel
from nac_graph.clustering.graphs.local_search import reassign
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.graphs.search import search_until, with_k_clusters
from nac_graph.clustering.graphs.spectral_em import SpectralEmClusterer, pseudo_likelihood_em
from nac_graph.clustering.labels import (
    best_in_each,
    common_refinement,
    each_alone,
    membership_matrix,
    ranks_within,
    renumbered,
)
from nac_graph.clustering.leiden import leiden, subdivide
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.data import DataMatrix, Dataset
from nac_graph.hierarchy.graphs.first_partition import MOST_FAINT, FirstPartition
from nac_graph.hierarchy.specks import are_specks
from nac_graph.kernels import entry_rows
from nac_graph.kernels.sparse import select
from nac_graph.kernels.sums import edges_by_cluster
from nac_graph.runtime.seeds import Seeds

N_FOLDS = 5
_HUB = 2  # times the mean degree in its community
_EM_ROUNDS, _FEW_EM_ROUNDS = 8, 3


class Resample(NamedTuple):
    """What one search found.

    Attributes:
        labels: Each node's community.
        groups: Communities x groups, with a 1 for each that a group holds. The groups are the
            communities themselves, and those of each coarser partition.
    """

    labels: Array
    groups: Csr

    @classmethod
    def of(cls, labels: Array, coarser: Sequence[Coarsening] = ()) -> Self:
        partitions = np.arange(labels.max() + 1), *(each.groups for each in coarser)
        return cls(labels, sparse.vstack(list(map(membership_matrix, partitions))).T.tocsr())

    def among(self, nodes: Array) -> Self:
        """What it says of these nodes."""
        labels = self.labels[nodes]
        return type(self)(labels, self.groups[: labels.max() + 1])


@dataclass(frozen=True, eq=False)
class Resampler:
    """Repeats the search that found the `first` partition, which chooses its scale afresh."""

    dataset: Dataset
    model: PlantedPartition
    first: FirstPartition

    def subsamples(self, rng: Rng) -> Iterator[Array]:
        """Masks of the nodes to search, without end. Every five leave each node out once.

        Hubs always stay, since a community that falls apart without its hub has no arbitrary
        border. So do the members of a community too small to spare a fifth.
        """
        labels, degrees = self.first.labels, self.model.graph.degrees
        sizes = np.bincount(labels)[labels]
        is_hub = degrees > _HUB * np.bincount(labels, degrees)[labels] / sizes
        always_stays = is_hub | ((sizes < N_FOLDS) & ~are_specks(np.bincount(labels))[labels])
        while True:
            order, folds = rng.permutation(len(labels)), np.empty(len(labels), np.int64)
            folds[order] = ranks_within(labels[order])
            folds += rng.integers(N_FOLDS, size=labels.max() + 1)[labels]
            yield from ((folds % N_FOLDS != fold) | always_stays for fold in range(N_FOLDS))

    def search(self, is_kept: Array, seeds: Seeds) -> Resample:
        nodes, k = np.flatnonzero(is_kept), int(self.first.labels.max()) + 1
        matrix = select(self.dataset.matrix, nodes, nodes)
        if not matrix.nnz:
            return Resample.of(np.zeros_like(self.first.labels))
        linked = Dataset.of(matrix, self.dataset.kind)
        uncapped = linked.matrix if self.dataset.is_weighted else None
        nodes, k, rng = nodes[linked.kept_rows], min(k, linked.n_rows), seeds.rng()
        factors = self.dataset.pair_factors and self.dataset.pair_factors.take(nodes)
        subgraph = DataMatrix(linked.matrix, linked.kind, pair_factors=factors, uncapped=uncapped)
        if self.first.spectral is not None:
            found = self.first.spectral(FOR_ROWS, seeds).labels(subgraph, k)
            return Resample.of(self._by_em(nodes, found, rng))
        model = planted_partition(subgraph)
        # Each node has fewer edges to pay for its label, which would merge small communities.
        model.dispersion *= is_kept.mean()
        # Or a search that had only stopped short would speak against the communities.
        goal = model.description_length_gain(renumbered(self.first.labels[nodes]))
        found = search_until(model, self.first.resolution, goal, rng)
        # Communities that Leiden only just finds in the whole graph are too faint for it in a part.
        if k <= MOST_BLOCKS and model.description_length_gain(found) <= max(goal / 2, 0):
            found = with_k_clusters(model, leiden(model.graph, 1.0, rng), k, rng)
            clusterer = FaintClusterer if k <= MOST_FAINT else SpectralEmClusterer
            faint = renumbered(clusterer(FOR_ROWS, seeds).labels(subgraph, k))
            if max(found, faint, key=FullBlockModel(model.data, model).log_likelihood) is faint:
                return self._with_coarser(self._by_em(nodes, faint, rng), nodes, model.graph, rng)
        return self._with_coarser(self._by_moves(nodes, found), nodes, model.graph, rng)

    def search_within(self, is_kept: Array, seeds: Seeds) -> Resample:
        """The same for the clusters that Leiden finds inside each community."""
        nodes, rng = np.flatnonzero(is_kept), seeds.rng()
        subgraph = WeightedGraph(select(self.model.graph.matrix, nodes, nodes))
        found = subdivide(subgraph, renumbered(self.first.labels[nodes]), rng)
        return self._with_coarser(self._by_moves(nodes, found), nodes, subgraph, rng)

    def _with_coarser(
        self, labels: Array, nodes: Array, subgraph: WeightedGraph, rng: Rng
    ) -> Resample:
        """Coarser groups rest on the edges among the searched `nodes` alone.

        A search may lump components that are too small to describe apart, which moves no border.
        """
        labels = common_refinement(labels, self._components)
        between = subgraph.aggregated(labels[nodes]).matrix
        between.resize((labels.max() + 1,) * 2)
        return Resample.of(labels, coarsenings(WeightedGraph(between), self.first.resolution, rng))

    @cached_property
    def _components(self) -> Array:
        return connected_components(self.model.graph.matrix, connection="strong")[1]

    def _by_em(self, nodes: Array, found: Array, rng: Rng) -> Array:
        """Extend some nodes' spectral clusters to all. They need not hold most of their edges."""
        k = int(found.max()) + 1
        labels = rng.integers(k, size=self.dataset.n_rows, dtype=np.int32)
        labels[nodes] = found
        return renumbered(pseudo_likelihood_em(self.dataset, labels, k, _EM_ROUNDS))

    def _by_moves(self, nodes: Array, found: Array) -> Array:
        """Extend some nodes' communities to all, starting from where most of a node's edges go."""
        unknown = found.max() + 1
        labels = np.full(self.dataset.n_rows, unknown, np.int32)
        labels[nodes] = found
        others = np.flatnonzero(labels == unknown)
        votes = edges_by_cluster(self.model.graph.matrix, labels, each_alone(others))
        if len(others):
            winners = best_in_each(entry_rows(votes), votes.data * (votes.indices != unknown))
            labels[others] = votes.indices[winners]
        labels = reassign(self.model, renumbered(labels))
        if self.dataset.pair_factors is None:
            return labels
        # Dividing out covariates adds noise, so the last word is the likelihood's, as in the tree.
        return pseudo_likelihood_em(self.dataset, labels, int(labels.max()) + 1, _FEW_EM_ROUNDS)
