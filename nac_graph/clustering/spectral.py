"""Clusterers that start from an embedding, and the paper's, which also ends there."""

from abc import abstractmethod

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import Clusterer, Effort
from nac_graph.clustering.embedding import Embedding, paper_embedding
from nac_graph.clustering.kmeans import KMeansPlan, kmeans
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import padded_width
from nac_graph.runtime.seeds import Seeds


class SpectralClusterer(Clusterer):
    """One embedding serves several K, so it is kept until a K needs another width."""

    keeps_all_embeddings = False
    _SPARE_DIRECTIONS = 2  # they show where the noise begins

    def __init__(self, effort: Effort, seeds: Seeds, largest_k: int = 1) -> None:
        super().__init__(effort, seeds, largest_k)
        self._embeddings: dict[int, Embedding] = {}

    def embedding(self, view: View, k: int) -> Embedding:
        """One with room for `k` clusters."""
        width = min(padded_width(max(k, self.largest_k) + self._SPARE_DIRECTIONS), view.n_items)
        if width not in self._embeddings:
            if not self.keeps_all_embeddings:
                self._embeddings.clear()
            self._embeddings[width] = self._embed(view, width, self.seeds.rng("embedding", width))
        return self._embeddings[width]

    def points(self, view: View, k: int) -> Array:
        """The coordinates in which it looks for `k` clusters."""
        return self.embedding(view, k).vectors[:, :k]

    @abstractmethod
    def _embed(self, view: View, width: int, rng: Rng) -> Embedding: ...


class PaperClusterer(SpectralClusterer):
    """Zhang and Amini's regularised spectral clustering. It always runs to convergence."""

    _KMEANS = KMeansPlan(20, sample_per_cluster=None, max_rounds=50, tolerance=0, spread=False)

    def _embed(self, view: View, width: int, rng: Rng) -> Embedding:
        return paper_embedding(view, width, rng)

    def _cluster(self, view: View, k: int, rng: Rng) -> Array:
        return kmeans(self.points(view, k), k, self._KMEANS, rng)
