"""The partition that a graph's tree starts from.

It is the planted partition with the shortest description, or blocks that link to each other if
theirs is shorter. If neither shortens it, it is the fewest spectral clusters that pass the test.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.graphs.covariate_partition import planted_partition
from nac_graph.clustering.graphs.faint import FaintClusterer
from nac_graph.clustering.graphs.full_block_model import FullBlockModel, partition_into_blocks
from nac_graph.clustering.graphs.local_search import refine_partition
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.graphs.search import minimum_description_partition
from nac_graph.clustering.graphs.spectral_em import SpectralEmClusterer
from nac_graph.clustering.labels import renumbered
from nac_graph.data import Dataset
from nac_graph.fitting.covariate_model import refitted
from nac_graph.hierarchy.graphs.structures import Assortative, Disassortative
from nac_graph.hierarchy.graphs.top_down import Splitter
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

MOST_FAINT = 8  # communities; as many as belief propagation holds
_MOST_REFITS = 3


class FirstPartition(NamedTuple):
    """The labels, and how they were found.

    Attributes:
        resolution: The best one for Leiden.
        spectral: If the labels are spectral clusters instead, their clusterer's class.
    """

    labels: Array
    structure: Assortative | Disassortative
    resolution: float
    spectral: type[FaintClusterer | SpectralEmClusterer] | None = None


@dataclass(frozen=True, eq=False)
class FirstSearch:
    dataset: Dataset
    model: PlantedPartition
    alpha: float
    seeds: Seeds

    def run(self, hints: Array | None, workers: Workers) -> FirstPartition:
        model, seeds, communities = self.model, self.seeds, Assortative(self.model)
        labels, resolution = minimum_description_partition(model, seeds.child("planted"), workers)
        if hints is not None:
            from_hints = refine_partition(model, hints, seeds.rng("given"))
            labels = max(labels, from_hints, key=model.description_length_gain)
        if (blocks := self._blocks(labels)) is not None:
            structure = Disassortative(self.dataset)
            return FirstPartition(blocks, structure, resolution, SpectralEmClusterer)
        if labels.any():
            return FirstPartition(labels, communities, resolution)
        return FirstPartition(self._faint(), communities, resolution, FaintClusterer)

    def given(self, labels: Array) -> "FirstSearch":
        """The same search, with the factors of any covariates fitted beside these communities."""
        if self.dataset.pair_factors is None or not labels.any():
            return self
        dataset = refitted(self.dataset, labels)
        return replace(self, dataset=dataset, model=planted_partition(dataset))

    def beside_covariates(self, first: FirstPartition) -> tuple["FirstSearch", FirstPartition]:
        """Fit the factors and refine the communities in turn, until their number settles.

        At first the factors take the credit for whatever the communities share with the covariates.
        """
        search, labels, rng = self, first.labels, self.seeds.rng("covariates")
        for _ in range(_MOST_REFITS):
            before, search = labels, self.given(labels)
            if first.spectral is None and labels.any():
                labels = refine_partition(search.model, labels, rng)
            if labels.max() == before.max():
                break
        is_assortative = isinstance(first.structure, Assortative)
        structure = Assortative(search.model) if is_assortative else Disassortative(search.dataset)
        return search, first._replace(labels=labels, structure=structure)

    def _blocks(self, planted: Array) -> Array | None:
        """Blocks that describe the graph more briefly, if held-out nodes tell some of them apart.

        Hubs that have run out of other hubs look like partners of the rest, except to that test.
        """
        model = FullBlockModel(self.dataset, self.model)
        spectral = SpectralEmClusterer(FOR_ROWS, self.seeds.child("blocks"))
        if (blocks := partition_into_blocks(model, spectral, planted)) is None:
            return None
        splitter = Disassortative(self.dataset)
        # Two sides of which neither is a block only colour the graph, as they do a chessboard.
        is_pair = blocks.max() == 1 and planted.any()
        if is_pair and self._is_mixed(splitter, blocks, self.seeds.rng("sides")).all():
            return None
        is_flow = model.shows_flow(blocks, planted)
        merged = np.zeros_like(blocks) if is_flow else model.partners_merged(blocks)
        is_mixed = self._is_mixed(splitter, merged, self.seeds.rng("partners"))
        has_partner = np.bincount(merged)[merged] > np.bincount(blocks)[blocks]
        return blocks if (is_mixed[merged] & has_partner).any() else None

    def _faint(self) -> Array:
        """The fewest spectral clusters that pass the test, though they shorten no description."""
        clusterer = FaintClusterer(FOR_ROWS, self.seeds.child("faint"))
        for k in range(1, np.clip(self.dataset.n_rows // 2, 1, MOST_FAINT) + 1):
            labels = renumbered(clusterer.labels(self.dataset, k))
            splitter = Assortative(self.given(labels).model)
            # For one cluster these are the very folds that will test the root.
            if not self._is_mixed(splitter, labels, self.seeds.rng("tests", k - 1)).any():
                break
        return labels

    def _is_mixed(self, splitter: Splitter, labels: Array, rng: Rng) -> Array:
        """For each cluster, whether it is more than one, at its share of the level."""
        levels = self.alpha * np.bincount(labels) / len(labels)
        return special.ndtr(-splitter.scores(labels, rng)) <= levels
