"""Communities and the factors of covariates, fitted in turn.

The first search runs with the factors of one community, which take the credit for whatever the
communities share with the covariates. Two communities may then pass for one.
"""

from typing import NamedTuple, Self

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.graphs.covariate_partition import planted_partition
from nac_graph.clustering.graphs.local_search import reassign, refine_partition
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.graphs.spectral_em import SpectralEmClusterer
from nac_graph.clustering.labels import renumbered
from nac_graph.data import Dataset
from nac_graph.fitting.covariate_model import refitted
from nac_graph.hierarchy.graphs.structures import Assortative
from nac_graph.runtime.seeds import Seeds

_MOST_SPECTRAL = 14  # communities; beyond that spectral clusters seldom beat Leiden's


class JointFit(NamedTuple):
    """Labels, with the data and the model whose factors were fitted beside them."""

    labels: Array
    dataset: Dataset
    model: PlantedPartition

    def given(self, labels: Array) -> Self:
        """Other labels. Without covariates there is nothing to fit."""
        if self.dataset.pair_factors is None or np.array_equal(labels, self.labels):
            return self._replace(labels=labels)
        dataset = refitted(self.dataset, labels)
        return type(self)(labels, dataset, planted_partition(dataset))

    @property
    def structure(self) -> Assortative:
        return Assortative(self.model.graph, self.dataset)

    def improved(self, seeds: Seeds) -> Self:
        """Refine the labels, and add a community for as long as that shortens the description.

        Leiden sees what is left of a covariate after dividing, so the additions are spectral.
        """
        if self.dataset.pair_factors is None:
            return self
        best = self
        if self.labels.any():
            best = self._replace(labels=refine_partition(self.model, self.labels, seeds.rng()))
        clusterer = SpectralEmClusterer(FOR_ROWS, seeds)
        for k in range(best.labels.max() + 2, min(_MOST_SPECTRAL, len(self.labels) // 2) + 1):
            finer = best.given(renumbered(clusterer.labels(self.dataset, k)))
            finer = finer._replace(labels=reassign(finer.model, finer.labels))
            gain = finer.model.description_length_gain
            if finer.labels.max() + 1 < k or gain(finer.labels) <= gain(best.labels):
                break
            best = finer
        return best
