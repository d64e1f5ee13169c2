"""A graph's tree.

1. The default cut is the planted partition with the shortest description, or disassortative blocks
   if they are shorter. Gibbs sampling then gives each node its likeliest label, and a confidence.
2. Its communities are joined into a tree, the most closely linked first.
3. Each branch gets the bisection test, from the root down, and a leaf that fails it is divided.
"""

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.graphs.faint import FaintClusterer
from nac_graph.clustering.graphs.full_block_model import FullBlockModel, disassortative_partition
from nac_graph.clustering.graphs.local_search import refine_partition
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.graphs.search import minimum_description_partition
from nac_graph.clustering.graphs.spectral_em import SpectralEmClusterer
from nac_graph.clustering.labels import renumbered
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.graphs.gibbs import posterior_labels
from nac_graph.hierarchy.graphs.levels import find_levels
from nac_graph.hierarchy.graphs.structures import Assortative, Disassortative
from nac_graph.hierarchy.graphs.top_down import Splitter, split_top_down
from nac_graph.hierarchy.tree import TreeSearch
from nac_graph.split_tests.evidence import DISTINCT, SAME, Evidence


class GraphSearch(TreeSearch):
    _MOST_FAINT = 8  # as many as belief propagation holds

    model: PlantedPartition
    _structure: Assortative | Disassortative

    def default_cut(self) -> Branch:
        model = self.model = PlantedPartition(self.dataset)
        seeds, self._structure = self.seeds, Assortative(model.graph)
        labels = minimum_description_partition(model, seeds.child("planted"), self.workers)
        if self.hints is not None:
            from_hints = refine_partition(model, self.hints, seeds.rng("given"))
            labels = max(labels, from_hints, key=model.description_length_gain)
        if (blocks := self._disassortative_blocks(labels)) is not None:
            labels, self._structure = blocks, Disassortative(self.dataset)
        if not labels.any():
            labels, self.is_faint = self._faint_communities(), True
        rng = seeds.rng("confidence")
        labels, self.confidence, _ = posterior_labels(self.dataset, labels, model.dispersion, rng)
        return self._structure.join(renumbered(labels))

    def extend(self, root: Branch) -> None:
        split_top_down(root, self._structure, self.alpha, self.seeds.child("tests"))

    def evidence(self, cuts: Cuts, splits: list[Branch]) -> list[Evidence]:
        return [
            Evidence(DISTINCT if branch.pvalue <= self.alpha else SAME, branch.pvalue, separation)
            for branch, separation in zip(splits, self._structure.separations(cuts), strict=True)
        ]

    def affinities(self, labels: Array) -> Csr:
        """The weight of the edges between two, over the product of their volumes."""
        between = self.model.graph.aggregated(labels)
        inverse_volumes = sparse.diags_array(1 / between.degrees)
        return sparse.csr_array(inverse_volumes @ between.matrix @ inverse_volumes)

    def levels(self, cuts: Cuts, splits: list[Branch], k: int) -> tuple[int, ...]:
        """From the edges across each split and then inside the leaves, and their exposures."""
        leaves = self.model.graph.aggregated(cuts.leaves)
        totals, across = leaves.matrix, []
        for start, middle, end in cuts.spans:
            entries = slice(totals.indptr[start], totals.indptr[middle])
            targets = totals.indices[entries]
            across.append(totals.data[entries] @ ((middle <= targets) & (targets < end)))
        inside = self.model.cluster_sums(cuts.leaves, totals.diagonal())
        counts = np.append(across, inside.inner.sum() / 2) / self.model.dispersion
        exposures = np.append(cuts.by_side(leaves.degrees).prod(axis=1), inside.exposure.sum() / 2)
        return find_levels(counts, exposures, k)

    def _disassortative_blocks(self, planted: Array) -> Array | None:
        """Blocks that describe the graph more briefly, if held-out nodes tell some partners apart.

        Hubs that have run out of other hubs look like partners of the rest, except to that test.
        """
        model = FullBlockModel(self.dataset, self.model)
        spectral = SpectralEmClusterer(FOR_ROWS, self.seeds.child("blocks"))
        if (blocks := disassortative_partition(model, spectral, planted)) is None:
            return None
        merged = model.partners_merged(blocks)
        is_mixed = self._is_mixed(Disassortative(self.dataset), merged, self.seeds.rng("partners"))
        has_partner = np.bincount(merged)[merged] > np.bincount(blocks)[blocks]
        return blocks if (is_mixed[merged] & has_partner).any() else None

    def _faint_communities(self) -> Array:
        """The fewest spectral clusters that pass the test, though they shorten no description."""
        clusterer = FaintClusterer(FOR_ROWS, self.seeds.child("faint"))
        for k in range(1, np.clip(self.dataset.n_rows // 2, 1, self._MOST_FAINT) + 1):
            labels = renumbered(clusterer.labels(self.dataset, k))
            # For one cluster these are the very folds that will test the root.
            if not self._is_mixed(self._structure, labels, self.seeds.rng("tests", k - 1)).any():
                break
        return labels

    def _is_mixed(self, splitter: Splitter, labels: Array, rng: Rng) -> Array:
        """For each cluster, whether it is more than one, at its share of the level."""
        levels = self.alpha * np.bincount(labels) / len(labels)
        return special.ndtr(-splitter.scores(labels, rng)) <= levels
