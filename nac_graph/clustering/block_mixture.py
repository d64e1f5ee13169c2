"""Rows judged by their totals in a few column clusters."""

from __future__ import annotations

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.effort import Effort
from nac_graph.clustering.kmeans import kmeans
from nac_graph.clustering.merge_split import ALIKE_BELOW, merge_and_split
from nac_graph.clustering.mixture import Mixture, with_priors
from nac_graph.clustering.refinement import PRIOR_EDGES, refine
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import one_hot, ratio


class BlockMixture(Mixture):
    """Each table holds a multinomial draw for each row, with its cluster's shares."""

    def __init__(self, *tables: Array) -> None:
        self._tables = [table.astype(np.float64) for table in tables]

    def scores(self, memberships: Array) -> tuple[Array, float]:
        scores = np.zeros(memberships.shape)
        for table in self._tables:
            blocks = memberships.T @ table + PRIOR_EDGES
            scores += table @ np.log(blocks / blocks.sum(axis=1, keepdims=True)).T
        return scores, 0.0

    def reassign(self, memberships: Array) -> Array:
        """The memberships after two rounds of EM."""
        for _ in range(2):
            joint = with_priors(self.scores(memberships)[0], memberships)
            memberships = special.softmax(joint, axis=1)
        return memberships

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


def mend_graph(view: View, labels: Array, k: int, effort: Effort, rng: Rng) -> Array:
    """Merge and split a graph's communities, judging nodes by their edges into each of them."""
    members = one_hot(labels, k)
    tables = [view.gather(members), *([view.scatter(members)] if view.kind == "directed" else [])]
    blocks = [(members.T @ table)[:k, :k].astype(np.float64) for table in tables]
    if k < 3 or _least_separation(blocks, np.bincount(labels, minlength=k)) > ALIKE_BELOW:
        return labels
    mended = BlockMixture(*(table[:, :k] for table in tables)).mend(labels, k, effort, rng)
    return labels if mended is labels else refine(view, mended, k, effort.em_rounds)


def _least_separation(blocks: list[Array], sizes: Array) -> float:
    """A floor under `closest_pair`, from block sums alone: as if no row were in doubt."""
    ahead = np.zeros((len(sizes), len(sizes)))
    for sums in blocks:
        logs = np.log((sums + PRIOR_EDGES) / (sums + PRIOR_EDGES).sum(axis=1, keepdims=True))
        scores = sums @ logs.T
        ahead += np.diag(scores)[:, None] - scores
    both = np.maximum(sizes[:, None] + sizes, 1)
    lost = ahead * sizes / both + special.xlogy(sizes[:, None], sizes[:, None] / both)
    return float(((lost + lost.T) / both)[np.triu_indices(len(sizes), 1)].min())
