"""From a first guess at a table's row clusters to the final labels."""

from __future__ import annotations

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.effort import Effort
from nac_graph.clustering.kmeans import kmeans
from nac_graph.clustering.merge_split import Cutter, closest_pair, merge_and_split
from nac_graph.clustering.row_mixture import RowMixture
from nac_graph.clustering.view import View
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import compress, product

_CLEAR_FROM = 4.0  # log likelihood a row between the closest clusters; few rows are then in doubt
_PRIOR_COUNTS = 0.5  # added to every block, so that an empty one forbids nothing


def refine_rows(view: View, labels: Array, k: int, effort: Effort, cut: Cutter, rng: Rng) -> Array:
    """Fit each cluster's share of every column and then, if doubt remains, of column clusters.

    In sparse data a small cluster's shares of single columns are mostly noise, and its rows drift
    to a larger neighbour. The second fit is dropped if it loses what single columns clearly show.
    """
    mixture = RowMixture(view.matrix, view.row_totals, labels, k, rng)
    fit = merge_and_split(mixture, labels, k, effort.em_rounds, cut)
    if mixture.is_overdispersed or closest_pair(fit)[0] > _CLEAR_FROM:
        return fit.labels
    by_blocks = _refine_by_blocks(view, fit.labels, k, effort, rng)
    cost_of_a_cluster = view.matrix.shape[1] / 2
    is_kept = mixture.fit(by_blocks, k, 1).evidence > fit.evidence - cost_of_a_cluster
    return by_blocks if is_kept else fit.labels


def _refine_by_blocks(view: View, labels: Array, k: int, effort: Effort, rng: Rng) -> Array:
    n_labels = min(2 * k + 2, view.matrix.shape[1])
    by_column = _root_shares(view.scatter(np.eye(k)[labels]))
    columns = np.eye(n_labels)[kmeans(by_column, n_labels, effort.kmeans, rng)]
    labels, columns = _alternate(view.matrix, labels, k, columns, effort.em_rounds)
    used, column_labels = np.unique(columns.argmax(axis=1), return_inverse=True)
    table = compress(view.matrix, column_labels, len(used))
    points = _root_shares(table)

    def cut(rows: Array, n: int) -> Array:
        return kmeans(points[rows], n, effort.kmeans, rng)

    mixture = RowMixture(sparse.csr_array(table), view.row_totals, labels, k, rng)
    labels = merge_and_split(mixture, labels, k, effort.em_rounds, cut).labels
    return _alternate(view.matrix, labels, k, columns, effort.em_rounds)[0]


def _root_shares(table: Array) -> Array:
    return np.sqrt(ratio(table, table.sum(axis=1, keepdims=True)))


def _alternate(
    matrix: Csr, labels: Array, k: int, columns: Array, n_rounds: int
) -> tuple[Array, Array]:
    """Soft EM on each side in turn: the row labels, none of them unused, and column memberships."""
    rows = np.eye(k)[labels]
    for _ in range(n_rounds):
        columns = _reassign(product(matrix, rows, transposed=True), columns)
        rows = _reassign(product(matrix, columns), rows)
        updated = rows.argmax(axis=1).astype(np.int32)
        if np.bincount(updated, minlength=k).min() == 0:
            break
        labels = updated
    return labels, columns


def _reassign(counts: Array, memberships: Array) -> Array:
    for _ in range(2):
        blocks = memberships.T @ counts + _PRIOR_COUNTS
        scores = counts @ np.log(blocks / blocks.sum(axis=1, keepdims=True)).T
        memberships = special.softmax(scores + np.log(memberships.mean(axis=0) + 1e-12), axis=1)
    return memberships
