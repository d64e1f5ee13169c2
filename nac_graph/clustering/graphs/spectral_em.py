"""Spectral clustering of a graph, refined by pseudo-likelihood EM and split-and-merge moves."""

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.em import Mixture, MixtureFit
from nac_graph.clustering.embedding import Embedding, degree_embedding, unit_rows
from nac_graph.clustering.kmeans import kmeans_of_nonempty
from nac_graph.clustering.multinomial_mixture import MultinomialMixture
from nac_graph.clustering.spectral import SpectralClusterer
from nac_graph.clustering.split_merge import ALIKE_BELOW
from nac_graph.data import DataMatrix
from nac_graph.fitting import log_shares
from nac_graph.fitting.covariate_model import MOST_COMMUNITIES, CovariateModel
from nac_graph.kernels import multiply, one_hot, padded_width
from nac_graph.kernels.products import repeated_product


class SpectralEmClusterer(SpectralClusterer):
    """k-means on the unit rows of the leading eigenvectors, and then EM."""

    def _embed(self, data: DataMatrix, width: int, rng: Rng) -> Embedding:
        return degree_embedding(data, width, self.effort.n_products(data), rng)

    def points(self, data: DataMatrix, k: int) -> Array:
        return unit_rows(super().points(data, k))

    def _cluster(self, data: DataMatrix, k: int, rng: Rng) -> Array:
        effort, points = self.effort, self.points(data, k)
        labels = kmeans_of_nonempty(points, data.item_totals > 0, k, effort.kmeans, rng)
        if data.pair_factors is not None and k <= MOST_COMMUNITIES:
            model = CovariateModel(data, labels, k, refitted=effort.is_thorough)
            return model.relabel(effort.em_rounds)
        labels = pseudo_likelihood_em(data, labels, k, effort.em_rounds)
        if not effort.is_thorough or k < 3:
            return labels
        members = one_hot(labels, k)
        tables = [direction.times(members) for direction in data.directions]
        blocks = [(members.T @ table)[:k, :k].astype(np.float64) for table in tables]
        if least_merger_loss(blocks, np.bincount(labels, minlength=k)) > ALIKE_BELOW:
            return labels
        mixture = MultinomialMixture(*(table[:, :k] for table in tables))
        moved = mixture.split_and_merge(labels, k, effort, rng)
        return labels if moved is labels else pseudo_likelihood_em(data, moved, k, effort.em_rounds)


def least_merger_loss(blocks: list[Array], sizes: Array) -> float:
    """A cheap floor under `closest_pair`, from block sums alone: as if no node were in doubt."""
    leads = np.zeros((len(sizes),) * 2)  # of a cluster's score in itself over that in another
    for sums in blocks:
        scores = sums @ log_shares(sums).T
        leads += np.diag(scores)[:, None] - scores
    both = np.maximum(sizes[:, None] + sizes, 1)
    lost = leads * sizes / both + special.xlogy(sizes[:, None], sizes[:, None] / both)
    return float(((lost + lost.T) / both)[np.triu_indices(len(sizes), 1)].min())


def pseudo_likelihood_em(data: DataMatrix, labels: Array, k: int, max_rounds: int) -> Array:
    """Relabel each node by how its edges spread over the clusters (Amini and others 2013).

    Given its degree, a node's edges to the K clusters are taken for a multinomial draw, with the
    shares of its own cluster. Each round adds them up again, by the neighbours' responsibilities.
    """
    if data.pair_factors is not None and k <= MOST_COMMUNITIES:
        return CovariateModel(data, labels, k, refitted=False).relabel(max_rounds)
    return _PseudoLikelihood(data.corrected, k, max_rounds).fit(labels, k, max_rounds).labels


class _PseudoLikelihood(Mixture):
    """It works on padded float32 blocks, in place. So its fits have no likelihood to compare."""

    _ROWS_AT_ONCE = 8192  # so that each step finds the last one's values in the cache
    _NEGLIGIBLE = -12.0  # log odds, below which a probability is taken for zero

    def __init__(self, data: DataMatrix, k: int, n_rounds: int) -> None:
        self._data, self._k = data, k
        self._times = repeated_product(data.matrix) if n_rounds > 2 else data.times

    def _one_hot(self, labels: Array, k: int) -> Array:
        return one_hot(labels, k)

    def step(self, responsibilities: Array, *, is_last: bool = False) -> MixtureFit:
        k, counts = self._k, self._times(responsibilities)
        blocks = (responsibilities.T @ counts)[:k, :k].astype(np.float64)
        scores = multiply(counts, self._padded(log_shares(blocks).T))
        if self._data.is_directed:
            in_counts = self._data.transposed_times(responsibilities)
            scores += in_counts @ self._padded(log_shares(blocks.T).T)
        sizes = np.ones(len(scores), np.float32) @ responsibilities
        log_sizes, labels = np.log(np.maximum(sizes, 1e-6))[:k], np.empty(len(scores), np.int32)
        countdown = np.arange(k, 0, -1, dtype=np.min_scalar_type(k))[:, None]
        for start in range(0, len(scores), self._ROWS_AT_ONCE):
            rows = slice(start, start + self._ROWS_AT_ONCE)
            odds = np.add(scores[rows, :k].T, log_sizes[:, None], order="C")  # short rows are slow
            odds -= odds.max(axis=0)
            labels[rows] = k - ((odds == 0) * countdown).max(axis=0)  # argmax, but quicker
            if not is_last:
                odds = np.exp(odds.clip(self._NEGLIGIBLE)) * (odds > self._NEGLIGIBLE)
                scores[rows, :k] = (odds / odds.sum(axis=0)).T
        return MixtureFit(labels, scores, scores, 0.0, log_sizes)

    def _padded(self, square: Array) -> Array:
        padded = np.zeros((padded_width(self._k),) * 2, np.float32)
        padded[: self._k, : self._k] = square
        return padded
