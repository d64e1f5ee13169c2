"""The default test on a large table. Every row is tested, in two passes over the chunks.

The rows are dealt into two halves, and each is tested against column clusters that the other
half's part of the sketch gave. The shares come from all of a half's rows, so the order of the rows
and the size of the chunks do not matter.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.base import FOR_COLUMNS
from nac_graph.clustering.labels import by_size
from nac_graph.fit_tests.aim import N_GRADES
from nac_graph.fit_tests.explained import Structure, held_out_structure
from nac_graph.fit_tests.hypothesis import Hypothesis, Outcome, Partition
from nac_graph.fit_tests.methods.crossfit import Crossfit
from nac_graph.fit_tests.noise import Overdispersed
from nac_graph.fit_tests.overdispersed import Residuals, Shares, calibrated
from nac_graph.fit_tests.pooling import Pool
from nac_graph.fit_tests.splits import Fold, Split
from nac_graph.fit_tests.tally import Learnt, Tally, by_column, learn_columns
from nac_graph.fitting.batches import BatchSums, Strata
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.fitting.profiles import Profiles
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import divided
from nac_graph.runtime.passes import Summary

_MOST_COLUMN_CLUSTERS = 33  # a row's cost grows as their cube
MOST_CELLS = 1_000_000  # columns times the strata that are tested in one round of passes


class ChunkedCrossfit(Crossfit):
    @cached_property
    def _on_sketch(self) -> Crossfit:
        return Crossfit(self.problem.sketch, self.options, self.seeds, self.workers)

    @cached_property
    def splits(self) -> list[Split]:
        start, seeds = self.options.clustering.start, self.seeds.child("halves")
        return [Fold(seeds, start(self.problem, FOR_COLUMNS, seeds.child(n)), n, 2) for n in (0, 1)]

    def partition(self, k: int) -> Partition:
        """The sketch's clusters take in every row, and are fitted once more to all."""
        table = self.problem
        if k == 1:
            return Partition(1, np.zeros(table.n_rows, np.int32))
        first = self._on_sketch.test_fitted(self._on_sketch.partition(k))[0].labels
        sketch, n_batches = table.sketch, int(table.row_batches.max()) + 1
        sums = BatchSums.of(sketch.matrix, sketch.row_batches, first, n_batches, k)
        profiles, sizes = (
            Profiles(sketch.levelled, first, k, for_others=True),
            np.bincount(first, sketch.stands_for, k),
        )
        for _ in range(2):
            # The batches' factors are measured within these clusters, as in a smaller table.
            factors = sums.factors()
            shared = profiles.refitted(sums.levelled(factors)), sizes, factors
            (labels,), added = table.over_rows("Labelling", _likeliest, shared)
            sums, sizes = BatchSums(*added), np.bincount(labels, minlength=k)
        while (is_lost := np.bincount(labels, minlength=k)[first] == 0).any():
            labels[table.sketch_rows[is_lost]] = first[is_lost]
        return Partition(k, by_size(labels, k))

    def test_fitted(self, partition: Partition) -> tuple[Partition, Outcome]:
        return partition, self.test(partition)  # the second look was at the sketch

    def hypothesis(self, partition: Partition) -> Hypothesis:
        sketch, k, given = self.problem.sketch.levelled, partition.k, partition.column_labels
        labels = partition.labels[self.problem.sketch_rows]
        counts = GroupCounts.of(sketch.matrix, sketch.row_totals, labels, k)
        n_columns = min(k + 1, _MOST_COLUMN_CLUSTERS) if given is None else int(given.max()) + 1
        noise = Overdispersed.fit(self.problem, counts)
        return Hypothesis(partition, noise, (counts,), (), n_columns, given, given is None)

    def structure(self, partition: Partition) -> Structure:
        """From rows that are as likely to be drawn as any other."""
        table = self.problem
        stands_for: Any = table.sketch.stands_for
        even = np.flatnonzero(
            self.seeds.rng("even").random(len(stands_for)) < stands_for / stands_for.max()
        )
        rows = table.sketch_rows[even]
        own = replace(partition, labels=partition.labels[rows])
        found = held_out_structure(table.sketch.part(even), own, self.seeds.child("explained"))
        spread = np.zeros((3, table.n_rows))
        spread[:, rows] = found.left, found.whole, found.sizes
        return Structure(spread[0], spread[1], spread[2], found.is_clear)

    def pool(self, splits: list[Split], hypothesis: Hypothesis) -> Pool:
        table, partition = self.problem, hypothesis.partition
        halves = np.zeros(table.n_rows, np.int8)
        halves[splits[1].divide(table.n_rows)[1]] = 1
        learnt = [self._learn(split, halves, hypothesis) for split in splits]
        # Batch comes first, since a batch's rows mostly lie together in the file.
        strata = Strata.of(table.row_batches, partition.labels)
        found, step = np.empty((table.n_rows, 9)), max(MOST_CELLS // table.shape[1], 1)
        for first in range(0, len(strata), step):
            rows = np.flatnonzero((first <= strata.of_rows) & (strata.of_rows < first + step))
            by_row, count = (
                (strata.of_rows[rows] - first, halves[rows]),
                min(step, len(strata) - first),
            )
            sums = table.over_rows("Fitting", _counts, count, *by_row, rows=rows).sums
            model = _Model.of(GroupCounts(*sums), learnt, hypothesis.n_columns)
            (found[rows],) = table.over_rows(
                "Testing", _cumulants, model, *by_row, rows=rows
            ).by_row
        tallies = []
        for half, own in enumerate(learnt):
            rows = np.flatnonzero(halves == half)
            among, owners = (found[rows, 0], strata.of_rows[rows], len(strata)), strata.batches
            overall, parts = calibrated(found[rows, 1:5], *among)
            tally = Tally(
                rows, among[0], hypothesis.n_columns, overall.grouped(owners, partition.k), parts
            )
            if aim := own.aim:
                aimed = calibrated(found[rows, 5:], *among)[0].scaled(aim.suspicion[owners]).total()
                tally = replace(tally, aimed=aimed, aim=by_column(table, aim.grades, aim.scores))
            tallies.append([tally])
        return Pool(table, self.options, splits[0], tallies)

    def _learn(self, split: Split, halves: Array, hypothesis: Hypothesis) -> Learnt:
        table = self.problem
        training = np.flatnonzero(halves[table.sketch_rows] != split.fold)
        seen = View(table.sketch.levelled.matrix[training], table.kind, by_column=True)
        columns = np.arange(table.shape[1])
        return learn_columns(split, hypothesis, seen, table.sketch_rows[training], columns)


def _likeliest(shared: tuple[Profiles, Array, Array], part: Problem) -> Summary:
    profiles, sizes, factors = shared
    matrix = part.matrix if part.batches is None else divided(part.matrix, factors, part.batches)
    labels = (profiles.likelihoods(matrix) + np.log(sizes + 1e-9)).argmax(axis=1).astype(np.int32)
    sums = BatchSums.of(part.matrix, part.row_batches, labels, len(factors), len(sizes))
    return Summary((labels,), tuple(sums))


def _counts(n_strata: int, part: Problem, strata: Array, halves: Array) -> Summary:
    counts = GroupCounts.of(part.matrix, part.row_totals, 2 * strata + halves, 2 * n_strata)
    return Summary((), tuple(vars(counts).values()))


@dataclass(frozen=True, eq=False)
class _Model:
    """What the second pass needs. The larger tables are worked out where they are used."""

    sums: Array  # columns x strata, and within each the two halves
    weights: Array
    learnt: list[Learnt]
    n_columns: int

    @classmethod
    def of(cls, counts: GroupCounts, learnt: list[Learnt], n_columns: int) -> _Model:
        both = counts.joined(np.arange(counts.k) // 2, counts.k // 2)
        return cls(counts.sums, both.precision_weights, learnt, n_columns)

    @cached_property
    def statistics(self) -> list[list[tuple[Shares, Array]]]:
        """For each half, the shares and the kernels of the overall statistic, and of the aimed."""
        found = []
        for half, own in enumerate(self.learnt):
            shares = Shares(self.sums[:, half::2], self.weights, own.labels, self.n_columns)
            found.append([(shares, shares.overall())])
            if own.aim:
                shares = Shares(self.sums[:, half::2], self.weights, own.aim.grades, N_GRADES)
                found[-1].append((shares, shares.along(own.aim.scores)))
        return found


def _cumulants(model: _Model, part: Problem, strata: Array, halves: Array) -> Summary:
    """Rows x 9: the weighted total, and then the cumulants of each statistic."""
    found = np.zeros((part.n_rows, 9))
    for half, statistics in enumerate(model.statistics):
        block = part.matrix[rows := np.flatnonzero(halves == half)]
        for place, (shares, kernels) in enumerate(statistics):
            residuals = Residuals(block, strata[rows], shares)
            found[rows, 0] = residuals.degrees
            found[rows, 1 + 4 * place : 5 + 4 * place] = residuals.cumulants(kernels)
    return Summary((found,))
