"""The clusterer for graphs: k-means on eigenvectors, and then pseudo-likelihood EM."""

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.block_mixture import log_shares
from nac_graph.clustering.em import Mixture
from nac_graph.clustering.embedding import Embedding, degree_embedding, unit_rows
from nac_graph.clustering.kmeans import kmeans_of_linked
from nac_graph.clustering.spectral import SpectralClusterer
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import multiply, one_hot
from nac_graph.kernels.dense import softmax
from nac_graph.kernels.sparse import padded_width
from nac_graph.kernels.tiles import repeated_product


class GraphClusterer(SpectralClusterer):
    def _embed(self, view: View, width: int, rng: Rng) -> Embedding:
        return degree_embedding(view, width, self.effort.n_products(view), rng)

    def points(self, view: View, k: int) -> Array:
        return unit_rows(super().points(view, k))

    def _cluster(self, view: View, k: int, rng: Rng) -> Array:
        effort = self.effort.on(view)
        labels = kmeans_of_linked(self.points(view, k), view.item_totals > 0, k, effort.kmeans, rng)
        return refine(view, labels, k, effort.em_rounds)


def refine(view: View, labels: Array, k: int, max_rounds: int) -> Array:
    """Reassign each node by how its edges spread over the clusters."""
    return _Neighbours(view, k, max_rounds).fit(labels, k, max_rounds).labels


class _Neighbours(Mixture):
    """Nodes judged by their neighbours' memberships, in padded float32 blocks.

    The memberships overwrite the scores, so its rounds have no evidence to compare.
    """

    def __init__(self, view: View, k: int, n_rounds: int) -> None:
        self._view, self._k = view, k
        self._gather = repeated_product(view.matrix) if n_rounds > 2 else view.gather

    def memberships(self, labels: Array, k: int) -> Array:
        return one_hot(labels, k)

    def scores(self, memberships: Array) -> tuple[Array, float]:
        view, counts = self._view, self._gather(memberships)
        blocks = (memberships.T @ counts)[: self._k, : self._k].astype(np.float64)
        scores = multiply(counts, self._padded(log_shares(blocks).T))
        if view.is_directed:
            scores += view.scatter(memberships) @ self._padded(log_shares(blocks.T).T)
        return scores, 0.0

    def posterior(self, scores: Array, memberships: Array, is_last: bool) -> tuple[Array, ...]:
        sizes = np.ones(len(scores), np.float32) @ memberships
        log_sizes = np.log(np.maximum(sizes, 1e-6))[: self._k]
        return softmax(scores, log_sizes, labels_only=is_last), scores, log_sizes

    def _padded(self, square: Array) -> Array:
        padded = np.zeros((padded_width(self._k),) * 2, np.float32)
        padded[: self._k, : self._k] = square
        return padded
