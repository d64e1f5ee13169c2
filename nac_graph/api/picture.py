"""Shrinking the reordered matrix to a grid that a result can carry."""

from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Dataset
from nac_graph.kernels import block_sums, group_sums, ratio
from nac_graph.results.run import Picture
from nac_graph.runtime.passes import Summary

_MOST_BANDS = 120


class _Bands(NamedTuple):
    """One side in the picture's order: by cluster, and within each from the largest total down."""

    of_items: Array
    edges: Array
    borders: Array  # of the clusters


def graph_picture(dataset: Dataset, labels: Array, column_labels: Array | None) -> Picture:
    """Both sides are in one order, whatever the test's column labels were."""
    return _picture(dataset, bands := _bands(labels, dataset.row_totals), bands)


def table_picture(dataset: Dataset, labels: Array, column_labels: Array | None) -> Picture:
    """Columns without labels go with the row cluster that favours them."""
    column_labels = _favourite_cluster(dataset, labels) if column_labels is None else column_labels
    rows, columns = _bands(labels, dataset.row_totals), _bands(column_labels, dataset.column_totals)
    return _picture(dataset, rows, columns)


def _picture(dataset: Dataset, rows: _Bands, columns: _Bands) -> Picture:
    shape = len(rows.edges) - 1, len(columns.edges) - 1
    sums = totals_by_block(dataset, "Drawing", rows.of_items, columns.of_items, shape)
    expected = np.outer(np.diff(rows.edges), np.diff(columns.edges))
    if dataset.kind == "counts":
        expected = np.outer(sums.sum(axis=1), sums.sum(axis=0)) / sums.sum()
    return Picture(ratio(sums, expected), rows.edges, columns.edges, rows.borders, columns.borders)


def totals_by_block(
    dataset: Dataset, task: str, row_labels: Array, column_labels: Array, shape: tuple[int, int]
) -> Array:
    """`block_sums` over all rows, also of a large table. `task` names the progress bar."""
    (sums,) = dataset.over_rows(task, _sums, (column_labels, shape), row_labels).sums
    return sums


def _sums(shared: tuple[Array, tuple[int, int]], part: Dataset, row_bands: Array) -> Summary:
    return Summary((), (block_sums(part.matrix, row_bands, *shared),))


def _favourite_cluster(dataset: Dataset, labels: Array) -> Array:
    sums = group_sums(dataset.sketch.matrix, labels[dataset.sketch_rows], labels.max() + 1)
    return ratio(sums, sums.sum(axis=1, keepdims=True)).argmax(axis=0)


def _bands(labels: Array, totals: Array) -> _Bands:
    n = len(labels)
    borders = np.concatenate([[0], np.bincount(labels).cumsum()])
    edges = np.linspace(0, n, min(n, _MOST_BANDS) + 1).round().astype(np.int64)
    if len(borders) <= _MOST_BANDS:
        edges = np.union1d(edges, borders)
    bands = np.empty(n, np.int32)
    order = np.argsort(labels - totals / (2 * totals.max() + 1), kind="stable")
    bands[order] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    return _Bands(bands, edges, borders)
