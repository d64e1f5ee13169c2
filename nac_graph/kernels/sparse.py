"""Selecting from CSR matrices, and rescaling them."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.kernels.compiling import compiled, unsigned

_ENTRIES_PER_SLICE = 1 << 17


def entry_rows(matrix: Csr) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_slices(matrix: Csr) -> Iterator[tuple[Array, slice]]:
    """Runs of whole rows, short enough for temporaries to stay small.

    Each is given as the row of every entry in it, and the slice of those entries.
    """
    marks = np.arange(0, matrix.nnz, _ENTRIES_PER_SLICE, dtype=matrix.indptr.dtype)
    starts = np.unique(matrix.indptr.searchsorted(marks, "right") - 1)
    for start, stop in zip(starts, [*starts[1:], matrix.shape[0]], strict=False):
        rows = np.arange(start, stop).repeat(np.diff(matrix.indptr[start : stop + 1]))
        yield rows, slice(matrix.indptr[start], matrix.indptr[stop])


def with_values(matrix: Csr, values: Array) -> Csr:
    """The same pattern with other values, sharing the index arrays."""
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def divided(matrix: Csr, divisors: Array, groups: Array) -> Csr:
    """Each row over its group's row of `divisors`, in float32, sharing the index arrays."""
    values = np.empty(matrix.nnz, np.float32)
    for rows, entries in row_slices(matrix):
        values[entries] = matrix.data[entries] / divisors[groups[rows], matrix.indices[entries]]
    return with_values(matrix, values)


def scaled(matrix: Csr, left: Array, right: Array, *, in_place: bool = False) -> Csr:
    """`diag(left) @ matrix @ diag(right)` in float32, sharing the index arrays.

    `in_place` allows it to overwrite the matrix's values, since fresh memory is slow to touch.
    """
    if loop := compiled(_scaled_loop, 3 * matrix.nnz):
        is_reused = in_place and matrix.dtype == np.float32
        values = matrix.data if is_reused else np.empty(matrix.nnz, np.float32)
        loop(matrix.indptr, matrix.indices, matrix.data, left, right, values)
    else:
        values = right.take(matrix.indices) * matrix.data * left.repeat(np.diff(matrix.indptr))
    return with_values(matrix, values.astype(np.float32, copy=False))


def _scaled_loop(
    indptr: Array, indices: Array, data: Array, left: Array, right: Array, out: Array
) -> None:
    for row, factor in enumerate(left):
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            out[entry] = right[unsigned(indices[entry])] * data[entry] * factor


def select(matrix: Csr, rows: Array, columns: Array) -> Csr:
    """`matrix[rows][:, columns]`, for increasing `rows` and `columns`."""
    if len(columns) == matrix.shape[1]:
        return matrix if len(rows) == matrix.shape[0] else matrix[rows]
    column_groups = np.ones(matrix.shape[1], np.int32)
    column_groups[columns] = 0
    return select_within(matrix, rows, columns, np.zeros(len(rows), np.int32), column_groups)


def within_clusters(matrix: Csr, labels: Array, nodes: Array | None = None) -> Csr:
    """A graph's edges whose ends share a label. Label -1 leaves a node without any.

    If `nodes` are given, they are whole clusters, and become the rows and columns in that order.
    """
    nodes = np.arange(len(labels)) if nodes is None else nodes
    labels = labels.astype(np.int32)
    return select_within(matrix, nodes, nodes, labels[nodes], labels)


def select_within(
    matrix: Csr, rows: Array, columns: Array, row_groups: Array, column_groups: Array
) -> Csr:
    """The entries of `matrix[rows][:, columns]` whose row and column are in one group, but not -1.

    `row_groups` has a group for each of `rows`, and `column_groups` one for every column.
    """
    index_type, n_entries = matrix.indices.dtype, int(np.diff(matrix.indptr)[rows].sum())
    new_columns = np.empty(matrix.shape[1], index_type)
    new_columns[columns] = np.arange(len(columns))
    if loop := compiled(_select_loop, 100_000 + 12 * n_entries):
        data, indices = np.empty(n_entries + 1, matrix.dtype), np.empty(n_entries + 1, index_type)
        indptr = np.zeros(len(rows) + 1, index_type)
        old, new = (matrix.data, matrix.indices, matrix.indptr), (data, indices, indptr)
        loop(old, rows, row_groups, column_groups, new_columns, new)
        data, indices = data[: indptr[-1]], indices[: indptr[-1]]
    else:
        block = matrix[rows]
        groups = row_groups.repeat(np.diff(block.indptr))
        kept = np.flatnonzero((groups >= 0) & (groups == column_groups.take(block.indices)))
        data, indices = block.data.take(kept), new_columns.take(block.indices.take(kept))
        indptr = kept.searchsorted(block.indptr).astype(index_type)
    return sparse.csr_array((data, indices, indptr), (len(rows), len(columns)))


def _select_loop(
    old: tuple[Array, ...], rows: Array, row_groups: Array, column_groups: Array,
    new_columns: Array, new: tuple[Array, ...],
) -> None:  # fmt: skip
    (data, indices, indptr), (new_data, new_indices, new_indptr) = old, new
    n_kept = unsigned(0)
    for new_row, row in enumerate(rows):
        group = row_groups[new_row]
        if group >= 0:
            for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
                column = unsigned(indices[entry])
                # Written whether kept or not: a branch here would often be mispredicted.
                new_indices[n_kept], new_data[n_kept] = new_columns[column], data[entry]
                n_kept += unsigned(column_groups[column] == group)
        new_indptr[new_row + 1] = n_kept
