"""Before K is rejected, other labels are tested: the fault may be the clusterer's.

K communities fit if any labels do, so the largest p-value of several is a valid one. Power is kept
by testing at most three, and only those that explain the data about as well as the first.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.candidates import CandidatePartitions
from nac_graph.clustering.labels import by_size
from nac_graph.fit_tests.hypothesis import Outcome, Partition
from nac_graph.fit_tests.method import FitTest

_SUSPECT = 1.28, 20.0  # normal scores: from p = 0.1 to well past what wrong labels give
_JITTER = 1.0  # of the score, among labels that differ only in their doubtful rows


def retest_with_candidates(
    tester: FitTest, family: type[CandidatePartitions], first: Partition, first_outcome: Outcome
) -> tuple[Partition, Outcome]:
    """The labels that fit best, and their test."""
    k, data, best, outcome = first.k, tester.dataset, first, first_outcome
    if k == 1 or not _is_suspect(outcome):
        return best, outcome
    candidates = family.of(data, first.labels, k, tester.seeds.rng("rivals", k))
    to_match = candidates.log_likelihood(first.labels)

    def admitted() -> Iterator[tuple[Array, float]]:
        """Each with how far it must lower the score: not at all, if it is the likelier."""
        for finer in range(k + 1, min(k + 2, min(data.shape) // 2) + 1):
            labels = candidates.from_finer(tester.partition(finer).labels)
            if (gain := candidates.log_likelihood(labels) - to_match) >= -candidates.slack:
                yield labels, 0.0 if gain > 0 else _JITTER
        moved = candidates.with_spare_cluster_moved(best.labels, outcome.node_misfit)
        if moved is not None:
            yield moved, _JITTER

    for labels, margin in admitted():
        candidate = replace(first, labels=by_size(labels, k))
        if len(np.unique(labels)) < k or np.array_equal(candidate.labels, best.labels):
            continue
        retested = tester.test(candidate)
        if retested.is_informative and retested.statistic < outcome.statistic - margin:
            best, outcome = candidate, retested
            outcome.diagnostics["statistic_of_first_labels"] = float(first_outcome.statistic)
        if not _is_suspect(outcome):
            break
    return best, outcome


def _is_suspect(outcome: Outcome) -> bool:
    return _SUSPECT[0] < outcome.statistic < _SUSPECT[1]
