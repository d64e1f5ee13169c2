"""Clustering the rows of a table that come in batches."""

from collections.abc import Callable

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import Clusterer, Effort
from nac_graph.clustering.kmeans import kmeans
from nac_graph.clustering.space import WIDTH, Space
from nac_graph.fitting.batches import batch_factors
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import divided
from nac_graph.runtime.seeds import Seeds


class BatchedClusterer(Clusterer):
    """Any clusterer, on counts from which the batches' factors have been taken out.

    The factors are measured within K first clusters, or they would soak up a difference in the
    batches' composition.
    """

    def __init__(
        self, start: Callable[[Effort, Seeds, int], Clusterer], effort: Effort, seeds: Seeds
    ) -> None:
        super().__init__(effort, seeds)
        self._start = start
        self._points: Array | None = None

    def _cluster(self, view: View, k: int, rng: Rng) -> Array:
        if self._points is None:
            self._points = Space(view, WIDTH, self.seeds.rng("space")).points
        first, batches = kmeans(self._points, k, self.effort.kmeans, rng), view.row_batches
        levelled = divided(view.matrix, batch_factors(view.matrix, batches, first), batches)
        return self._start(self.effort, self.seeds, 1).labels(View(levelled, view.kind), k)
