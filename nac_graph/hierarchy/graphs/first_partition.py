"""The partition that a graph's tree starts from.

It is the planted partition with the shortest description, or blocks that link to each other if
theirs is shorter. If neither shortens it, it is the fewest spectral clusters that pass the test.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.graphs.covariate_partition import planted_partition
from nac_graph.clustering.graphs.faint import FaintClusterer
from nac_graph.clustering.graphs.full_block_model import FullBlockModel, partition_into_blocks
from nac_graph.clustering.graphs.local_search import refine_partition
from nac_graph.clustering.graphs.search import minimum_description_partition
from nac_graph.clustering.graphs.spectral_em import SpectralEmClusterer
from nac_graph.clustering.labels import renumbered
from nac_graph.data import Dataset
from nac_graph.hierarchy.graphs.beside_covariates import JointFit
from nac_graph.hierarchy.graphs.structures import Assortative, Disassortative
from nac_graph.hierarchy.graphs.top_down import Splitter
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

MOST_FAINT = 8  # communities; as many as belief propagation holds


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
    alpha: float
    seeds: Seeds

    def run(
        self, dataset: Dataset, hints: Array | None, workers: Workers
    ) -> tuple[FirstPartition, JointFit]:
        """The partition, and the data and the model that go with it."""
        model, seeds = planted_partition(dataset), self.seeds
        labels, resolution = minimum_description_partition(model, seeds.child("planted"), workers)
        if hints is not None:
            from_hints = refine_partition(model, hints, seeds.rng("given"))
            labels = max(labels, from_hints, key=model.description_length_gain)
        whole = JointFit(np.zeros_like(labels), dataset, model)
        fit = whole.given(labels).improved(seeds.child("covariates"))
        if (blocks := self._blocks(fit)) is not None:
            fit = fit.given(blocks)
            structure = Disassortative(fit.dataset)
            return FirstPartition(blocks, structure, resolution, SpectralEmClusterer), fit
        if fit.labels.any():
            return FirstPartition(fit.labels, fit.structure, resolution), fit
        fit = self._faint(whole)
        return FirstPartition(fit.labels, fit.structure, resolution, FaintClusterer), fit

    def _blocks(self, communities: JointFit) -> Array | None:
        """Blocks that describe the graph more briefly, if held-out nodes tell some of them apart.

        Hubs that have run out of other hubs look like partners of the rest, except to that test.
        """
        planted, dataset = communities.labels, communities.dataset
        model = FullBlockModel(communities.model.data, communities.model)
        spectral = SpectralEmClusterer(FOR_ROWS, self.seeds.child("blocks"))
        if (blocks := partition_into_blocks(model, spectral, planted)) is None:
            return None
        splitter = Disassortative(dataset)
        # Two sides of which neither is a block only colour the graph, as they do a chessboard.
        is_pair = blocks.max() == 1 and planted.any()
        if is_pair and self._is_mixed(splitter, blocks, self.seeds.rng("sides")).all():
            return None
        is_flow = model.shows_flow(blocks, planted)
        merged = np.zeros_like(blocks) if is_flow else model.partners_merged(blocks)
        is_mixed = self._is_mixed(splitter, merged, self.seeds.rng("partners"))
        has_partner = np.bincount(merged)[merged] > np.bincount(blocks)[blocks]
        return blocks if (is_mixed[merged] & has_partner).any() else None

    def _faint(self, whole: JointFit) -> JointFit:
        """The fewest spectral clusters that pass the test, though they shorten no description."""
        clusterer, dataset = FaintClusterer(FOR_ROWS, self.seeds.child("faint")), whole.dataset
        for k in range(1, np.clip(dataset.n_rows // 2, 1, MOST_FAINT) + 1):
            fit = whole.given(renumbered(clusterer.labels(dataset, k)))
            # For one cluster these are the very folds that will test the root.
            rng = self.seeds.rng("tests", k - 1)
            if not self._is_mixed(fit.structure, fit.labels, rng).any():
                break
        return fit

    def _is_mixed(self, splitter: Splitter, labels: Array, rng: Rng) -> Array:
        """For each cluster, whether it is more than one, at its share of the level."""
        levels = self.alpha * np.bincount(labels) / len(labels)
        return special.ndtr(-splitter.scores(labels, rng)) <= levels
