"""Other labels for the same K, for when the test rejects the clusterer's first answer.

A search for K clusters may spend one on cutting a large community in two, and so miss a small or
faint one. A search with clusters to spare seldom misses it, and the needless cut is then undone.
"""

from abc import ABC, abstractmethod

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import renumbered
from nac_graph.clustering.split_merge import merger_losses
from nac_graph.data import DataMatrix


class CandidatePartitions(ABC):
    """Makes alternatives to the `first` labels, and says how likely they are."""

    slack = 0.0  # how much lower a log likelihood may be, for labels that are as good an answer

    def __init__(self, data: DataMatrix, first: Array, k: int, rng: Rng) -> None:
        self._data, self._k, self._rng = data, k, rng

    @classmethod
    def of(cls, dataset: DataMatrix, first: Array, k: int, rng: Rng) -> "CandidatePartitions":
        return cls(dataset.corrected, first, k, rng)

    def from_finer(self, labels: Array) -> Array:
        """Merge the two most alike of these clusters and run EM, until K are left."""
        labels = renumbered(labels)
        while (count := int(labels.max()) + 1) > self._k:
            labels = renumbered(self._refined(self._merged(labels, count), count - 1))
        return labels

    def with_spare_cluster_moved(self, labels: Array, node_misfit: Array) -> Array | None:
        """The labels with a cluster that explains nothing given to the worst rows, or None.

        A table has no need of it, since its `slack` lets `from_finer` give up such a cluster.
        """
        return None

    def _merged(self, labels: Array, k: int) -> Array:
        losses = merger_losses(self._scores(labels, k), labels)
        np.fill_diagonal(losses, np.inf)
        kept, freed = divmod(int(losses.argmin()), k)
        return renumbered(np.where(labels == freed, kept, labels))

    @abstractmethod
    def log_likelihood(self, labels: Array) -> float: ...

    @abstractmethod
    def _scores(self, labels: Array, k: int) -> Array:
        """Each row's log likelihood in each cluster."""

    @abstractmethod
    def _refined(self, labels: Array, k: int) -> Array: ...
