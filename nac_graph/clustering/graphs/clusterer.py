"""The default clusterer of a graph: spectral for a few communities, and a local search for many."""

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import Clusterer, Effort
from nac_graph.clustering.graphs.covariate_partition import planted_partition
from nac_graph.clustering.graphs.faint import FaintClusterer
from nac_graph.clustering.graphs.full_block_model import FullBlockModel
from nac_graph.clustering.graphs.search import minimum_description_partition, with_k_clusters
from nac_graph.clustering.graphs.spectral_em import SpectralEmClusterer
from nac_graph.data import DataMatrix
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers


class GraphClusterer(Clusterer):
    """For large K, eigenvectors are slow and leave some communities merged and others split.

    The local search finds only assortative communities, so where it can be afforded the spectral
    labels are found too, and the likelier under the full block model win.
    """

    _FEW = 14  # up to here the spectral clusterer seldom errs, and is quicker
    _SPECTRAL_UP_TO = 32  # its time grows as K squared

    def __init__(self, effort: Effort, seeds: Seeds, largest_k: int = 1) -> None:
        super().__init__(effort, seeds, largest_k)
        spectral = FaintClusterer if effort.is_thorough else SpectralEmClusterer
        self._spectral = spectral(effort, seeds, largest_k)
        self._shortest: Array | None = None  # the partition with the shortest description

    def points(self, data: DataMatrix, k: int) -> Array:
        return SpectralEmClusterer(self.effort, self.seeds).points(data, k)

    def _cluster(self, data: DataMatrix, k: int, rng: Rng) -> Array:
        if k <= self._FEW or k > data.n_items:
            return self._spectral.labels(data, k)
        model = planted_partition(data)
        if self._shortest is None:
            seeds = self.seeds.child("planted")
            self._shortest = minimum_description_partition(model, seeds, Workers(), n_runs=1).labels
        if (n_found := int(self._shortest.max()) + 1) == 1:
            return self._spectral.labels(data, k)
        planted = with_k_clusters(model, self._shortest, k, rng)
        # Disassortative blocks pair up in a planted partition, which would leave it far short of K.
        may_be_paired = 3 * n_found <= 2 * k
        is_affordable = self.effort.is_thorough or k <= 2 * self._SPECTRAL_UP_TO
        if k > self._SPECTRAL_UP_TO and not (may_be_paired and is_affordable):
            return planted
        spectral = self._spectral.labels(data, k)
        return max(planted, spectral, key=FullBlockModel(model.data, model).log_likelihood)

    def has_faint_cluster(self, data: DataMatrix, k: int) -> bool:
        return k <= self._SPECTRAL_UP_TO and self._spectral.has_faint_cluster(data, k)

    def shows_many_clusters(self, data: DataMatrix) -> bool:
        return self._spectral.shows_many_clusters(data)
