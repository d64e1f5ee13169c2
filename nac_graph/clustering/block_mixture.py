"""Rows judged by their totals in a few column clusters."""

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import Effort
from nac_graph.clustering.em import Mixture
from nac_graph.clustering.kmeans import kmeans
from nac_graph.clustering.merge_split import merge_and_split
from nac_graph.kernels.arrays import ratio

PRIOR_EDGES = 0.5  # added to every block, so that an empty one does not forbid an edge


class BlockMixture(Mixture):
    """Each table holds a multinomial draw for each row, with its cluster's shares."""

    def __init__(self, *tables: Array) -> None:
        self._tables = [table.astype(np.float64) for table in tables]

    def scores(self, memberships: Array) -> tuple[Array, float]:
        scores = np.zeros(memberships.shape)
        for table in self._tables:
            scores += table @ log_shares(memberships.T @ table).T
        return scores, 0.0

    def points(self) -> Array:
        """Roots of each row's shares, whose noise is about the same in every direction."""
        points = []
        for table in self._tables:
            smoothed = table + PRIOR_EDGES * ratio(table.sum(axis=0), table.sum())
            points.append(np.sqrt(ratio(smoothed, smoothed.sum(axis=1, keepdims=True))))
        return np.hstack(points)

    def mend(self, labels: Array, k: int, effort: Effort, rng: Rng) -> Array:
        """The labels after a merge and a split, or the same array if none gains."""
        points, fit = self.points(), self.fit(labels, k, effort.em_rounds)

        def cut(rows: Array, n: int) -> Array:
            return kmeans(points[rows], n, effort.kmeans, rng)

        mended = merge_and_split(self, fit, effort.em_rounds, cut)
        return labels if mended is fit else mended.labels


def log_shares(blocks: Array) -> Array:
    """The log of each block's share of its row of blocks."""
    smoothed = blocks + PRIOR_EDGES
    return np.log(smoothed / smoothed.sum(axis=1, keepdims=True))


def least_separation(blocks: list[Array], sizes: Array) -> float:
    """A floor under `closest_pair`, from block sums alone: as if no row were in doubt."""
    ahead = np.zeros((len(sizes), len(sizes)))
    for sums in blocks:
        scores = sums @ log_shares(sums).T
        ahead += np.diag(scores)[:, None] - scores
    both = np.maximum(sizes[:, None] + sizes, 1)
    lost = ahead * sizes / both + special.xlogy(sizes[:, None], sizes[:, None] / both)
    return float(((lost + lost.T) / both)[np.triu_indices(len(sizes), 1)].min())
