"""Choosing K by the test where the test can tell, and by the tree where it cannot."""

from collections.abc import Callable
from functools import cached_property

from nac_graph.fit_tests.hypothesis import USUAL_LEVEL, Partition
from nac_graph.hierarchy.tree import Tree
from nac_graph.inputs.problem import Problem
from nac_graph.selection.continuum import are_slices
from nac_graph.selection.sequential import Walk

# A graph's first K cost about as much as its tree. A table's share one embedding.
_BEFORE_THE_TREE = {True: 8, False: 5}
_HOPELESS = 10.0  # a normal score, of a p-value below 1e-23
# Falls of the statistic from K - 1 to K. As the test loses power, it sinks by about 1 at each K.
_STEP, _CLIFF = 3.0, 8.0


class Choice:
    """The tree is grown only if the test leaves room for doubt.

    Args:
        ks: The K that may be tested in turn. The tree may point beyond them.
        most: The largest K that may be the answer.
        may_skip: Whether K that have no hope of fitting may be left out.
    """

    def __init__(
        self,
        problem: Problem,
        walk: Walk,
        ks: range,
        most: int,
        may_skip: bool,
        grow: Callable[[], Tree],
    ) -> None:
        self._problem, self._may_skip = problem, may_skip
        self.walked = ks  # less any that were left out
        self._walk, self._ks, self._most, self._grow = walk, ks, most, grow
        self._cuts_tested: set[int] = set()

    @cached_property
    def tree(self) -> Tree:
        return self._grow()

    @property
    def cut(self) -> int:
        """The tree's K, within the bounds."""
        return max(min(self.tree.k, self._most), self._ks[0])

    def up(self, advance: Callable[[], object]) -> int | None:
        """The K that fits, or None."""
        first = self._ks[: _BEFORE_THE_TREE[self._problem.is_square]]
        k, rest = self._walk.up(first, advance), self._ks[len(first) :]
        if k is None and rest:
            if self._may_skip and self._needs_more_than(rest[-1]):
                self.walked = first
            elif self.cut <= rest[-1]:
                if self._may_skip and self._problem.sketch is not self._problem:
                    # Each K costs passes over the whole table, and none below the cut is taken.
                    self.walked, rest = first, range(max(self.cut - 1, rest[0]), rest[-1] + 1)
                k = self._walk.up(rest, advance)
        return self._settle(k)

    def _needs_more_than(self, k: int) -> bool:
        """Whether it is plain that no K up to this one fits."""
        if self.cut > k:
            return True
        if self._problem.is_square:
            return self.tree.cuts.n_leaves > k
        # A table's leaves may be slices. But if any K fits, so does every larger one.
        of_cut = self._walk.outcome_of(
            Partition(self.tree.k, self.tree.cuts.labels_at(self.tree.k))
        )
        return of_cut.statistic > _HOPELESS and self._walk.outcome(k).statistic > _HOPELESS

    def down(self, advance: Callable[[], object]) -> int | None:
        return self._settle(self._walk.down(self._ks, advance))

    def _settle(self, k: int | None) -> int | None:
        """Set the walk's `k` beside the tree. If nothing fits, the cut has been tested."""
        if k and not self._problem.is_square and k < self.cut:
            k = None  # the test compares within batches, so it misses types that share none
        if k and self._fall(k) >= _CLIFF and self._walk.outcome(k).pvalue > USUAL_LEVEL:
            return k
        tree = self.tree
        if k and k < tree.k and not tree.is_faint:
            k = None  # more communities save nats, so it passed for want of power
        else:
            # A table's leaves are slices of gradients.
            finest = tree.cuts.n_leaves if self._problem.is_square else tree.k
            for own in sorted({tree.k, finest}):
                if self._ks[0] < own <= (k - 1 if k else self._most) and self._cut_fits(own):
                    return own
        if k and are_slices(self._problem, self._walk.tested[k][0], tree.k):
            k = None
        if k and (self._fall(k) >= _STEP or k == tree.k == 2):  # no slow sinking leads to 2
            return k
        self._test_cut(self.cut)
        return None

    def _fall(self, k: int) -> float:
        if k == self._ks[0]:
            return _STEP  # there is nothing to compare it with
        return self._walk.standing(k - 1).statistic - self._walk.standing(k).statistic

    def _cut_fits(self, k: int) -> bool:
        # Where the walk has not accepted this K, a narrow escape is not enough.
        level = USUAL_LEVEL if k in self._ks else 0
        passes = self._test_cut(k) and self._walk.tested[k][1].pvalue > level
        return passes and not self._test_cut(k - 1) and self._fall(k) >= _STEP

    def _test_cut(self, k: int) -> bool:
        """Whether the tree's own labels pass. Past its leaves, the clusterer's stand in."""
        cuts = self.tree.cuts
        if k <= cuts.n_leaves and k not in self._cuts_tested:
            self._cuts_tested.add(k)
            self._walk.try_instead(Partition(k, cuts.labels_at(k)))
        return self._walk.passes(k)
