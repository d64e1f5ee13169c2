"""Dense arrays. A *block* is a narrow float32 table that a sparse matrix multiplies."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.compiling import compiled, unsigned

LANES = 8  # float32 values in a SIMD register; blocks are padded to a multiple of this width
_CACHE_LINE = 64  # bytes


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, and zero where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def padded_width(width: int) -> int:
    return -(-width // LANES) * LANES


def aligned_empty(n_rows: int, width: int) -> Array:
    """A block whose rows do not straddle cache lines, which slows large products."""
    room = np.empty(n_rows * width + 16, np.float32)
    start = -room.__array_interface__["data"][0] % _CACHE_LINE // 4
    return room[start : start + n_rows * width].reshape(n_rows, width)


def as_block(table: Array) -> Array:
    """The table as a padded and aligned block. It is copied only if it is not one already."""
    n_rows, width = table.shape
    is_aligned = table.__array_interface__["data"][0] % _CACHE_LINE == 0
    if is_aligned and table.flags.c_contiguous and table.dtype == np.float32 and width % LANES == 0:
        return table
    block = aligned_empty(n_rows, padded_width(width))
    block[:, :width], block[:, width:] = table, 0
    return block


def one_hot(labels: Array, k: int) -> Array:
    """Memberships of 0 or 1, as a padded and aligned block."""
    identity = np.eye(k, width := padded_width(k), dtype=np.float32)
    return identity.take(labels, axis=0, out=aligned_empty(len(labels), width), mode="clip")


def multiply(block: Array, mixing: Array) -> Array:
    """`block @ mixing`, as an aligned block."""
    out = aligned_empty(len(block), mixing.shape[1])
    return np.matmul(block, np.ascontiguousarray(mixing, np.float32), out=out)


def sum_by_group(table: Array, groups: Array, k: int) -> Array:
    """Add up the rows of a table by group, in float64. Group -1 leaves a row out."""
    width = table.shape[1]
    if loop := compiled(_sum_by_group_loop, 5_000 + 4 * table.size):
        sums = np.zeros((k, width))
        loop(np.ascontiguousarray(table), groups.astype(np.intp, copy=False), sums)
        return sums
    cells = ((groups + 1) * np.intp(width))[:, None] + np.arange(width)
    return np.bincount(cells.ravel(), table.ravel(), (k + 1) * width).reshape(-1, width)[1:]


def _sum_by_group_loop(table: Array, groups: Array, sums: Array) -> None:
    for row in range(len(table)):
        if groups[row] >= 0:
            for column in range(table.shape[1]):
                sums[unsigned(groups[row]), column] += table[row, column]
