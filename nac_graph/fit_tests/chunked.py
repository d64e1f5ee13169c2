"""The default test on a large table. Every row is tested, in two passes over the chunks.

The rows are dealt into two folds, and each is tested against column clusters that the other fold's
part of the sketch gave. The first pass fits the shares to all of a fold's rows, so the order of the
rows and the size of the chunks do not matter. The second gives each row's term of the statistic in
`overdispersed.py`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.base import FOR_COLUMNS
from nac_graph.clustering.labels import by_size
from nac_graph.data import Dataset
from nac_graph.fit_tests.contrasts import N_BINS
from nac_graph.fit_tests.explained import Structure, held_out_structure
from nac_graph.fit_tests.fold_statistics import (
    FoldStatistics,
    LearntColumns,
    learn_columns,
    unit_vector,
)
from nac_graph.fit_tests.hypothesis import Hypothesis, Outcome, Partition
from nac_graph.fit_tests.methods.crossfit import Crossfit
from nac_graph.fit_tests.noise import Overdispersed
from nac_graph.fit_tests.overdispersed import (
    ROW_TERMS,
    ColumnShares,
    Residuals,
    combine_rows,
    contrast_kernels,
    pearson_kernels,
)
from nac_graph.fit_tests.pooling import PooledFolds
from nac_graph.fit_tests.sample_splits import Fold, SampleSplit
from nac_graph.fitting import BatchSums, GroupCounts, TableModel, cross_classify
from nac_graph.fitting.labelling import label_all_rows
from nac_graph.runtime.passes import Summary

_MOST_COLUMN_CLUSTERS = 33  # a row's cost grows as their cube
MOST_CELLS = 1_000_000  # columns times the strata that are tested in one round of passes


class ChunkedCrossfit(Crossfit):
    @cached_property
    def _on_sketch(self) -> Crossfit:
        return Crossfit(self.dataset.sketch, self.options, self.seeds, self.workers)

    @cached_property
    def splits(self) -> list[SampleSplit]:
        start, seeds = self.options.clustering.start, self.seeds.child("halves")
        return [Fold(seeds, start(FOR_COLUMNS, seeds.child(fold), 1), fold, 2) for fold in (0, 1)]

    def partition(self, k: int) -> Partition:
        """The sketch's clusters take in every row, and are fitted once more to all."""
        table, sketch = self.dataset, self.dataset.sketch
        if k == 1:
            return Partition(1, np.zeros(table.n_rows, np.int32))
        of_sketch = self._on_sketch.test_fitted(self._on_sketch.partition(k))[0].labels
        model = TableModel(sketch.corrected, of_sketch, k)
        sums = BatchSums.of(sketch, of_sketch, k, table.n_batches)
        for _ in range(2):
            # The batch factors are measured within these clusters, as in a smaller table.
            model.fit_shares(sums.corrected(factors := sums.factors()))
            labels, _, sums = label_all_rows(table, model, factors)
            model.cluster_sizes = np.bincount(labels, minlength=k)
        while (is_lost := np.bincount(labels, minlength=k)[of_sketch] == 0).any():
            labels[table.sketch_rows[is_lost]] = of_sketch[is_lost]
        return Partition(k, by_size(labels, k))

    def test_fitted(self, partition: Partition) -> tuple[Partition, Outcome]:
        return partition, self.test(partition)  # other labels were tried on the sketch

    def is_decisively_rejected(self, k: int) -> bool:
        return False  # a pass over the chunks serves both folds, so one alone saves nothing

    def hypothesis(self, partition: Partition) -> Hypothesis:
        table, k, given = self.dataset, partition.k, partition.column_labels
        labels = partition.labels[table.sketch_rows]
        counts = GroupCounts.of(table.sketch.corrected, labels, k)
        n_columns = min(k + 1, _MOST_COLUMN_CLUSTERS) if given is None else int(given.max()) + 1
        noise = Overdispersed.fit(table, counts)
        return Hypothesis(partition, noise, (counts,), (), n_columns, given, given is None)

    def structure(self, partition: Partition) -> Structure:
        """From a part of the sketch in which every row of the table is equally likely."""
        sample, rows = self.dataset.even_sample(self.seeds.rng("even"))
        found = held_out_structure(sample, partition.labels[rows], self.seeds.child("explained"))
        return replace(found, rows=rows[found.rows])

    def pool(self, splits: list[SampleSplit], hypothesis: Hypothesis) -> PooledFolds:
        table, labels = self.dataset, hypothesis.partition.labels
        folds = np.zeros(table.n_rows, np.int8)
        folds[splits[1].divide(table.n_rows)[1]] = 1
        on_sketch = replace(hypothesis, partition=Partition(0, labels[table.sketch_rows]))
        learnt = []
        for split in splits:
            training = np.flatnonzero(folds[table.sketch_rows] != split.fold)
            learnt += learn_columns(table.sketch, training, split, [on_sketch])
        # Batch comes first, since a batch's rows mostly lie together in the file.
        strata = cross_classify(table.row_batches, labels)[0]
        clusters = labels[np.unique(strata, return_index=True)[1]]
        terms, by_fold = self._row_terms(strata, folds, learnt, hypothesis.n_columns), []
        for fold, (_, _, contrast) in enumerate(learnt):
            rows = np.flatnonzero(folds == fold)
            by_stratum, by_row = combine_rows(terms[rows, 0], strata[rows], len(clusters))
            overall = by_stratum.grouped(clusters, hypothesis.partition.k)
            statistics = FoldStatistics(rows, terms["size"][rows, 0], overall, by_row)
            if contrast:
                by_stratum = combine_rows(terms[rows, 1], strata[rows], len(clusters))[0]
                statistics.contrast = by_stratum.scaled(contrast.group_weights[clusters]).total()
                statistics.contrast_vector = unit_vector(table, contrast.bins, contrast.scores)
            by_fold.append([statistics])
        return PooledFolds(table, self.options, hypothesis, splits[0], by_fold)

    def _row_terms(
        self, strata: Array, folds: Array, learnt: list[LearntColumns], n_columns: int
    ) -> Array:
        """Rows x 2: the terms of the overall and the contrast statistic, some strata at a time."""
        table, n_strata = self.dataset, int(strata.max()) + 1
        terms, step = np.empty((table.n_rows, 2), ROW_TERMS), max(MOST_CELLS // table.shape[1], 1)
        for first in range(0, n_strata, step):
            rows = np.flatnonzero((first <= strata) & (strata < first + step))
            by_row, count = (strata[rows] - first, folds[rows]), min(step, n_strata - first)
            counts = GroupCounts(*table.over_rows("Fitting", _sums, count, *by_row, rows=rows).sums)
            precisions = counts.merged(np.arange(2 * count) // 2, count).precisions
            null = _FittedNull(counts.sums, precisions, learnt, n_columns)
            terms[rows] = table.over_rows("Testing", _terms, null, *by_row, rows=rows).by_row[0]
        return terms


@dataclass(frozen=True, eq=False)
class _FittedNull:
    """What the second pass needs. The larger tables are worked out where they are used."""

    sums: Array  # columns x strata, and within each the two folds
    precisions: Array
    learnt: list[LearntColumns]
    n_columns: int

    @cached_property
    def statistics(self) -> dict[tuple[int, int], tuple[ColumnShares, Array]]:
        """The shares and the kernels, by fold and statistic."""
        found = {}
        for fold, (labels, _, contrast) in enumerate(self.learnt):
            shares = ColumnShares(self.sums[:, fold::2], self.precisions, labels, self.n_columns)
            found[fold, 0] = shares, pearson_kernels(shares.of_clusters)
            if contrast:
                shares = ColumnShares(self.sums[:, fold::2], self.precisions, contrast.bins, N_BINS)
                found[fold, 1] = shares, contrast_kernels(shares.of_clusters, contrast.scores)
        return found


def _sums(n_strata: int, chunk: Dataset, strata: Array, folds: Array) -> Summary:
    counts = GroupCounts.of(chunk, 2 * strata + folds, 2 * n_strata)
    return Summary((), tuple(vars(counts).values()))


def _terms(null: _FittedNull, chunk: Dataset, strata: Array, folds: Array) -> Summary:
    terms = np.zeros((chunk.n_rows, 2), ROW_TERMS)
    matrices = [chunk.matrix[folds == fold] for fold in (0, 1)]
    for (fold, statistic), (shares, kernels) in null.statistics.items():
        residuals = Residuals(matrices[fold], strata[folds == fold], shares)
        terms[folds == fold, statistic] = residuals.row_terms(kernels)
    return Summary((terms,))
