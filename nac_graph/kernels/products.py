"""Products of a CSR matrix with a narrow dense block, in float32. Their twin is scipy's product."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.kernels.arrays import LANES, aligned_empty, as_block
from nac_graph.kernels.compiling import compiled
from nac_graph.kernels.sparse import with_values

_CACHED_VALUES = 2_000_000  # a larger block does not stay in the processor's cache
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
    prefetches = block.size > _CACHED_VALUES
    name = "narrow_product" if block.shape[1] == LANES and not prefetches else "product"
    nanoseconds = 30_000 + matrix.nnz * (2 + width // LANES)
    if not (loop := compiled("transposed_product" if transposed else name, nanoseconds)):
        return ((matrix.T if transposed else matrix) @ block)[:, :width]
    out = aligned_empty(matrix.shape[transposed], block.shape[1])
    loop(matrix.indptr, matrix.indices, data, block, out, prefetches)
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
