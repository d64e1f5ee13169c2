"""One split of the data: learn column labels from one part, and tabulate the other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nac_graph._types import Array
from nac_graph.fit_tests.aim import N_GRADES, Aim, aim_at_pattern, extra_direction
from nac_graph.fit_tests.hypothesis import Hypothesis
from nac_graph.fit_tests.moments import Moments
from nac_graph.fit_tests.noise import Cells, Table
from nac_graph.fit_tests.options import Options
from nac_graph.fit_tests.pearson import GroupedTable
from nac_graph.fit_tests.saturation import Bands
from nac_graph.fit_tests.splits import Split
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View
from nac_graph.kernels.groups import sum_by_group
from nac_graph.kernels.sparse import compress, select


@dataclass(frozen=True, eq=False)
class Tally:
    """What one direction of one split says about one partition."""

    rows: Array  # those that were tested
    degrees: Array  # their totals over the labelled columns
    n_columns: int
    overall: Moments  # the statistic over all column clusters, by row group
    by_row: Array  # each tested row's standardised part of it
    pearson: float = 0.0  # Pearson's plain sum, for the paper's formula
    aimed: Moments | None = None  # the aimed statistic, if there is one
    aim: Array | None = None  # its direction, as a unit vector over the columns
    extra: Array | None = None  # the direction that the extra column cluster adds; a graph's aim


def tally_split(
    problem: Problem, options: Options, split: Split, hypotheses: Sequence[Hypothesis]
) -> list[list[Tally]]:
    """For each hypothesis, a tally for each direction."""
    training, tested = split.divide(problem.n_rows)
    columns = training if problem.is_square else np.arange(problem.matrix.shape[1])
    matrix = select(problem.levelled.matrix, training, columns)
    seen = View(matrix, problem.kind, by_column=not problem.is_square)
    learnt = [learn_columns(split, own, seen, training, columns) for own in hypotheses]
    del matrix, seen  # it is most of the matrix over again
    # Cutting out the tested block pays when many hypotheses will compress it.
    blocks = [_Block(view, tested, columns, len(hypotheses) > 2) for view in problem.directions]
    return [
        [_tally(block, n, options, hypothesis, labels) for n, block in enumerate(blocks)]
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
class Learnt:
    """Column clusters, whether other folds learn their own too, and maybe a table's aim."""

    labels: Array
    is_crossed: bool = False
    aim: Aim | None = None


def learn_columns(
    split: Split, hypothesis: Hypothesis, seen: View, training: Array, columns: Array
) -> Learnt:
    if hypothesis.fixed_columns is not None:
        return Learnt(hypothesis.fixed_columns[columns])
    learnt = Learnt(split.clusterer.labels(seen, hypothesis.n_columns), split.n_folds > 1)
    is_aimed = hypothesis.is_aimed and seen.matrix.nnz > 0
    patterns = split.clusterer.patterns(seen, hypothesis.n_columns) if is_aimed else None
    if patterns is None:
        return learnt
    counts, groups = hypothesis.counts[0], hypothesis.partition.labels[training]
    weights = hypothesis.noise.column_weights(counts)
    return replace(learnt, aim=aim_at_pattern(seen, groups, patterns, counts.sums, weights))


def _tally(
    block: _Block, direction: int, options: Options, hypothesis: Hypothesis, learnt: Learnt
) -> Tally:
    k, labels, n_labels = hypothesis.partition.k, hypothesis.partition.labels, hypothesis.n_columns
    counts, bands = hypothesis.counts[direction], hypothesis.bands[direction]
    by_batch = bands if bands and block.view.batches is not None else None
    rows, column_labels = block.rows, block.spread(learnt.labels)
    compressed = block.compress(learnt.labels, n_labels)
    degrees = compressed @ np.ones(n_labels)
    kept: Array | slice = slice(None)
    if options.degree_quantile:
        kept = _above_quantile(degrees, labels[rows], options.degree_quantile)
        rows, compressed, degrees = rows[kept], compressed[kept], degrees[kept]

    def tabulate(column_labels: Array, compressed: Array) -> tuple[Table, Array, Array]:
        """The table, each of its groups' community, and the totals of all rows."""
        everybody, collisions = counts.by_cluster(column_labels, compressed.shape[1])
        if options.calibration.is_asymptotic:
            groups = by_batch or Bands(labels, np.arange(k), None)
            table = GroupedTable(compressed, groups.of_rows[rows], len(groups.owners))
            return table, groups.owners, everybody
        cells = Cells(block.view, rows, column_labels, compressed, collisions)
        return *hypothesis.noise.table(cells, labels, counts, bands), everybody

    table, owners, everybody = tabulate(column_labels, compressed)
    overall, by_row = table.overall()
    tally = Tally(rows, degrees, n_labels, overall.grouped(owners, k), by_row)
    if options.calibration.is_asymptotic and isinstance(table, GroupedTable):
        tally = replace(tally, pearson=float(table.row_statistics().sum()))
    if learnt.is_crossed:
        scores = extra_direction(sum_by_group(table.column_totals, owners, k), everybody)
        if scores is not None:
            extra = by_column(block.view, column_labels, scores)
            tally = replace(tally, extra=extra, aim=extra, aimed=table.along(scores).total())
    if aim := learnt.aim:
        table = tabulate(aim.grades, block.compress(aim.grades, N_GRADES)[kept])[0]
        aimed = table.along(aim.scores).scaled(aim.suspicion[owners]).total()
        tally = replace(tally, aim=by_column(block.view, aim.grades, aim.scores), aimed=aimed)
    return tally


def by_column(view: View, column_labels: Array, scores: Array) -> Array:
    """A direction among the column clusters, as a unit vector over the columns."""
    vector = np.append(scores, 0).astype(np.float32).take(column_labels)
    vector *= np.sqrt(view.column_totals, dtype=np.float32)
    return vector / np.linalg.norm(vector)


def _above_quantile(degrees: Array, groups: Array, quantile: float) -> Array:
    kept = np.ones(len(degrees), bool)
    for group in np.unique(groups):
        members = groups == group
        kept[members] = degrees[members] >= np.quantile(degrees[members], quantile)
    return kept
