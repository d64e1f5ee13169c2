"""Choosing a graph's K by the test where the test can tell, and by the tree where it cannot."""

from collections.abc import Callable
from functools import cached_property

from nac_graph.fit_tests.hypothesis import Partition
from nac_graph.hierarchy.tree import Tree
from nac_graph.selection.sequential import USUAL_LEVEL, Walk

_BEFORE_THE_TREE = 8  # these K cost about as much as the tree
# Falls of the statistic from K - 1 to K. As the test loses power, it sinks by about 1 at each K.
_STEP, _CLIFF = 3.0, 8.0


class Choice:
    """The tree is grown only if the test leaves room for doubt.

    Args:
        ks: The K that may be tested in turn. The tree may point beyond them.
        most: The largest K that may be the answer.
    """

    def __init__(self, walk: Walk, ks: range, most: int, grow: Callable[[], Tree]) -> None:
        self._walk, self._ks, self._most, self._grow = walk, ks, most, grow

    @cached_property
    def tree(self) -> Tree:
        return self._grow()

    @property
    def cut(self) -> int:
        """The tree's K, within the bounds."""
        return max(min(self.tree.k, self._most), self._ks[0])

    def up(self, advance: Callable[[], object]) -> int | None:
        """The K that fits, or None."""
        k = self._walk.up(self._ks[:_BEFORE_THE_TREE], advance)
        if k is None and self.cut <= self._ks[-1]:
            k = self._walk.up(self._ks[_BEFORE_THE_TREE:], advance)
        return self._settle(k)

    def down(self, advance: Callable[[], object]) -> int | None:
        return self._settle(self._walk.down(self._ks, advance))

    def _settle(self, k: int | None) -> int | None:
        if k is not None and self._stands(k):
            return k
        cut = self.cut
        passes = self._test_cut(cut) and k is None and cut == self.tree.k > self._ks[0]
        if cut <= self._ks[-1]:  # the walk did not accept it, so a narrow escape is not enough
            passes &= self._walk.tested[cut][1].pvalue > USUAL_LEVEL
        return cut if passes and not self._test_cut(cut - 1) else None

    def _stands(self, k: int) -> bool:
        """Whether `k` passed because it fits, and not because the test had no power left."""
        outcome = self._walk.outcome(k)
        if k > self._ks[0]:
            fall = self._walk.outcome(k - 1).statistic - outcome.statistic
        else:
            fall = _CLIFF if k == 1 else _STEP  # the walk has nothing to compare it with
        if fall >= _CLIFF and outcome.pvalue > USUAL_LEVEL and outcome.is_informative:
            return True
        if k < self.tree.k and not self.tree.is_faint:
            return False  # more communities describe the graph better than chance could
        return fall >= _STEP or k == self.tree.k == 2  # no slow sinking can lead to 2

    def _test_cut(self, k: int) -> bool:
        """Whether the tree's own labels pass. Past its leaves, the clusterer's stand in."""
        cuts = self.tree.cuts
        if k <= cuts.n_leaves:
            self._walk.try_instead(Partition(k, cuts.labels_at(k)))
        return self._walk.passes(k)
