"""The clusterer for graphs with many communities."""

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import Clusterer
from nac_graph.clustering.blocks import BlockCode
from nac_graph.clustering.description import Code
from nac_graph.clustering.planted import shortest_partition, with_k_clusters
from nac_graph.inputs.view import View
from nac_graph.runtime.workers import Workers


class ManyClusterer(Clusterer):
    """Local moves for large K, where eigenvectors are slow and leave clusters merged or split.

    Local moves find only assortative communities, so a spectral clusterer is their rival.
    """

    FEW = 14  # up to here the spectral clusterer seldom errs, and is quicker
    _RIVALLED_UP_TO = 32  # its time grows as K squared

    def __init__(self, spectral: Clusterer) -> None:
        super().__init__(spectral.effort, spectral.seeds, spectral.largest_k)
        self._spectral = spectral
        self._natural: Array | None = None

    def _cluster(self, view: View, k: int, rng: Rng) -> Array:
        if k <= self.FEW or k > view.n_items:
            return self._spectral.labels(view, k)
        code = Code(view)
        if self._natural is None:
            self._natural = shortest_partition(code, self.seeds.child("planted"), Workers(), 1)
        n_natural = int(self._natural.max()) + 1
        if n_natural == 1:
            return self._spectral.labels(view, k)
        planted = with_k_clusters(code, self._natural, k, rng)
        has_room = 3 * n_natural <= 2 * k  # for partners, which would double the count
        is_worth_it = self.effort.is_thorough or k <= 2 * self._RIVALLED_UP_TO
        if k > self._RIVALLED_UP_TO and not (has_room and is_worth_it):
            return planted
        return max(planted, self._spectral.labels(view, k), key=BlockCode(view, code).likelihood)

    def hides_a_cluster(self, view: View, k: int) -> bool:
        return k <= self._RIVALLED_UP_TO and self._spectral.hides_a_cluster(view, k)
