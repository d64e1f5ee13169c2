"""The rule of `select_k`: the test's K where the test singles it out, and otherwise the tree's.

1. Take the smallest K that fits. Its *drop* is how far the statistic falls from K - 1 to K.
2. It is the answer if the tree's default cut has the same K.
3. It is also the answer if the drop is at least 3 and the tree has at most K leaves. In a table,
   the default cut must then have K - 1 groups.
4. It is also the answer if the drop is at least 8 and its p-value is above 0.05. In a table, the
   default cut must then have at most K groups.
5. Otherwise the answer is the tree's default cut.

A test that is only losing power sinks by about 1 at each K. Slices of a table's continuum can lower
it by more, but it takes several of them, or the tree finds further leaves. A table always needs its
tree, since the test compares rows within batches, and so misses types that share none.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from nac_graph.clustering.labels import renumbered
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL, Outcome, Partition
from nac_graph.fitting.cumulants import DECISIVE_SCORE
from nac_graph.hierarchy.specks import are_specks
from nac_graph.hierarchy.tree import Tree
from nac_graph.selection.sequential import SequentialTests
from nac_graph.split_tests.evidence import DISTINCT, GRADIENT

_LARGE_DROP, _CLEAR_DROP = 3.0, 8.0
_PLAINLY_REJECTED = 1e-3


class Policy(NamedTuple):
    """How the rule differs between graphs and tables."""

    most_above_cut: float  # how many more communities than the tree's a large drop may give
    needs_tree: bool  # even after a clear drop
    n_first_ks: int  # that cost about as much as the tree, and so may be tested before it
    differing: tuple[str, ...]  # the verdicts on a split whose sides no one block can hold


FOR_GRAPHS = Policy(
    most_above_cut=inf, needs_tree=False, n_first_ks=8, differing=(DISTINCT, GRADIENT)
)
FOR_TABLES = Policy(most_above_cut=1, needs_tree=True, n_first_ks=5, differing=(DISTINCT,))


@dataclass(eq=False)
class SelectionRule:
    """The tree is grown only if it is needed.

    Attributes:
        ks: The K that are tested in turn. `up` shortens it if it skips some.
        k_max: The largest K that may be the answer. The tree may point beyond `ks`.
    """

    tests: SequentialTests
    policy: Policy
    ks: range
    k_max: int
    grow_tree: Callable[[], Tree]
    _cut_tests: dict[int, tuple[Partition, Outcome]] = field(default_factory=dict)

    @cached_property
    def tree(self) -> Tree:
        return self.grow_tree()

    @property
    def tree_k(self) -> int:
        """The K of the default cut, within the bounds."""
        return max(min(self.tree.k, self.k_max), self.ks[0])

    def decide(self, k: int | None) -> int | None:
        """The K to report as a fit, given the smallest that fits. None means the tree's cut."""
        if k is not None and self._accepts(k):
            return k
        self._report_cut(self.tree_k)
        # The tree's K may be the smallest that fits, if it was skipped or has better labels.
        is_candidate = self.ks[0] < self.tree.k <= (k - 1 if k else self.k_max)
        if not (is_candidate and self.tests.fits(self.tree.k)):
            return None
        self._report_cut(self.tree.k - 1)
        is_fewest = self.tests.outcome(self.tree.k - 1).pvalue <= self.tests.alpha
        return self.tree.k if is_fewest else None

    def has_caveat(self, k: int) -> bool:
        """Whether a graph's tree has these `k` too, and finds some to be specks or not distinct.

        A small graph can pass the test at K for want of power. A clear drop needs no such check.
        """
        labels = self.tests.reported[k][0].labels
        has_specks = bool(are_specks(np.bincount(renumbered(labels))).any())
        if k == 1 or (self._has_clear_drop(k) and not has_specks) or self.tree.k != k:
            return False
        findings = self.tree.findings
        return findings is not None and (has_specks or set(findings.verdicts) != {DISTINCT})

    def _drop(self, k: int) -> float:
        if k == self.ks[0]:
            return 0.0
        return self.tests.outcome(k - 1).statistic - self.tests.outcome(k).statistic

    def _has_clear_drop(self, k: int) -> bool:
        return self._drop(k) >= _CLEAR_DROP and self.tests.outcome(k).pvalue > USUAL_LEVEL

    def _accepts(self, k: int) -> bool:
        drop, is_clear = self._drop(k), self._has_clear_drop(k)
        if is_clear and not self.policy.needs_tree:
            return True
        # Faint communities rest on the tree's own tests at 0.05, which must not overrule `alpha`.
        tree = self.tree
        n_communities, n_leaves = (1, 1) if tree.is_faint else (tree.k, tree.cuts.n_leaves)
        if k >= n_communities and (is_clear or k in (self.ks[0], tree.k)):
            return True
        return n_leaves <= k <= tree.k + self.policy.most_above_cut and drop >= _LARGE_DROP

    def up(self, advance: Callable[[], object], may_skip: bool) -> int | None:
        """The smallest K that fits, or None. If it `may_skip`, hopeless K are left out."""
        first, rest = self.ks[: self.policy.n_first_ks], self.ks[self.policy.n_first_ks :]
        if may_skip and rest and self._expects_tree() and self._are_too_few(rest[-1]):
            return self.first_only()
        if (k := self.tests.up(first, advance)) or not rest:
            return k
        if may_skip and self._are_too_few(rest[-1]):
            self.ks = first
            return None
        if may_skip and (dataset := self.tests.tester.dataset).sketch is not dataset:
            # Each K costs passes over a large table, and none below the tree's would be accepted.
            self.ks, rest = first, range(max(self.tree_k - 1, rest[0]), rest[-1] + 1)
        return self.tests.up(rest, advance) if self.tree_k <= rest[-1] else None

    def is_hopeless(self) -> bool:
        """Whether the tree's cut and the largest K are both rejected, so that no K need be tried.

        A K other than the tree's is accepted only if it leaves little misfit, and then so would
        every larger K.
        """
        if self.tree_k != self.tree.k or self.tree.k >= self.ks[-1]:
            return False
        if self._test_of_cut(self.tree.k)[1].pvalue > self.tests.alpha:
            return False
        if self.tests.tester.is_decisively_rejected(self.ks[-1]):
            return True
        return self.tests.outcome(self.ks[-1]).pvalue < _PLAINLY_REJECTED

    def first_only(self) -> int | None:
        """As `up`, but only the first K is tested."""
        self.ks = self.ks[:1]
        return self.tests.up(self.ks, lambda: None)

    def _expects_tree(self) -> bool:
        """Whether the tree will probably be needed, and so may as well come before the first K."""
        tester = self.tests.tester
        return self.policy.needs_tree or tester.row_clusterer.shows_many_clusters(tester.dataset)

    def _are_too_few(self, k: int) -> bool:
        """Whether plainly no K up to this one fits. If any did, so would every larger one."""
        n_different = 1 + sum(
            split.verdict in self.policy.differing for split in self.tree.evidence
        )
        if max(self.tree_k, n_different) > k:
            return True
        if self._test_of_cut(self.tree.k)[1].statistic <= DECISIVE_SCORE:
            return False
        if k not in self.tests.reported and self.tests.tester.is_decisively_rejected(k):
            return True
        return self.tests.outcome(k).statistic > DECISIVE_SCORE

    def _report_cut(self, k: int) -> None:
        """Let the tree's labels stand for this K. Past its leaves, the clusterer's do."""
        is_cut = k <= self.tree.cuts.n_leaves
        self.tests.reported[k] = self._test_of_cut(k) if is_cut else self.tests.fitted(k)

    def _test_of_cut(self, k: int) -> tuple[Partition, Outcome]:
        if k not in self._cut_tests:
            partition = Partition(k, self.tree.cuts.labels_at(k))
            self._cut_tests[k] = partition, self.tests.tester.test(partition)
        return self._cut_tests[k]
