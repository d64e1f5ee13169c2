"""Products, compression and selection on CSR matrices."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.kernels.payoff import compiled

LANES = 8  # blocks this wide, or a multiple of it, need no padding
_EXACT_IN_FLOAT32 = 2**24  # whole numbers below this add up without rounding
_CACHED_VALUES = 2_000_000  # a larger block does not stay in the cache
_ENTRIES_PER_SLICE = 1 << 17


def padded_width(width: int) -> int:
    return -(-width // LANES) * LANES


def aligned_empty(n_rows: int, width: int) -> Array:
    """A float32 block whose rows do not straddle cache lines, which slows large products."""
    room = np.empty(n_rows * width + 16, np.float32)
    start = -room.__array_interface__["data"][0] % 64 // 4
    return room[start : start + n_rows * width].reshape(n_rows, width)


def product(matrix: Csr, block: Array, *, transposed: bool = False) -> Array:
    """`matrix @ block`, or `matrix.T @ block`, in float32."""
    if len(block) != matrix.shape[0 if transposed else 1]:
        raise ValueError(f"cannot multiply shapes {matrix.shape} and {block.shape}")
    width, data = block.shape[1], matrix.data.astype(np.float32, copy=False)
    matrix = matrix if data is matrix.data else with_values(matrix, data)
    if width == 1 and LANES * len(block) > _CACHED_VALUES:  # padding would push it out of the cache
        return (matrix.T if transposed else matrix) @ block.astype(np.float32, copy=False)
    if width % LANES:
        block, narrow = np.zeros((len(block), padded_width(width)), np.float32), block
        block[:, :width] = narrow
    block = np.ascontiguousarray(block, np.float32)
    is_far = block.size > _CACHED_VALUES
    is_narrow = block.shape[1] == LANES and not is_far
    name = "transposed_product" if transposed else "narrow_product" if is_narrow else "product"
    if not (loop := compiled(f"sparse_loops.{name}", 30_000 + matrix.nnz * (2 + width // LANES))):
        return ((matrix.T if transposed else matrix) @ block)[:, :width]
    out = aligned_empty(matrix.shape[transposed], block.shape[1])
    if transposed:
        out[:] = 0
    loop(matrix.indptr, matrix.indices, data, block, out, *[is_far] * (name == "product"))
    return out[:, :width]


def compress(matrix: Csr, labels: Array, n_labels: int, rows: Array | None = None) -> Array:
    """Add up the counts of the chosen rows by label, exactly. Label -1 leaves a column out."""
    rows = np.arange(matrix.shape[0]) if rows is None else rows
    labels = np.where(labels < 0, n_labels, labels).astype(np.int32, copy=False)
    data, width = matrix.data.astype(np.float32, copy=False), max(n_labels + 1, 2 * LANES)
    marks = np.eye(n_labels + 1, 2 * LANES, dtype=np.float32)
    n_entries = matrix.nnz * len(rows) // max(matrix.shape[0], 1)
    if loop := compiled("sparse_loops.compress", 60_000 + 5 * n_entries):
        out = np.zeros((len(rows), width), np.float32)
        loop(matrix.indptr, matrix.indices, data, rows, labels, marks, out)
    else:
        out = _by_label(with_values(matrix, data)[rows], labels, width)
    if out.max(initial=0) >= _EXACT_IN_FLOAT32:
        out = _by_label(with_values(matrix, matrix.data.astype(np.float64))[rows], labels, width)
    return out[:, :n_labels].astype(np.float64)


def _by_label(matrix: Csr, labels: Array, width: int) -> Array:
    parts = matrix.data, labels.take(matrix.indices), matrix.indptr
    return sparse.csr_array(parts, (matrix.shape[0], width)).toarray()


def tile_sums(
    matrix: Csr, row_labels: Array, column_labels: Array | None = None, k: int | None = None
) -> Array:
    """The total for each pair of a row label, below `k`, and a column or its label, exactly."""
    column_labels = np.arange(matrix.shape[1]) if column_labels is None else column_labels
    row_labels, column_labels = row_labels.astype(np.intp), column_labels.astype(np.int32)
    totals = np.zeros((k or row_labels.max(initial=0) + 1, column_labels.max(initial=0) + 1))
    if loop := compiled("sparse_loops.tile_sums", 8 * matrix.nnz):
        loop(matrix.indptr, matrix.indices, matrix.data, row_labels, column_labels, totals)
        return totals
    lengths = np.diff(matrix.indptr)
    for rows, entries in row_slices(matrix):
        cells = np.repeat(row_labels[rows] * totals.shape[1], lengths[rows])
        cells += column_labels.take(matrix.indices[entries])
        np.add.at(totals.reshape(-1), cells, matrix.data[entries].astype(np.float64))
    return totals


def column_moments(matrix: Csr, row_weights: Array, labels: Array, k: int) -> Array:
    """Three columns x groups tables: sums of `x`, of `x**2` and of `x` times its row's weight."""
    out, narrow = np.zeros((k, matrix.shape[1], 3)), labels.astype(np.int32, copy=False)
    if loop := compiled("sparse_loops.column_moments", 12 * matrix.nnz):
        loop(matrix.indptr, matrix.indices, matrix.data, row_weights, narrow, out)
    else:
        flat, lengths = out.reshape(-1, 3).T, np.diff(matrix.indptr)
        for rows, entries in row_slices(matrix):
            cells = (narrow[rows] * np.intp(matrix.shape[1])).repeat(lengths[rows])
            cells += matrix.indices[entries]
            values = matrix.data[entries].astype(np.float64)
            factors = 1.0, values, row_weights[rows].repeat(lengths[rows])
            for sums, factor in zip(flat, factors, strict=True):
                np.add.at(sums, cells, values * factor)
    return np.ascontiguousarray(out.transpose(2, 0, 1)).transpose(0, 2, 1)  # long rows are quick


def select(matrix: Csr, rows: Array, columns: Array) -> Csr:
    """`matrix[rows][:, columns]`, for increasing `rows` and `columns`."""
    if len(columns) == matrix.shape[1]:
        return matrix if len(rows) == matrix.shape[0] else matrix[rows]
    if not (loop := compiled("sparse_loops.select", 100_000 + 5 * matrix.nnz)):
        return matrix[rows][:, columns]
    places = np.full(matrix.shape[1], -1, matrix.indices.dtype)
    places[columns] = np.arange(len(columns))
    room = int(np.diff(matrix.indptr)[rows].sum()) + 1
    indptr = np.zeros(len(rows) + 1, matrix.indptr.dtype)
    indices, data = np.empty(room, matrix.indices.dtype), np.empty(room, matrix.dtype)
    parts = matrix.indptr, matrix.indices, matrix.data
    loop(*parts, rows, places, (indptr, indices, data))
    kept = slice(indptr[-1])
    return sparse.csr_array((data[kept], indices[kept], indptr), shape=(len(rows), len(columns)))


def is_symmetric(matrix: Csr) -> bool:
    """Whether a square matrix with sorted indices equals its transpose."""
    if not (loop := compiled("sparse_loops.is_symmetric", 10 * matrix.nnz)):
        return bool((matrix != matrix.T).nnz == 0)
    return bool(loop(matrix.indptr, matrix.indices, matrix.data, matrix.indptr[:-1].copy()))


def with_values(matrix: Csr, values: Array) -> Csr:
    """The same pattern with other values, sharing the index arrays."""
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def scaled(matrix: Csr, left: Array, right: Array) -> Csr:
    """`diag(left) @ matrix @ diag(right)` in float32, sharing the index arrays."""
    if not (loop := compiled("sparse_loops.scaled", 3 * matrix.nnz)):
        values = right.take(matrix.indices) * matrix.data * left.repeat(np.diff(matrix.indptr))
        return with_values(matrix, values.astype(np.float32, copy=False))
    out = np.empty(matrix.nnz, np.float32)
    loop(matrix.indptr, matrix.indices, matrix.data, left, right, out)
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
    if not (loop := compiled("sparse_loops.row_sums", 4 * matrix.nnz)):
        lengths, out = np.diff(matrix.indptr), np.empty(matrix.shape[0])
        for rows, entries in row_slices(matrix):  # scipy would copy all the values
            owners = np.arange(rows.stop - rows.start).repeat(lengths[rows])
            out[rows] = np.bincount(owners, matrix.data[entries], rows.stop - rows.start)
        return out
    out = np.empty(matrix.shape[0])
    loop(matrix.indptr, matrix.data, out)
    return out


def column_sums(matrix: Csr) -> Array:
    """Each column's total, in float64."""
    return tile_sums(matrix, np.zeros(matrix.shape[0], int))[0, : matrix.shape[1]]


def row_slices(matrix: Csr) -> Iterator[tuple[slice, slice]]:
    """Runs of rows, with their entries, short enough for per-entry temporaries to stay small."""
    start, n_rows = 0, matrix.shape[0]
    while start < n_rows:
        limit = min(int(matrix.indptr[start]) + _ENTRIES_PER_SLICE, int(matrix.indptr[-1]))
        stop = int(matrix.indptr.searchsorted(matrix.indptr.dtype.type(limit), "right")) - 1
        stop = max(stop, start + 1)
        yield slice(start, stop), slice(int(matrix.indptr[start]), int(matrix.indptr[stop]))
        start = stop
