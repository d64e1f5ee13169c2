"""What every clusterer can do, and how much work it is asked to spend."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.kmeans import KMeansPlan
from nac_graph.data import DataMatrix
from nac_graph.runtime.seeds import Seeds


class Effort(NamedTuple):
    """Budgets for the eigensolver, k-means and EM."""

    products_per_digit: float  # of the number of items: a random start has further to go among more
    em_rounds: int
    kmeans: KMeansPlan = KMeansPlan()
    is_thorough: bool = False  # whether a graph gets split-merge moves and belief propagation

    def n_products(self, data: DataMatrix) -> int:
        return round(self.products_per_digit * np.log10(max(data.n_items, 10_000)))


# Row labels are the answer.
FOR_ROWS = Effort(4.5, em_rounds=10, is_thorough=True)
# Column labels only have to be informative, and every fold needs its own.
FOR_COLUMNS = Effort(2.5, 1, KMeansPlan(2, sample_per_cluster=40, max_rounds=8, tolerance=0.01))
# An eigenvector that is only just out of the noise converges slowly.
FOR_FAINT_STRUCTURE = Effort(13.0, em_rounds=2)


class Clusterer(ABC):
    """Labels one matrix at any K. It holds no matrix, so it is cheap to send to a worker and back.

    Args:
        largest_k: The largest K that is sure to be asked for. One embedding then serves them all.
    """

    def __init__(self, effort: Effort, seeds: Seeds, largest_k: int = 1) -> None:
        self.effort, self.seeds, self.largest_k = effort, seeds, largest_k
        self._found: dict[int, Array] = {}

    def labels(self, data: DataMatrix, k: int) -> Array:
        """A label below `k` for each item."""
        if k == 1 or data.matrix.nnz == 0:
            return np.zeros(data.n_items, np.int32)
        if k not in self._found:
            self._found[k] = self._cluster(data, k, self.seeds.rng("labels", k))
        return self._found[k]

    @abstractmethod
    def _cluster(self, data: DataMatrix, k: int, rng: Rng) -> Array: ...

    def points(self, data: DataMatrix, k: int) -> Array:
        """The coordinates in which one of ours looks for `k` clusters."""
        raise NotImplementedError

    def has_faint_cluster(self, data: DataMatrix, k: int) -> bool:
        """Whether there are signs of a (k + 1)th cluster that a quick search would miss."""
        return False

    def shows_many_clusters(self, data: DataMatrix) -> bool:
        """Whether the work done for the first few K already shows that there are more clusters."""
        return False

    def patterns(self, data: DataMatrix, k: int) -> tuple[Array, Array] | None:
        """A table's `k` leading singular vectors, as relative changes by item, and their values."""
        return None
