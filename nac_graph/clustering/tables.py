"""The clusterer for tables: k-means on singular vectors, and then EM for the rows."""

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.block_mixture import BlockMixture
from nac_graph.clustering.em import Mixture, Round
from nac_graph.clustering.embedding import Embedding, degree_embedding, regularised_scale, unit_rows
from nac_graph.clustering.kmeans import kmeans, kmeans_of_linked
from nac_graph.clustering.merge_split import closest_pair, merge_and_split
from nac_graph.clustering.residuals import residual_embedding
from nac_graph.clustering.row_mixture import RowMixture
from nac_graph.clustering.spectral import SpectralClusterer
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import compress, product


class TableClusterer(SpectralClusterer):
    _COUNTS_FROM_MEAN = 1.1  # of the stored values; below it, a graph with a few repeated edges
    _NOISE_MARGIN = 1.1  # the noise reaches a little above the last squared singular value
    _NOISE_WEIGHT = 0.02  # noise keeps this much, so that data without clusters can be divided
    MOST_ROUNDS = 6  # of EM column by column, where a round costs three products
    _CLEAR_FROM = 4.0  # log likelihood a row between the closest clusters; few are then in doubt

    @classmethod
    def holds_counts(cls, view: View) -> bool:
        return bool(view.row_totals.sum() > cls._COUNTS_FROM_MEAN * view.matrix.nnz)

    def _embed(self, view: View, width: int, rng: Rng) -> Embedding:
        embed = residual_embedding if self.holds_counts(view) else degree_embedding
        return embed(view, width, self.effort.n_products(view), rng)

    def points(self, view: View, k: int) -> Array:
        # The other side may have fewer clusters, and then some of these directions are noise.
        embedding = self.embedding(view, k)
        squares, noise = embedding.values[:k] ** 2, embedding.values[-1] ** 2
        least = self._NOISE_WEIGHT * noise
        signal = np.sqrt(np.maximum(squares - self._NOISE_MARGIN * noise, least))
        points = embedding.vectors[:, :k] * (signal / max(signal[0], 1e-20)).astype(np.float32)
        return unit_rows(points) if embedding.weights is None else points

    def patterns(self, view: View, k: int) -> tuple[Array, Array]:
        embedding = self.embedding(view, k)
        if embedding.weights is None:  # its first direction is the degrees themselves
            scale, chosen = regularised_scale(view.item_totals), slice(1, k + 1)
        else:
            scale, chosen = embedding.weights, slice(k)
        return embedding.vectors[:, chosen] * scale[:, None], embedding.values[chosen]

    def _cluster(self, view: View, k: int, rng: Rng) -> Array:
        points, weights = self.points(view, k), self.embedding(view, k).weights
        plan = self.effort.on(view).kmeans
        if weights is None:
            labels = kmeans_of_linked(points, view.item_totals > 0, k, plan, rng)
        else:
            labels = kmeans(points, k, plan, rng, weights)
        return labels if view.by_column else self.refine(view, labels, k, rng)

    @staticmethod
    def cost_of_a_cluster(view: View) -> float:
        """The log likelihood that one more set of column shares gains by chance."""
        return float(view.matrix.shape[1] / 2)

    def refine(self, view: View, labels: Array, k: int, rng: Rng) -> Array:
        """Fit each cluster's share of every column and then, if doubt remains, of column clusters.

        In sparse data a small cluster's shares of single columns are mostly noise, and its rows
        drift to a larger neighbour. The second fit is dropped if it loses what the first showed.
        """
        points, weights = self.points(view, k), self.embedding(view, k).weights
        plan = self.effort.on(view).kmeans

        def cut(rows: Array, n: int) -> Array:
            return kmeans(points[rows], n, plan, rng, None if weights is None else weights[rows])

        mixture = RowMixture(view.matrix, view.row_totals, labels, k, rng)
        n_rounds = min(self.effort.em_rounds, self.MOST_ROUNDS)
        fit = merge_and_split(mixture, mixture.fit(labels, k, n_rounds), n_rounds, cut)
        if mixture.is_overdispersed or closest_pair(fit)[0] > self._CLEAR_FROM:
            return fit.labels
        by_blocks = self._refine_by_blocks(view, fit.labels, k, rng)
        is_kept = mixture.fit(by_blocks, k, 1).evidence > fit.evidence - self.cost_of_a_cluster(
            view
        )
        return by_blocks if is_kept else fit.labels

    def _refine_by_blocks(self, view: View, labels: Array, k: int, rng: Rng) -> Array:
        effort, n_labels = self.effort, min(2 * k + 2, view.matrix.shape[1])
        by_column = BlockMixture(view.scatter(np.eye(k)[labels])).points()
        columns = kmeans(by_column, n_labels, effort.kmeans, rng)
        both_sides = _BothSides(view.matrix, np.eye(n_labels)[columns])
        labels = both_sides.fit(labels, k, effort.em_rounds).labels
        table = compress(view.matrix, both_sides.columns.argmax(axis=1), n_labels)
        labels = BlockMixture(table).mend(labels, k, effort, rng)
        return both_sides.fit(labels, k, effort.em_rounds).labels


class _BothSides(Mixture):
    """Rows judged against column clusters, which each round first fits to the rows' own."""

    settled_share = -1.0  # never, since the columns may still move while the rows stand still
    _ROUNDS_A_SIDE = 2  # the second needs no new product

    def __init__(self, matrix: Csr, columns: Array) -> None:
        self._matrix, self.columns = matrix, columns

    def step(self, memberships: Array, *, is_last: bool = False) -> Round:
        by_row_cluster = BlockMixture(product(self._matrix, memberships, transposed=True))
        self.columns = by_row_cluster.iterate(self.columns, self._ROUNDS_A_SIDE).memberships
        by_column_cluster = BlockMixture(product(self._matrix, self.columns))
        return by_column_cluster.iterate(memberships, self._ROUNDS_A_SIDE)
