"""Sums of the powers of each row's residuals, by column cluster."""

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.kernels.payoff import compiled
from nac_graph.kernels.sparse import row_slices

N_SUMS = 6


def residual_powers(
    matrix: Csr, groups: Array, labels: Array, n_labels: int, cells: Array
) -> tuple[Array, Array]:
    """Each row's weighted total, and what its stored entries change from a row of zeros.

    `cells` is groups x columns x 3: a weight, a share and a factor. The changes are rows x labels
    x 6: in the residuals, in their squares times the factor, and in the powers 2, 3, 4 and 6.
    """
    n, groups, labels = len(groups), groups.astype(np.intp), labels.astype(np.int32)
    totals, changes = np.zeros(n), np.zeros((n, n_labels, N_SUMS))
    if loop := compiled("power_loops.residual_powers", 50 * matrix.nnz):
        loop(matrix.indptr, matrix.indices, matrix.data, groups, labels, cells, totals, changes)
        return totals, changes
    lengths = np.diff(matrix.indptr)
    for rows, entries in row_slices(matrix):
        owners, columns = (
            np.arange(rows.stop - rows.start).repeat(lengths[rows]),
            matrix.indices[entries],
        )
        places = (groups[rows] * cells.shape[1]).repeat(lengths[rows]) + columns
        weights, shares, factors = cells.reshape(-1, 3).take(places, axis=0).T
        values = matrix.data[entries] * weights
        totals[rows] = np.bincount(owners, values, rows.stop - rows.start)
        empty = -totals[rows].take(owners) * shares
        actual, targets = values + empty, owners * n_labels + labels.take(columns)
        empty2, actual2 = empty * empty, actual * actual
        empty3, actual3 = empty2 * empty, actual2 * actual
        terms = (
            values,
            (actual2 - empty2) * factors,
            actual2 - empty2,
            actual3 - empty3,
            actual2 * actual2 - empty2 * empty2,
            actual3 * actual3 - empty3 * empty3,
        )
        for place, term in enumerate(terms):
            sums = np.bincount(targets, term, (rows.stop - rows.start) * n_labels)
            changes[rows, :, place] = sums.reshape(-1, n_labels)
    return totals, changes
