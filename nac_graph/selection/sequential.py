"""Choosing K by testing one K after another."""

from collections.abc import Callable

from nac_graph.fit_tests.hypothesis import USUAL_LEVEL, Outcome, Partition
from nac_graph.fit_tests.method import FitTest
from nac_graph.inputs.problem import Problem


def default_level(problem: Problem, level: float) -> float:
    """`level`, or one over the number of possible edges if that is larger.

    A few dozen nodes cannot give evidence at 1e-6 however plain their communities are.
    """
    n_rows, n_columns = problem.shape
    n_pairs = n_rows * (n_columns - problem.is_square) / (2 if problem.is_symmetric else 1)
    return min(max(level, 1 / n_pairs), 0.01)


class Walk:
    """Remembers what it has tested, so that nothing is tested twice."""

    def __init__(self, tester: FitTest, alpha: float, capacity: int) -> None:
        self._tester, self._alpha, self._capacity = tester, alpha, capacity
        self._own: dict[int, tuple[Partition, Outcome]] = {}
        self._others: dict[int, Outcome] = {}
        self.tested: dict[int, tuple[Partition, Outcome]] = {}

    def own(self, k: int) -> tuple[Partition, Outcome]:
        """The clusterer's labels, and their test."""
        if k not in self._own:
            self._own[k] = self._tester.test_fitted(self._tester.partition(k))
            self.tested.setdefault(k, self._own[k])
        return self._own[k]

    def outcome(self, k: int) -> Outcome:
        return self.own(k)[1]

    def outcome_of(self, partition: Partition) -> Outcome:
        """The test of other labels. There is one such partition for each K."""
        if partition.k not in self._others:
            self._others[partition.k] = self._tester.test(partition)
        return self._others[partition.k]

    def try_instead(self, partition: Partition) -> None:
        """Let these labels stand for their K."""
        self.tested[partition.k] = partition, self.outcome_of(partition)

    def standing(self, k: int) -> Outcome:
        """The test of the labels that stand for this K: the clusterer's, unless others do."""
        return self.tested[k][1] if k in self.tested else self.outcome(k)

    def passes(self, k: int) -> bool:
        return self.standing(k).pvalue > self._alpha

    def up(self, ks: range, advance: Callable[[], object]) -> int | None:
        """The first K that fits, or None."""
        for k in ks:
            if self._fits(k):
                return k
            advance()
        return None

    def down(self, ks: range, advance: Callable[[], object]) -> int | None:
        """The last K that fits before the first that does not, from the top; or None."""
        for k in reversed(ks):
            if not self._fits(k):
                return None if k == ks[-1] else k + 1
            advance()
        return ks[0]

    def _fits(self, k: int) -> bool:
        if self.outcome(k).pvalue <= self._alpha:
            return False
        n_witnesses = self._tester.n_witnesses
        if not n_witnesses or k + n_witnesses > self._capacity:
            return True
        later = range(k, k + n_witnesses + 1)
        return any(self.outcome(witness).pvalue > USUAL_LEVEL for witness in later)
