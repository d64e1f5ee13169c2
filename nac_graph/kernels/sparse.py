"""Products, compression and selection on CSR matrices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.kernels import compiled

LANES = 8  # blocks this wide, or a multiple of it, need no padding
COMPILE_FROM_ENTRIES = 40_000
_CACHED_VALUES = 2_000_000  # a larger block does not stay in the cache
_ENTRIES_PER_SLICE = 1 << 17


def _loops(matrix: Csr) -> Any:
    return compiled("sparse_loops", matrix.nnz, COMPILE_FROM_ENTRIES)


def padded_width(width: int) -> int:
    return -(-width // LANES) * LANES


def aligned_empty(n_rows: int, width: int) -> Array:
    """A float32 block whose rows do not straddle cache lines, which slows large products."""
    room = np.empty(n_rows * width + 16, np.float32)
    start = -room.__array_interface__["data"][0] % 64 // 4
    return room[start : start + n_rows * width].reshape(n_rows, width)


def product(matrix: Csr, block: Array, *, transposed: bool = False) -> Array:
    """`matrix @ block`, or `matrix.T @ block`, in float32."""
    if not (loops := _loops(matrix)):
        return np.asarray((matrix.T if transposed else matrix) @ block, np.float32)
    width = block.shape[1]
    if len(block) != matrix.shape[0 if transposed else 1]:
        raise ValueError(f"cannot multiply shapes {matrix.shape} and {block.shape}")
    if width % LANES:
        block = np.pad(block, ((0, 0), (0, -width % LANES)))
    block = np.ascontiguousarray(block, np.float32)
    parts = matrix.indptr, matrix.indices, matrix.data.astype(np.float32, copy=False)
    if transposed:
        out = aligned_empty(matrix.shape[1], block.shape[1])
        out[:] = 0
        loops.transposed_product(*parts, block, out)
    else:
        out = aligned_empty(matrix.shape[0], block.shape[1])
        is_far = block.size > _CACHED_VALUES
        if block.shape[1] == LANES and not is_far:
            loops.narrow_product(*parts, block, out)
        else:
            loops.product(*parts, block, out, is_far)
    return out[:, :width]


def update_product(matrix: Csr, old: Array, new: Array, out: Array) -> bool:
    """Make `out`, a symmetric `matrix @ old`, into `matrix @ new` if few padded rows differ."""
    parts = matrix.indptr, matrix.indices, matrix.data.astype(np.float32, copy=False)
    return bool((loops := _loops(matrix)) and loops.update_product(*parts, old, new, out))


def compress(matrix: Csr, labels: Array, n_labels: int, rows: Array | None = None) -> Array:
    """Add up the counts of the chosen rows by label, exactly. Label -1 leaves a column out."""
    rows = np.arange(matrix.shape[0]) if rows is None else rows
    if not (loops := _loops(matrix)):
        return (matrix @ np.eye(n_labels + 1, n_labels)[labels])[rows]
    out = np.empty((len(rows), n_labels))
    narrow = labels.astype(np.int32, copy=False)
    loops.compress(matrix.indptr, matrix.indices, matrix.data, rows, narrow, out)
    return out


def tile_sums(matrix: Csr, row_labels: Array, column_labels: Array) -> Array:
    """The total for each pair of a row label and a column label, exactly."""
    shape = int(row_labels.max(initial=0)) + 1, int(column_labels.max(initial=0)) + 1
    totals, lengths = np.zeros(shape[0] * shape[1]), np.diff(matrix.indptr)
    for rows, entries in row_slices(matrix):
        cells = np.repeat(row_labels[rows] * np.intp(shape[1]), lengths[rows])
        cells += column_labels.take(matrix.indices[entries])
        np.add.at(totals, cells, matrix.data[entries].astype(np.float64))
    return totals.reshape(shape)


def column_moments(matrix: Csr, row_weights: Array, labels: Array, k: int) -> Array:
    """Three columns x groups tables: sums of `x`, of `x**2` and of `x` times its row's weight."""
    if not (loops := _loops(matrix)):
        members, squares = np.eye(k)[labels], matrix.astype(np.float64).power(2)
        weighted = members * row_weights[:, None]
        return np.array([matrix.T @ members, squares.T @ members, matrix.T @ weighted])
    out, narrow = np.zeros((k, matrix.shape[1], 3)), labels.astype(np.int32, copy=False)
    loops.column_moments(matrix.indptr, matrix.indices, matrix.data, row_weights, narrow, out)
    return np.ascontiguousarray(out.T)


def select(matrix: Csr, rows: Array, columns: Array) -> Csr:
    """`matrix[rows][:, columns]`, for increasing `rows` and `columns`."""
    if len(columns) == matrix.shape[1]:
        return matrix if len(rows) == matrix.shape[0] else matrix[rows]
    if not (loops := _loops(matrix)):
        return matrix[rows][:, columns]
    places = np.full(matrix.shape[1], -1, matrix.indices.dtype)
    places[columns] = np.arange(len(columns))
    room = int(np.diff(matrix.indptr)[rows].sum()) + 1
    indptr = np.zeros(len(rows) + 1, matrix.indptr.dtype)
    indices, data = np.empty(room, matrix.indices.dtype), np.empty(room, matrix.dtype)
    parts = matrix.indptr, matrix.indices, matrix.data
    loops.select(*parts, rows, places, (indptr, indices, data))
    kept = slice(indptr[-1])
    return sparse.csr_array((data[kept], indices[kept], indptr), shape=(len(rows), len(columns)))


def is_symmetric(matrix: Csr) -> bool:
    """Whether a square matrix with sorted indices equals its transpose."""
    if not (loops := _loops(matrix)):
        return bool((matrix != matrix.T).nnz == 0)
    return bool(loops.is_symmetric(matrix.indptr, matrix.indices, matrix.data))


def with_values(matrix: Csr, values: Array) -> Csr:
    """The same pattern with other values, sharing the index arrays."""
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def scaled(matrix: Csr, left: Array, right: Array) -> Csr:
    """`diag(left) @ matrix @ diag(right)` in float32, sharing the index arrays."""
    if not (loops := _loops(matrix)):
        values = right.take(matrix.indices) * matrix.data * left.repeat(np.diff(matrix.indptr))
        return with_values(matrix, values.astype(np.float32, copy=False))
    out = np.empty(matrix.nnz, np.float32)
    loops.scaled(matrix.indptr, matrix.indices, matrix.data, left, right, out)
    return with_values(matrix, out)


def divided(matrix: Csr, divisors: Array, owners: Array) -> Csr:
    """Each row over its owner's row of `divisors`, in float32, sharing the index arrays."""
    values, lengths = np.empty(matrix.nnz, np.float32), np.diff(matrix.indptr)
    for rows, entries in row_slices(matrix):
        cells = owners[rows].repeat(lengths[rows]), matrix.indices[entries]
        values[entries] = matrix.data[entries] / divisors[cells]
    return with_values(matrix, values)


def entry_rows(matrix: Csr) -> Array:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_sums(matrix: Csr) -> Array:
    """Each row's total, in float64."""
    if not (loops := _loops(matrix)):
        return matrix @ np.ones(matrix.shape[1])
    out = np.empty(matrix.shape[0])
    loops.row_sums(matrix.indptr, matrix.data, out)
    return out


def column_sums(matrix: Csr) -> Array:
    """Each column's total, in float64."""
    totals = np.zeros(matrix.shape[1])
    for _, entries in row_slices(matrix):  # scipy would add in float32, or copy all the values
        np.add.at(totals, matrix.indices[entries], matrix.data[entries].astype(np.float64))
    return totals


def row_slices(matrix: Csr) -> Iterator[tuple[slice, slice]]:
    """Runs of rows, with their entries, short enough for per-entry temporaries to stay small."""
    start, n_rows = 0, matrix.shape[0]
    while start < n_rows:
        limit = min(int(matrix.indptr[start]) + _ENTRIES_PER_SLICE, int(matrix.indptr[-1]))
        stop = int(matrix.indptr.searchsorted(matrix.indptr.dtype.type(limit), "right")) - 1
        stop = max(stop, start + 1)
        yield slice(start, stop), slice(int(matrix.indptr[start]), int(matrix.indptr[stop]))
        start = stop
