"""The review of clusters that lie in one group without a gap, a pair of neighbours at a time.

The most closely linked pair whose border does not stand is merged, until none is left. Less is asked
than in the tree, since the user has reasons of their own to draw a border. If any of their borders
is substantial, the group holds several types, and a border need only be found again in independent
rows. Otherwise it may be one cloud, and a border must also be clearly more than a cut of that. A pair
with too few rows to show either is left as it is.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from nac_graph._types import Array
from nac_graph.clustering.labels import parents_of
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.tables.embedded_group import CosineClassifier
from nac_graph.hierarchy.tables.touching import Border, TouchingSearch, pairs_across
from nac_graph.review.tables.guided import FEWEST_IN_A_PART
from nac_graph.split_tests.evidence import (
    CONFOUNDED,
    DISTINCT,
    GRADIENT,
    SAME,
    TOUCHING,
    UNTESTED,
    Evidence,
)
from nac_graph.split_tests.tables.spacing import spacing_pvalue

_FEWEST_IN_A_PAIR = 30  # with fewer rows, halves are too small to find even a clear border again
_STANDING = UNTESTED, TOUCHING, DISTINCT  # from the weakest on
_DIFFERENT_BELOW = 0.001  # the p-value from which held-out scores differ between the sides


class PairReview(NamedTuple):
    """What became of the clusters of one group.

    Attributes:
        root: A tree with a leaf for each cluster. A split `is_default` if it stands.
        by_cluster: The evidence on its merger, or else on its weakest border. None if that says
            nothing about it.
        classifier: It votes for the first cluster of each merged group that is large enough, or is
            None if there are not two such.
    """

    root: Branch
    by_cluster: list[Evidence | None]
    classifier: CosineClassifier | None


def review_pairs(search: TouchingSearch, clusters: Array, alpha: float) -> PairReview:
    """`clusters` has that of each searched row, from 0 without gaps."""
    n = int(clusters.max()) + 1
    judge, branches = _Judge(search, alpha, n), Branch.leaves_of(np.arange(n))
    by_cluster: list[Evidence | None] = [None] * n

    def stands(border: Border) -> bool:
        if (evidence := judge.evidence(border)).verdict in _STANDING:
            return True
        first, second = (branches[clusters[mask.argmax()]] for mask in border.masks)
        for cluster in (union := Branch.joining(first, second, 0.0, evidence)).all_members():
            branches[cluster], by_cluster[cluster] = union, by_cluster[cluster] or evidence
        return False

    labels = search.merged(clusters, stands)
    if not search.has_substantial_border(labels):
        judge.may_be_one_cloud = True
        labels = search.merged(labels, stands)
    groups, is_large = parents_of(clusters, labels), np.bincount(labels) >= FEWEST_IN_A_PART
    firsts, pairs = np.unique(groups, return_index=True)[1], search.neighbouring_pairs(labels)
    borders = {(a, b): judge.evidence(search.border(labels == a, labels == b)) for a, b in pairs}
    for cluster, group in enumerate(groups.tolist()):
        beside = [
            evidence
            for pair, evidence in borders.items()
            # A few rows beside a large cluster, too few to test, say nothing about it.
            if group in pair
            and (is_large[list(pair)].all() or not is_large[group] or evidence.verdict != UNTESTED)
        ]
        by_cluster[cluster] = by_cluster[cluster] or _weakest(beside)

    ends = {group: branches[first] for group, first in enumerate(firsts)}
    root = search.paris_tree(ends, labels)
    for branch, sides in search.splits_above(root, ends):
        across = [borders[pair] for pair in pairs_across(pairs, sides)]
        branch.evidence, branch.is_default = _weakest(across) or Evidence(UNTESTED), True
    voters = np.where(is_large, firsts, -1)[labels]
    return PairReview(
        root, by_cluster, search.group.classifier(voters) if is_large.sum() > 1 else None
    )


class _Judge:
    def __init__(self, search: TouchingSearch, alpha: float, n_clusters: int) -> None:
        self._search, self._alpha, self._n_borders = search, alpha, n_clusters - 1
        self.may_be_one_cloud = False

    def evidence(self, border: Border) -> Evidence:
        """The p-value is for a gap, unless the two touch."""
        first, second = border.masks
        sizes, is_in = (first.sum(), second.sum()), first | second
        pvalue = spacing_pvalue(self._search.group.points[is_in], second[is_in]) * self._n_borders
        if pvalue <= self._alpha and not border.goes_with_batch:
            return Evidence(DISTINCT, pvalue)
        if min(sizes) < FEWEST_IN_A_PART or sum(sizes) < _FEWEST_IN_A_PAIR:
            return Evidence(UNTESTED)
        stands = border.is_clear if self.may_be_one_cloud else border.is_found_again
        if stands(self._alpha) and not self._search.is_trajectory:
            return Evidence(TOUCHING, border.pvalue)
        return Evidence(self._why_not(border), min(pvalue, 1.0))

    def _why_not(self, border: Border) -> str:
        """Clusters fitted to noise differ in held-out scores too, but have no gradient."""
        if border.goes_with_batch:
            return CONFOUNDED
        _, scores, is_second = border.scores
        test = stats.mannwhitneyu(scores[is_second], scores[~is_second], alternative="greater")
        return GRADIENT if test.pvalue < _DIFFERENT_BELOW and border.pvalue <= self._alpha else SAME


def _weakest(borders: list[Evidence]) -> Evidence | None:
    return min(borders, key=lambda e: (_STANDING.index(e.verdict), -e.pvalue), default=None)
