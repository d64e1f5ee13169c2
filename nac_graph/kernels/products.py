"""Products of a CSR matrix with a narrow dense block, in float32. Their twin is scipy's product."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.kernels.arrays import LANES, aligned_empty, as_block
from nac_graph.kernels.compiling import compiled
from nac_graph.kernels.sparse import with_values
from nac_graph.runtime.threads import in_parts

_CACHED_VALUES = 2_000_000  # a larger block does not stay in the processor's cache
_NEAR_VALUES = 400_000  # nor does a larger one in the cache of one core, so it is prefetched
_TILE_BITS = 17  # a tile has 2**17 columns, and so reads 4 MB of the block


def product(matrix: Csr, block: Array, *, transposed: bool = False) -> Array:
    """`matrix @ block`, or `matrix.T @ block`."""
    if len(block) != matrix.shape[0 if transposed else 1]:
        raise ValueError(f"cannot multiply shapes {matrix.shape} and {block.shape}")
    width, data = block.shape[1], matrix.data.astype(np.float32, copy=False)
    matrix = matrix if data is matrix.data else with_values(matrix, data)
    if width == 1 and LANES * len(block) > _CACHED_VALUES:  # padding would push it out of the cache
        return (matrix.T if transposed else matrix) @ block.astype(np.float32, copy=False)
    block = as_block(block)
    name = "narrow_product" if block.shape[1] == LANES else "product"
    nanoseconds = 30_000 + matrix.nnz * (2 + width // LANES)
    if not (loop := compiled("transposed_product" if transposed else name, nanoseconds)):
        return ((matrix.T if transposed else matrix) @ block)[:, :width]
    out = aligned_empty(matrix.shape[transposed], block.shape[1])
    prefetches = matrix.shape[1] * block.shape[1] > _NEAR_VALUES

    def some_rows(start: int, stop: int) -> None:
        indptr = matrix.indptr[start : stop + 1]
        loop(indptr, matrix.indices, data, block, out[start:stop], prefetches)

    def some_registers(start: int, stop: int) -> None:
        """Threads that shared out the rows would add to the same sums, and in no fixed order."""
        part = as_block(block[:, start * LANES : stop * LANES])
        sums = out if part.shape == block.shape else aligned_empty(len(out), part.shape[1])
        loop(matrix.indptr, matrix.indices, data, part, sums, prefetches)
        if sums is not out:
            out[:, start * LANES : stop * LANES] = sums

    if transposed:
        in_parts(some_registers, block.shape[1] // LANES, nanoseconds // 2)
    else:
        in_parts(some_rows, len(out), nanoseconds // 2)
    return out[:, :width]


def repeated_product(matrix: Csr) -> Callable[[Array], Array]:
    """`block -> matrix @ block`, for padded blocks.

    A very wide matrix's entries are first sorted into tiles of columns, so that each tile's part of
    the block stays in the cache. That pays by the third use.
    """
    (n_rows, n_columns), n_tiles = matrix.shape, (matrix.shape[1] >> _TILE_BITS) + 1
    sort = n_tiles > 3 and compiled("sort_into_tiles", 100 * matrix.nnz)
    if not (loop := sort and compiled("entry_product", 100 * matrix.nnz)):
        return partial(product, matrix)
    rows, columns = np.empty_like(matrix.indices), np.empty_like(matrix.indices)
    entries, starts = (rows, columns, np.empty(matrix.nnz, "f4")), np.zeros(n_tiles + 1, np.int64)
    sort(matrix.indptr, matrix.indices, matrix.data, _TILE_BITS, starts, entries)

    def times(block: Array) -> Array:
        if len(block) != n_columns or block.shape[1] % LANES:
            raise ValueError(f"a tiled product cannot take a block of shape {block.shape}")
        out = aligned_empty(n_rows, block.shape[1])
        loop(*entries, as_block(block), out)
        return out

    return times
