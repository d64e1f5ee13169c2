"""What every clusterer can do, and how much work it is asked to spend."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.kmeans import KMeansPlan
from nac_graph.inputs.view import View
from nac_graph.runtime.seeds import Seeds

SMALL = 500  # items up to which many k-means starts cost next to nothing


@dataclass(frozen=True)
class Effort:
    """Budgets for the eigensolver, k-means and EM."""

    products_per_digit: float  # of the number of items: a random start has further to go among more
    kmeans: KMeansPlan
    em_rounds: int
    is_thorough: bool = False  # whether a graph's labels are mended, and faint communities sought
    if_small: Effort | None = None  # what to spend instead on up to `SMALL` items

    def n_products(self, view: View) -> int:
        return round(self.products_per_digit * np.log10(max(view.n_items, 10_000)))

    def on(self, view: View) -> Effort:
        return self.if_small if self.if_small and view.n_items <= SMALL else self


_MANY_STARTS = KMeansPlan(n_starts=8, sample_per_cluster=100, max_rounds=20, tolerance=0.002)
_FEW_STARTS = KMeansPlan(n_starts=2, sample_per_cluster=40, max_rounds=8, tolerance=0.01)
# Row labels are the answer.
FOR_ROWS = Effort(4.5, _MANY_STARTS, em_rounds=10, is_thorough=True)
# Column labels only have to be informative, and every fold needs its own.
FOR_COLUMNS = Effort(2.5, _FEW_STARTS, em_rounds=1, if_small=Effort(2.5, _MANY_STARTS, em_rounds=2))
# An eigenvector that is only just out of the noise converges slowly.
FOR_FAINT_STRUCTURE = Effort(13.0, _MANY_STARTS, em_rounds=2)


class Clusterer(ABC):
    """Labels one matrix at any K. It holds no matrix, so it is cheap to send to a worker and back.

    Args:
        largest_k: The largest K that is sure to be asked for. One embedding then serves them all.
    """

    def __init__(self, effort: Effort, seeds: Seeds, largest_k: int = 1) -> None:
        self.effort, self.seeds, self.largest_k = effort, seeds, largest_k
        self._found: dict[int, Array] = {}

    def labels(self, view: View, k: int) -> Array:
        """A label below `k` for each item."""
        if k == 1 or view.matrix.nnz == 0:
            return np.zeros(view.n_items, np.int32)
        if k not in self._found:
            self._found[k] = self._cluster(view, k, self.seeds.rng("labels", k))
        return self._found[k]

    @abstractmethod
    def _cluster(self, view: View, k: int, rng: Rng) -> Array: ...

    def hides_a_cluster(self, view: View, k: int) -> bool:
        """Whether there are signs of a (k + 1)th cluster that a quick search would miss."""
        return False

    def patterns(self, view: View, k: int) -> tuple[Array, Array] | None:
        """A table's `k` strongest patterns, as relative changes by item, and their sizes."""
        return None
