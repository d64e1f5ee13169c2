"""How well resamples find a graph's communities again, and which of them that makes distinct."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from nac_graph._types import Array
from nac_graph.clustering.labels import best_in_each, membership_matrix
from nac_graph.hierarchy.graphs.resamples import Resample
from nac_graph.kernels import ratio

VALID, STABLE = 0.75, 0.85  # Hennig's bars for a valid cluster, and for a highly stable one
VERY_STABLE = 0.95
# The range of the bar for a distinct community. It is higher, since doubtful nodes count little.
_LOWEST_BAR, _HIGHEST_BAR = 0.9, 0.99


class Matches:
    """The clusters of a partition, laid over all the groups that the resamples found.

    A cluster's *stability* is its Jaccard index with its best match in a resample, averaged over
    them (Hennig 2007). The index of two sets is `J(A, B) = |A and B| / |A or B|`. The match B may
    be a community of the resample, or a coarser group. It scores the lesser of `J(A, B)` and
    `J(not A, not B)`, or a cluster that holds most of the graph would be stable wherever it ended.

    A node whose label has the probability p counts `(2p - 1)**2`, and next to nothing below a half.
    A node that could lie on either side says nothing about where a border is.
    """

    def __init__(self, labels: Array, resamples: Sequence[Resample], probabilities: Array) -> None:
        self._labels, self._resamples = labels, resamples
        weights = np.maximum(2 * probabilities - 1, 0.01) ** 2
        tables = [
            sparse.csr_array((weights, (labels, resample.labels))) @ resample.groups
            for resample in resamples
        ]
        self._shared = sparse.hstack(tables, "csr")  # clusters x the groups of all resamples
        self._sizes, self._group_sizes = np.bincount(labels, weights), self._shared.sum(axis=0)
        self._widths = [table.shape[1] for table in tables]

    def stabilities(self, unions: Array | None = None) -> Array:
        """Of the clusters, or of the `unions`, which has a label for each cluster."""
        scores, _ = self._best(np.arange(len(self._sizes)) if unions is None else unions)
        return scores.mean(axis=1).clip(0, 1)

    def shares_kept(self) -> Array:
        """For each node, the share of the resamples in which it is in its cluster's best match.

        Where the match is very close, all nodes count as kept. Only those in doubt anyway have
        moved, and their probabilities already say so.
        """
        scores, matches = self._best(np.arange(len(self._sizes)))
        matches, labels = matches - np.cumsum([0, *self._widths[:-1]]), self._labels
        kept = [
            np.maximum(resample.groups[resample.labels, groups[labels]], is_close[labels])
            for resample, groups, is_close in zip(
                self._resamples, matches.T, scores.T >= VERY_STABLE, strict=True
            )
        ]
        return np.mean(kept, axis=0)

    def _best(self, unions: Array) -> tuple[Array, Array]:
        """Unions x resamples: the highest score, and the group that has it."""
        shared, n_resamples = (membership_matrix(unions) @ self._shared).tocoo(), len(self._widths)
        sizes, total, both = np.bincount(unions, self._sizes), self._sizes.sum(), shared.data
        either = sizes[shared.row] + self._group_sizes[shared.col] - both
        scores = np.minimum(both / either, ratio(total - either, total - both))
        resamples = np.repeat(np.arange(n_resamples), self._widths)[shared.col]
        best = best_in_each(shared.row * n_resamples + resamples, scores).reshape(-1, n_resamples)
        return scores[best], shared.col[best]


def are_stable(stabilities: Array, sizes: Array) -> Array:
    """Which clusters are more stable than chance would make one among so many.

    Chance gaps make a few of the arbitrary regions of a geometric graph stable. So the bar falls
    from 0.99 to 0.9 in proportion to the share of the nodes whose clusters clear it,
    as in the step-up rule of Benjamini and Hochberg (1995). It is a rule, and has no error rate.
    """
    order = np.argsort(-stabilities, kind="stable")
    bars = _HIGHEST_BAR - (_HIGHEST_BAR - _LOWEST_BAR) * sizes[order].cumsum() / sizes.sum()
    return stabilities >= bars[stabilities[order] >= bars].min(initial=_HIGHEST_BAR)
