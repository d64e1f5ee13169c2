"""Clusterers that start from an embedding, and the paper's, which also ends there."""

from abc import abstractmethod

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import Clusterer, Effort
from nac_graph.clustering.embedding import Embedding, paper_embedding
from nac_graph.clustering.kmeans import KMeansPlan, kmeans
from nac_graph.data import DataMatrix
from nac_graph.kernels import padded_width
from nac_graph.runtime.seeds import Seeds


class SpectralClusterer(Clusterer):
    """One embedding serves several K, so it is kept until a K needs another width."""

    _SPARE_DIRECTIONS = 2  # they show where the noise begins

    def __init__(self, effort: Effort, seeds: Seeds, largest_k: int = 1) -> None:
        super().__init__(effort, seeds, largest_k)
        self._embeddings: dict[int, Embedding] = {}

    def embedding(self, data: DataMatrix, k: int) -> Embedding:
        """One with room for `k` clusters."""
        width = min(padded_width(max(k, self.largest_k) + self._SPARE_DIRECTIONS), data.n_items)
        if width not in self._embeddings:
            if not self.effort.is_thorough:  # which may go back down in K
                self._embeddings.clear()
            self._embeddings[width] = self._embed(data, width, self.seeds.rng("embedding", width))
        return self._embeddings[width]

    def points(self, data: DataMatrix, k: int) -> Array:
        return self.embedding(data, k).vectors[:, :k]

    @abstractmethod
    def _embed(self, data: DataMatrix, width: int, rng: Rng) -> Embedding: ...


class PaperClusterer(SpectralClusterer):
    """Zhang and Amini's regularised spectral clustering. It always runs to convergence."""

    _KMEANS = KMeansPlan(20, sample_per_cluster=None, max_rounds=50, tolerance=0, plus_plus=False)

    def _embed(self, data: DataMatrix, width: int, rng: Rng) -> Embedding:
        return paper_embedding(data.corrected, width, rng)

    def _cluster(self, data: DataMatrix, k: int, rng: Rng) -> Array:
        return kmeans(self.points(data, k), k, self._KMEANS, rng)
