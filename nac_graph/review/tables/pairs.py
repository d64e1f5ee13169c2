"""The review of clusters that lie in one group without a gap, a pair of neighbours at a time.

The most closely linked pair whose border does not stand is merged, until none is left. Less is
asked than in the tree, since the user has reasons of their own to draw a border. If any of their
borders is substantial, the group holds several types, and a border need only be found again in
independent rows. Otherwise the group may be one cloud, and a border must also be clearly more than
a cut of that. A pair with too few rows to show either is left as it is.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from nac_graph._types import Array
from nac_graph.clustering.labels import parents_of
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.tables.borders import Border
from nac_graph.hierarchy.tables.embedded_group import CosineClassifier
from nac_graph.hierarchy.tables.touching import TouchingSearch, pairs_across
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
from nac_graph.split_tests.tables.separation import EXCESS_OF_A_PATH
from nac_graph.split_tests.tables.spacing import spacing_pvalue

_FEWEST_IN_A_PAIR = 30  # with fewer rows, halves are too small to find even a clear border again
_SMALL_PAIR = 150  # with fewer rows, types look like a chain, so a sharp border is left untested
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


class PairSearch:
    """`clusters` has that of each of the group's searched rows, from 0 without gaps."""

    def __init__(self, search: TouchingSearch, clusters: Array, alpha: float) -> None:
        self._search, self._clusters, self._alpha = search, clusters, alpha
        self._n = int(clusters.max()) + 1
        self._branches = Branch.leaves_of(np.arange(self._n))  # by cluster: the merger that has it
        self._first_mergers: dict[int, Evidence] = {}
        self._may_be_one_cloud = False

    def review(self) -> PairReview:
        search = self._search
        labels = search.merged(self._clusters, self._stands_or_is_recorded)
        if not search.has_substantial_border(labels):
            self._may_be_one_cloud = True
            labels = search.merged(labels, self._stands_or_is_recorded)
        pairs = search.neighbouring_pairs(labels)
        borders = {
            (a, b): self._evidence(search.border(labels == a, labels == b)) for a, b in pairs
        }

        groups = parents_of(self._clusters, labels)
        is_large = np.bincount(labels) >= FEWEST_IN_A_PART
        first_clusters = np.unique(groups, return_index=True)[1]
        mergers = {group: self._branches[first] for group, first in enumerate(first_clusters)}
        root = search.paris_tree(mergers, labels)
        for branch, sides in search.splits_above(root, mergers):
            across = [borders[pair] for pair in pairs_across(pairs, sides)]
            branch.evidence, branch.is_default = _weakest(across) or Evidence(UNTESTED), True

        by_cluster = [
            self._first_mergers.get(cluster) or _weakest_beside(group, borders, is_large)
            for cluster, group in enumerate(groups.tolist())
        ]
        voters = np.where(is_large, first_clusters, -1)[labels]
        classifier = search.group.classifier(voters) if is_large.sum() > 1 else None
        return PairReview(root, by_cluster, classifier)

    def _stands_or_is_recorded(self, border: Border) -> bool:
        """Whether it stands. If not, it is about to be merged, and that is recorded."""
        if (evidence := self._evidence(border)).verdict in _STANDING:
            return True
        first, second = (self._branches[self._clusters[mask.argmax()]] for mask in border.masks)
        merger = Branch.joining(first, second, 0.0, evidence)
        for cluster in merger.all_members().tolist():
            self._branches[cluster] = merger
            self._first_mergers.setdefault(cluster, evidence)
        return False

    def _evidence(self, border: Border) -> Evidence:
        """The p-value is for a gap, with Bonferroni's rule, unless the two touch."""
        group, n_rows, is_in = self._search.group, sum(border.sizes), border.is_in
        pvalue = spacing_pvalue(group.points[is_in], border.masks[1][is_in]) * (self._n - 1)
        if pvalue <= self._alpha and not border.goes_with_batch:
            return Evidence(DISTINCT, pvalue)
        if min(border.sizes) < FEWEST_IN_A_PART or n_rows < _FEWEST_IN_A_PAIR:
            return Evidence(UNTESTED)
        if border.goes_with_batch:
            return Evidence(CONFOUNDED, min(pvalue, 1.0))
        is_sharp = border.excess_lower_bound > EXCESS_OF_A_PATH  # no cloud has such a border
        stands = (
            border.is_clear if self._may_be_one_cloud and not is_sharp else border.is_found_again
        )
        if stands(self._alpha) and not group.is_trajectory:
            return Evidence(TOUCHING, border.pvalue)
        if (
            n_rows < _SMALL_PAIR
            and border.excess > EXCESS_OF_A_PATH
            and border.excess_lower_bound > 0
        ):
            return Evidence(UNTESTED)
        return Evidence(GRADIENT if self._sides_differ(border) else SAME, min(pvalue, 1.0))

    def _sides_differ(self, border: Border) -> bool:
        """Clusters fitted to noise differ in held-out scores too, but have no gradient."""
        _, scores, is_second = border.scores
        test = stats.mannwhitneyu(scores[is_second], scores[~is_second], alternative="greater")
        return bool(test.pvalue < _DIFFERENT_BELOW and border.pvalue <= self._alpha)


def _weakest_beside(
    group: int, borders: dict[tuple[int, int], Evidence], is_large: Array
) -> Evidence | None:
    """A few rows beside a large group, too few to test, say nothing about it."""
    beside = []
    for pair, evidence in borders.items():
        is_only_a_few = is_large[group] and not is_large[list(pair)].all()
        if group in pair and not (is_only_a_few and evidence.verdict == UNTESTED):
            beside.append(evidence)
    return _weakest(beside)


def _weakest(borders: list[Evidence]) -> Evidence | None:
    return min(borders, key=lambda e: (_STANDING.index(e.verdict), -e.pvalue), default=None)
