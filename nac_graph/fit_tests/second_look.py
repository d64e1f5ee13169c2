"""Before K is rejected, other labels get a hearing: the fault may be the clusterer's.

K communities fit if any labels do, so the largest p-value of several is a valid one. Power is kept
by hearing only a few, and only those that explain the data about as well as the first.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.labels import by_size
from nac_graph.clustering.rivals import GraphRivals, TableRivals
from nac_graph.fit_tests.hypothesis import Outcome, Partition
from nac_graph.fit_tests.method import FitTest

_SUSPECT = 1.28, 20.0  # normal scores: from p = 0.1 to well past what wrong labels give
_MOST_SPARE = 2  # clusters
_JITTER = 1.0  # of the score, among labels that differ only in their doubtful rows


def second_look(
    tester: FitTest, partition: Partition, outcome: Outcome
) -> tuple[Partition, Outcome]:
    """The labels that fit best, and their test."""
    k, view = partition.k, tester.problem.levelled
    if k == 1 or not _is_suspect(outcome):
        return partition, outcome
    kind = GraphRivals if view.is_square else TableRivals
    rivals = kind(view, partition.labels, k, tester.seeds.rng("rivals", k))
    to_match = rivals.likelihood(partition.labels)

    def candidates() -> Iterator[Array]:
        for finer in range(k + 1, min(k + _MOST_SPARE, min(view.matrix.shape) // 2) + 1):
            yield rivals.from_finer(tester.partition(finer).labels)
        yield rivals.from_misfit(partition.labels, outcome.node_misfit)

    def admitted() -> Iterator[tuple[Array, float]]:
        """Each with how far it must lower the score."""
        for labels in candidates():
            if (gain := rivals.likelihood(labels) - to_match) >= -rivals.slack:
                yield labels, _JITTER * (gain <= 0)
        # A cluster that explains nothing may stand for a community that no search can find.
        if rivals.has_a_spare(partition.labels):
            yield rivals.with_misfits_apart(partition.labels, outcome.node_misfit), _JITTER

    record = {"statistic_of_first_labels": float(outcome.statistic)}
    for labels, margin in admitted():
        rival = replace(partition, labels=by_size(labels, k))
        if len(np.unique(labels)) < k or np.array_equal(rival.labels, partition.labels):
            continue
        own = tester.test(rival)
        if own.is_informative and own.statistic < outcome.statistic - margin:
            partition, outcome = rival, replace(own, diagnostics=own.diagnostics | record)
        if not _is_suspect(outcome):
            break
    return partition, outcome


def _is_suspect(outcome: Outcome) -> bool:
    return _SUSPECT[0] < outcome.statistic < _SUSPECT[1]
