"""One split of the data: learn column labels from one part, and tabulate the other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.view import View
from nac_graph.fit_tests.hypothesis import Hypothesis
from nac_graph.fit_tests.moments import Moments
from nac_graph.fit_tests.overdispersed import ResidualTable
from nac_graph.fit_tests.pearson import GroupedTable
from nac_graph.fit_tests.splits import Split
from nac_graph.kernels.arrays import ratio, sum_by_group
from nac_graph.kernels.sparse import compress, select
from nac_graph.options import Options
from nac_graph.problem import Problem

_STAND_IN_EDGES = 10


@dataclass(frozen=True, eq=False)
class Tally:
    """What one direction of one split says about one partition.

    Attributes:
        rows: The rows that were tested.
        degrees: Their totals over the labelled columns.
        overall: The statistic over all column clusters, by row group.
        by_row: Each tested row's standardised part of it.
        pearson: Pearson's plain sum, for the paper's formula.
        aimed: The component along the extra column cluster, if there is one.
        column_scores: That direction as a unit vector over the columns.
    """

    rows: Array
    degrees: Array
    n_columns: int
    overall: Moments
    by_row: Array
    pearson: float = 0.0
    aimed: Moments | None = None
    column_scores: Array | None = None


def tally_split(
    problem: Problem, options: Options, split: Split, hypotheses: Sequence[Hypothesis]
) -> list[list[Tally]]:
    """For each hypothesis, a tally for each direction."""
    held_out = split.held_out(options.method, problem.n_rows)
    training = np.flatnonzero(~held_out)
    tested = training if options.method.startswith("fnac") else np.flatnonzero(held_out)
    columns = training if problem.is_square else np.arange(problem.matrix.shape[1])
    learnt = _learn_columns(problem, options, split, hypotheses, training, columns)
    # Cutting out the tested block pays when many hypotheses will compress it.
    blocks = [_Block(view, tested, columns, len(hypotheses) > 2) for view in problem.directions]
    return [
        [
            _tally(block, direction, options, hypothesis, labels)
            for direction, block in enumerate(blocks)
        ]
        for hypothesis, labels in zip(hypotheses, learnt, strict=True)
    ]


class _Block:
    """The tested rows of a matrix, against the columns that have labels."""

    def __init__(self, view: View, rows: Array, columns: Array, cut_out: bool) -> None:
        self.view, self.rows, self._columns = view, rows, columns
        self._matrix = select(view.matrix, rows, columns) if cut_out else None

    def spread(self, labels: Array) -> Array:
        """A label for every column of the whole matrix, and -1 for those outside the block."""
        spread = np.full(self.view.matrix.shape[1], -1, np.int32)
        spread[self._columns] = labels
        return spread

    def compress(self, labels: Array, n_labels: int) -> Array:
        if self._matrix is None:
            return compress(self.view.matrix, self.spread(labels), n_labels, self.rows)
        return compress(self._matrix, labels, n_labels)


def _learn_columns(
    problem: Problem,
    options: Options,
    split: Split,
    hypotheses: Sequence[Hypothesis],
    training: Array,
    columns: Array,
) -> list[Array]:
    seen = View(
        select(problem.matrix, training, columns), problem.kind, by_column=not problem.is_square
    )
    learnt = []
    for hypothesis in hypotheses:
        partition = hypothesis.partition
        if partition.column_labels is not None:
            learnt.append(partition.column_labels[columns])
        elif options.method == "fnac" and problem.is_square:
            learnt.append(partition.labels)
        elif hypothesis.hides_a_cluster:
            learnt.append(split.labeller.hidden_labels(seen, partition.k + 1))
        else:
            learnt.append(split.labeller.labels(seen, options.n_column_clusters(partition.k)))
    return learnt


def _tally(
    block: _Block, direction: int, options: Options, hypothesis: Hypothesis, learnt: Array
) -> Tally:
    k, labels, noise = hypothesis.partition.k, hypothesis.partition.labels, hypothesis.noise
    given, counts = hypothesis.partition.column_labels, hypothesis.counts[direction]
    n_labels = options.n_column_clusters(k) if given is None else int(given.max()) + 1
    view, rows, column_labels = block.view, block.rows, block.spread(learnt)
    compressed = block.compress(learnt, n_labels)
    degrees = compressed @ np.ones(n_labels)
    if options.degree_quantile:
        kept = _above_quantile(degrees, labels[rows], options.degree_quantile)
        rows, compressed, degrees = rows[kept], compressed[kept], degrees[kept]
    table: GroupedTable | ResidualTable
    owners = np.arange(k)
    pearson, (everybody, collisions) = 0.0, counts.by_cluster(column_labels, n_labels)
    if options.calibration == "asymptotic":
        table = GroupedTable(compressed, labels[rows], k)
        pearson = float(table.row_statistics().sum())
    elif noise.name == "overdispersed":
        weights = counts.precision_weights()
        table = ResidualTable(view.matrix[rows], labels[rows], k, column_labels, n_labels, weights)
    else:
        if (bands := hypothesis.bands[direction]) is not None:
            labels, owners, collisions = bands.of_rows, bands.owners, collisions[bands.owners]
            if bands.counts is not None:
                collisions = bands.counts.by_cluster(column_labels, n_labels)[1]
        table = GroupedTable(compressed, labels[rows], len(owners), collisions, noise.phi)
    overall, by_row = table.overall()
    overall = overall.grouped(owners, k)
    scores = None
    if options.method == "crossfit" and given is None:
        scores = _extra_direction(sum_by_group(table.column_totals, owners, k), everybody)
    if scores is None:
        return Tally(rows, degrees, n_labels, overall, by_row, pearson)
    by_column = np.append(scores, 0).astype(np.float32).take(column_labels)
    by_column *= np.sqrt(view.column_totals, dtype=np.float32)
    by_column /= np.linalg.norm(by_column)
    return Tally(
        rows, degrees, n_labels, overall, by_row, pearson, table.along(scores).total(), by_column
    )


def _above_quantile(degrees: Array, groups: Array, quantile: float) -> Array:
    kept = np.ones(len(degrees), bool)
    for group in np.unique(groups):
        members = groups == group
        kept[members] = degrees[members] >= np.quantile(degrees[members], quantile)
    return kept


def _extra_direction(held_out: Array, everybody: Array) -> Array | None:
    """Scores for the column clusters on which every row group has a mean of zero.

    K communities span only K of the K + 1 directions, so under the null every row has mean zero
    along the last, whichever community it is in. Wrong row labels then do no harm.
    """
    # A few edges' worth of the whole graph's shares stands in for a group absent from the fold.
    totals = held_out + _STAND_IN_EDGES * ratio(everybody, everybody.sum(axis=1, keepdims=True))
    used = held_out.sum(axis=0) > 0
    if used.sum() <= np.count_nonzero(held_out.sum(axis=1)):
        return None
    root = np.sqrt(totals[:, used].sum(axis=0) / totals.sum())
    scores = np.zeros(len(used))
    scores[used] = np.linalg.svd(totals[:, used] / root)[2][-1] / root
    return scores
