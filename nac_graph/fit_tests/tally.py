"""One split of the data: learn column labels from one part, and tabulate the other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nac_graph._types import Array
from nac_graph.fit_tests.aim import N_GRADES, Aim, aim_at_pattern, extra_direction
from nac_graph.fit_tests.hypothesis import Hypothesis
from nac_graph.fit_tests.moments import Moments
from nac_graph.fit_tests.options import Options
from nac_graph.fit_tests.overdispersed import ResidualTable
from nac_graph.fit_tests.pearson import GroupedTable
from nac_graph.fit_tests.splits import Split
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View
from nac_graph.kernels.groups import sum_by_group
from nac_graph.kernels.sparse import compress, select


@dataclass(frozen=True, eq=False)
class Tally:
    """What one direction of one split says about one partition.

    Attributes:
        rows: The rows that were tested.
        degrees: Their totals over the labelled columns.
        overall: The statistic over all column clusters, by row group.
        by_row: Each tested row's standardised part of it.
        pearson: Pearson's plain sum, for the paper's formula.
        aimed: The aimed statistic, if there is one.
        aim: Its direction, as a unit vector over the columns.
        extra: The direction that the extra column cluster adds. In a graph it is the aim.
    """

    rows: Array
    degrees: Array
    n_columns: int
    overall: Moments
    by_row: Array
    pearson: float = 0.0
    aimed: Moments | None = None
    aim: Array | None = None
    extra: Array | None = None


def tally_split(
    problem: Problem, options: Options, split: Split, hypotheses: Sequence[Hypothesis]
) -> list[list[Tally]]:
    """For each hypothesis, a tally for each direction."""
    held_out = split.held_out(options.method, problem.n_rows)
    training = np.flatnonzero(~held_out)
    tested = training if options.method.startswith("fnac") else np.flatnonzero(held_out)
    columns = training if problem.is_square else np.arange(problem.matrix.shape[1])
    seen = View(
        select(problem.matrix, training, columns), problem.kind, by_column=not problem.is_square
    )
    learnt = [
        _learn_columns(options, split, hypothesis, seen, training)
        if hypothesis.partition.column_labels is None
        else _Learnt(hypothesis.partition.column_labels[columns])
        for hypothesis in hypotheses
    ]
    del seen  # it is most of the matrix over again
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


@dataclass(frozen=True, eq=False)
class _Learnt:
    """Column clusters, and for rectangular data maybe an aim of its own."""

    labels: Array
    aim: Aim | None = None


def _learn_columns(
    options: Options, split: Split, hypothesis: Hypothesis, seen: View, training: Array
) -> _Learnt:
    partition, labeller = hypothesis.partition, split.labeller
    n_labels = options.n_column_clusters(partition.k)
    if options.method == "fnac" and seen.is_square:
        return _Learnt(partition.labels)
    if hypothesis.hides_a_cluster:
        return _Learnt(labeller.hidden_labels(seen, n_labels))
    labels = labeller.labels(seen, n_labels)
    has_patterns = options.clusterer == "refined" and seen.by_column and seen.matrix.nnz > 0
    if not (hypothesis.is_aimed and has_patterns):
        return _Learnt(labels)
    counts = hypothesis.counts[0]
    weights = np.ones((len(labels), 1))
    if hypothesis.noise.name == "overdispersed":
        weights = counts.precision_weights(pooled=True)
    patterns, groups = labeller.patterns(seen, n_labels), partition.labels[training]
    return _Learnt(labels, aim_at_pattern(seen, groups, patterns, counts.sums, weights))


def _tally(
    block: _Block, direction: int, options: Options, hypothesis: Hypothesis, learnt: _Learnt
) -> Tally:
    k, labels = hypothesis.partition.k, hypothesis.partition.labels
    given = hypothesis.partition.column_labels
    n_labels = options.n_column_clusters(k) if given is None else int(given.max()) + 1
    rows, column_labels = block.rows, block.spread(learnt.labels)
    compressed = block.compress(learnt.labels, n_labels)
    degrees = compressed @ np.ones(n_labels)
    kept: Array | slice = slice(None)
    if options.degree_quantile:
        kept = _above_quantile(degrees, labels[rows], options.degree_quantile)
        rows, compressed, degrees = rows[kept], compressed[kept], degrees[kept]
    tabulate = partial(_tabulate, block.view, rows, direction, options, hypothesis)
    table, owners, everybody = tabulate(column_labels, compressed)
    pearson = 0.0
    if isinstance(table, GroupedTable) and options.calibration == "asymptotic":
        pearson = float(table.row_statistics().sum())
    overall, by_row = table.overall()
    tally = Tally(rows, degrees, n_labels, overall.grouped(owners, k), by_row, pearson)
    if options.method == "crossfit" and given is None:
        scores = extra_direction(sum_by_group(table.column_totals, owners, k), everybody)
        if scores is not None:
            extra = _by_column(block.view, column_labels, scores)
            tally = replace(tally, extra=extra, aim=extra, aimed=table.along(scores).total())
    if aim := learnt.aim:
        table = tabulate(aim.grades, block.compress(aim.grades, N_GRADES)[kept])[0]
        aimed = table.along(aim.scores).scaled(aim.suspicion[owners]).total()
        tally = replace(tally, aim=_by_column(block.view, aim.grades, aim.scores), aimed=aimed)
    return tally


def _by_column(view: View, column_labels: Array, scores: Array) -> Array:
    by_column = np.append(scores, 0).astype(np.float32).take(column_labels)
    by_column *= np.sqrt(view.column_totals, dtype=np.float32)
    return by_column / np.linalg.norm(by_column)


def _tabulate(
    view: View,
    rows: Array,
    direction: int,
    options: Options,
    hypothesis: Hypothesis,
    column_labels: Array,
    compressed: Array,
) -> tuple[GroupedTable | ResidualTable, Array, Array]:
    """The table that suits the noise, each of its groups' community, and the totals of all rows."""
    k, labels, noise = hypothesis.partition.k, hypothesis.partition.labels, hypothesis.noise
    counts, n_labels, owners = hypothesis.counts[direction], compressed.shape[1], np.arange(k)
    everybody, collisions = counts.by_cluster(column_labels, n_labels)
    if options.calibration == "asymptotic":
        return GroupedTable(compressed, labels[rows], k), owners, everybody
    if noise.name == "overdispersed":
        weights = counts.precision_weights()
        table = ResidualTable(view.matrix[rows], labels[rows], k, column_labels, n_labels, weights)
        return table, owners, everybody
    if (bands := hypothesis.bands[direction]) is not None:
        labels, owners, collisions = bands.of_rows, bands.owners, collisions[bands.owners]
        if bands.counts is not None:
            collisions = bands.counts.by_cluster(column_labels, n_labels)[1]
    grouped = GroupedTable(compressed, labels[rows], len(owners), collisions, noise.phi)
    return grouped, owners, everybody


def _above_quantile(degrees: Array, groups: Array, quantile: float) -> Array:
    kept = np.ones(len(degrees), bool)
    for group in np.unique(groups):
        members = groups == group
        kept[members] = degrees[members] >= np.quantile(degrees[members], quantile)
    return kept
