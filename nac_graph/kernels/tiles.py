"""Repeated products with a matrix whose blocks are too large for the cache."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.kernels.payoff import compiled
from nac_graph.kernels.sparse import LANES, aligned_empty, product

TILED_FROM_COLUMNS = 400_000
_COLUMN_BITS = 17  # a tile reads 4 MB of the block


def repeated_product(matrix: Csr) -> Callable[[Array], Array]:
    """`block -> matrix @ block`. Sorting a wide matrix's entries pays by the third use."""
    names, saving = ("sparse_loops.sort_into_tiles", "sparse_loops.entry_product"), 100 * matrix.nnz
    is_wide = matrix.shape[1] >= TILED_FROM_COLUMNS
    sort, multiply_entries = (is_wide and compiled(name, saving) for name in names)
    if not (sort and multiply_entries):
        return partial(product, matrix)
    tiled = np.empty_like(matrix.indices), np.empty_like(matrix.indices), np.empty(matrix.nnz, "f4")
    free = np.zeros((matrix.shape[1] >> _COLUMN_BITS) + 2, np.int64)
    sort(matrix.indptr, matrix.indices, matrix.data, _COLUMN_BITS, free, tiled)
    n_rows, n_columns = matrix.shape

    def multiply(block: Array) -> Array:
        if len(block) != n_columns or block.shape[1] % LANES:
            raise ValueError(f"a tiled product cannot take a block of shape {block.shape}")
        out = aligned_empty(n_rows, block.shape[1])
        out[:] = 0
        multiply_entries(*tiled, np.ascontiguousarray(block, np.float32), out)
        return out

    return multiply
