"""One split of the sample: learn column labels from one part, and test the other against them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.data import DataMatrix, Dataset
from nac_graph.fit_tests.contrasts import N_BINS, ColumnContrast, null_vector, unexplained_contrast
from nac_graph.fit_tests.hypothesis import Hypothesis
from nac_graph.fit_tests.noise import Poisson
from nac_graph.fit_tests.offsets import offset_statistic
from nac_graph.fit_tests.options import Options
from nac_graph.fit_tests.pearson import PearsonStatistic
from nac_graph.fit_tests.sample_splits import SampleSplit
from nac_graph.fitting import Cumulants
from nac_graph.kernels import compress, sum_by_group


@dataclass(eq=False)
class FoldStatistics:
    """What one direction of one fold says about one partition."""

    rows: Array  # those that were tested
    degrees: Array  # their totals over the labelled columns
    overall: Cumulants  # the statistic over all column clusters, by row cluster
    by_row: Array  # each tested row's standardised term of it
    pearson: float = 0.0  # Pearson's plain sum, for the paper's formula
    contrast: Cumulants | None = None  # the contrast statistic, if there is one
    contrast_vector: Array | None = None  # its direction, as a unit vector over the columns
    extra_vector: Array | None = None  # likewise, the direction that the extra column cluster adds


class LearntColumns(NamedTuple):
    """What the training rows say about the columns."""

    labels: Array  # -1 for a column that they cannot label
    is_cross_fitted: bool = False  # whether other folds learn their own too
    contrast: ColumnContrast | None = None


class HeldOut(NamedTuple):
    """The tested rows of one of `Dataset.directions`."""

    direction: int
    rows: Array
    matrix: Csr
    degrees: Array  # over the labelled columns


def fold_statistics(
    dataset: Dataset, options: Options, split: SampleSplit, hypotheses: Sequence[Hypothesis]
) -> list[list[FoldStatistics]]:
    """For each hypothesis, the statistics in each direction."""
    training_rows, rows = split.divide(dataset.n_rows)
    learnt = learn_columns(dataset, training_rows, split, hypotheses)
    held_out, rows = [], rows[hypotheses[0].partition.labels[rows] >= 0]
    for direction, data in enumerate(dataset.directions):
        matrix = data.tested[rows]
        degrees = compress(matrix, np.minimum(learnt[0].labels, 0), 1)[:, 0]
        held_out.append(HeldOut(direction, rows, matrix, degrees))
    return [
        [_test_rows(dataset, options, hypothesis, columns, tested) for tested in held_out]
        for hypothesis, columns in zip(hypotheses, learnt, strict=True)
    ]


def learn_columns(
    dataset: Dataset, rows: Array, split: SampleSplit, hypotheses: Sequence[Hypothesis]
) -> list[LearntColumns]:
    """For each hypothesis, the column clusters and any contrast, from these rows alone."""
    (training, columns), learnt = dataset.training_set(rows), []
    for hypothesis in hypotheses:
        labels, contrast = np.full(dataset.shape[1], -1, np.int32), None
        if (fixed := hypothesis.fixed_columns) is None:
            labels[columns] = split.clusterer.labels(training, hypothesis.n_columns)
        else:
            labels[columns] = fixed[columns]
        is_wanted = hypothesis.wants_contrast and training.matrix.nnz > 0
        if is_wanted and (patterns := split.clusterer.patterns(training, hypothesis.n_columns)):
            counts, groups = hypothesis.counts[0], hypothesis.partition.labels[rows]
            weights = hypothesis.noise.column_weights(counts)
            contrast = unexplained_contrast(training, groups, patterns, counts.sums, weights)
        learnt.append(LearntColumns(labels, fixed is None and split.n_folds > 1, contrast))
    return learnt


def _test_rows(
    dataset: Dataset, options: Options, hypothesis: Hypothesis, learnt: LearntColumns, held: HeldOut
) -> FoldStatistics:
    (direction, rows, matrix, degrees), partition = held, hypothesis.partition
    if options.degree_quantile:
        is_kept = _is_above_quantile(degrees, partition.labels[rows], options.degree_quantile)
        rows, matrix, degrees = rows[is_kept], matrix[is_kept], degrees[is_kept]
    data, strata = dataset.directions[direction], hypothesis.strata[direction]
    noise = Poisson(1.0) if options.calibration.is_asymptotic else hypothesis.noise
    statistic_for = partial(noise.statistic, matrix, strata.of_rows[rows], strata)
    if offsets := hypothesis.offsets:
        statistic_for = partial(offset_statistic, offsets, direction, rows, matrix, strata)
    statistic = statistic_for(learnt.labels, hypothesis.n_columns)
    by_stratum, by_row = statistic.overall()
    clusters = np.minimum(strata.clusters, partition.k - 1)  # unlabelled nodes' strata are empty
    fold = FoldStatistics(rows, degrees, by_stratum.grouped(clusters, partition.k), by_row)
    if isinstance(statistic, PearsonStatistic):
        fold.pearson = float(statistic.row_statistics.sum())
    if learnt.is_cross_fitted:
        in_fold = sum_by_group(statistic.column_totals, clusters, partition.k)
        in_all = hypothesis.counts[direction].totals(learnt.labels, hypothesis.n_columns)[
            : partition.k
        ]
        if (scores := null_vector(in_fold, in_all)) is not None:
            fold.contrast = statistic.along(scores).total()
            fold.contrast_vector = fold.extra_vector = unit_vector(data, learnt.labels, scores)
    if contrast := learnt.contrast:  # a table's own takes the place of the null vector
        by_stratum = statistic_for(contrast.bins, N_BINS).along(contrast.scores)
        fold.contrast = by_stratum.scaled(contrast.group_weights[strata.clusters]).total()
        fold.contrast_vector = unit_vector(data, contrast.bins, contrast.scores)
    return fold


def unit_vector(data: DataMatrix, column_labels: Array, scores: Array) -> Array:
    """Scores for the column clusters as a unit vector over the columns, in Pearson's metric."""
    vector = np.append(scores, 0).astype(np.float32).take(column_labels)
    vector *= np.sqrt(data.column_totals, dtype=np.float32)
    return vector / np.linalg.norm(vector)


def _is_above_quantile(degrees: Array, labels: Array, quantile: float) -> Array:
    """The paper's filter: whether each degree reaches that quantile of its cluster's."""
    least = np.zeros(labels.max(initial=0) + 1)
    for cluster in np.unique(labels):
        least[cluster] = np.quantile(degrees[labels == cluster], quantile)
    return degrees >= least[labels]
