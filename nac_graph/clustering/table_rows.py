"""From a first guess at a table's row clusters to the final labels."""

from __future__ import annotations

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.block_mixture import BlockMixture
from nac_graph.clustering.effort import Effort
from nac_graph.clustering.kmeans import kmeans
from nac_graph.clustering.merge_split import Cutter, closest_pair, merge_and_split
from nac_graph.clustering.row_mixture import RowMixture
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import compress, product

_MOST_ROUNDS = 6  # of EM column by column, where a round costs three products
_CLEAR_FROM = 4.0  # log likelihood a row between the closest clusters; few rows are then in doubt


def refine_rows(view: View, labels: Array, k: int, effort: Effort, cut: Cutter, rng: Rng) -> Array:
    """Fit each cluster's share of every column and then, if doubt remains, of column clusters.

    In sparse data a small cluster's shares of single columns are mostly noise, and its rows drift
    to a larger neighbour. The second fit is dropped if it loses what single columns clearly show.
    """
    mixture = RowMixture(view.matrix, view.row_totals, labels, k, rng)
    n_rounds = min(effort.em_rounds, _MOST_ROUNDS)
    fit = merge_and_split(mixture, mixture.fit(labels, k, n_rounds), n_rounds, cut)
    if mixture.is_overdispersed or closest_pair(fit)[0] > _CLEAR_FROM:
        return fit.labels
    by_blocks = _refine_by_blocks(view, fit.labels, k, effort, rng)
    cost_of_a_cluster = view.matrix.shape[1] / 2
    is_kept = mixture.fit(by_blocks, k, 1).evidence > fit.evidence - cost_of_a_cluster
    return by_blocks if is_kept else fit.labels


def _refine_by_blocks(view: View, labels: Array, k: int, effort: Effort, rng: Rng) -> Array:
    n_labels = min(2 * k + 2, view.matrix.shape[1])
    by_column = BlockMixture(view.scatter(np.eye(k)[labels])).points()
    columns = np.eye(n_labels)[kmeans(by_column, n_labels, effort.kmeans, rng)]
    labels, columns = _alternate(view.matrix, labels, k, columns, effort.em_rounds)
    table = compress(view.matrix, columns.argmax(axis=1), n_labels)
    labels = BlockMixture(table).mend(labels, k, effort, rng)
    return _alternate(view.matrix, labels, k, columns, effort.em_rounds)[0]


def _alternate(
    matrix: Csr, labels: Array, k: int, columns: Array, n_rounds: int
) -> tuple[Array, Array]:
    """Soft EM on each side in turn: the row labels, none of them unused, and column memberships."""
    rows = np.eye(k)[labels]
    for _ in range(n_rounds):
        columns = BlockMixture(product(matrix, rows, transposed=True)).reassign(columns)
        rows = BlockMixture(product(matrix, columns)).reassign(rows)
        updated = rows.argmax(axis=1).astype(np.int32)
        if np.bincount(updated, minlength=k).min() == 0:
            break
        labels = updated
    return labels, columns
