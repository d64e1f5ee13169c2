"""Shrinking the reordered matrix to a grid that a result can carry."""

import numpy as np

from nac_graph._types import Array
from nac_graph.inputs.problem import Problem
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import tile_sums
from nac_graph.results.run import Picture
from nac_graph.runtime.passes import Summary

_MOST_BANDS = 120


def make_picture(problem: Problem, labels: Array, column_labels: Array | None = None) -> Picture:
    """Order rows and columns by cluster, largest total first, and pool them into tiles."""
    rows = columns = _bands(labels, problem.row_totals)
    if not problem.is_square:
        if column_labels is None:
            column_labels = _favourite_cluster(problem, labels)
        columns = _bands(column_labels, problem.column_totals)
    row_bands, row_edges, row_borders = rows
    column_bands, column_edges, column_borders = columns
    shared = column_bands, len(row_edges) - 1
    (sums,) = problem.over_rows("Drawing", _tiles, shared, row_bands).sums
    expected = np.outer(np.diff(row_edges), np.diff(column_edges))
    if problem.kind == "counts":
        expected = np.outer(sums.sum(axis=1), sums.sum(axis=0)) / sums.sum()
    return Picture(ratio(sums, expected), row_edges, column_edges, row_borders, column_borders)


def _tiles(shared: tuple[Array, int], part: Problem, row_bands: Array) -> Summary:
    return Summary((), (tile_sums(part.matrix, row_bands, *shared),))


def _favourite_cluster(problem: Problem, labels: Array) -> Array:
    sums = tile_sums(problem.sketch.matrix, labels[problem.sketch_rows])
    return ratio(sums, sums.sum(axis=1, keepdims=True)).argmax(axis=0)


def _bands(labels: Array, totals: Array) -> tuple[Array, Array, Array]:
    """Each item's band, the edges of the bands, and the borders of the clusters."""
    n = len(labels)
    borders = np.concatenate([[0], np.bincount(labels).cumsum()])
    edges = np.linspace(0, n, min(n, _MOST_BANDS) + 1).round().astype(np.int64)
    if len(borders) <= _MOST_BANDS:
        edges = np.union1d(edges, borders)
    bands = np.empty(n, np.int32)
    order = np.argsort(labels - totals / (2 * totals.max() + 1), kind="stable")
    bands[order] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    return bands, edges, borders
