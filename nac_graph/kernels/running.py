"""Products with a block of which only a few rows change from one call to the next."""

from __future__ import annotations

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.kernels.sparse import COMPILE_FROM_ENTRIES, LANES, product

_MOST_CHANGED = 0.3  # share of the entries beyond which a fresh product is quicker


class RunningProduct:
    """`block -> matrix @ block` for a symmetric matrix, and blocks of one padded shape.

    It keeps the last block, which the caller must not change, and overwrites the last product.
    """

    def __init__(self, matrix: Csr) -> None:
        self._matrix = matrix
        self._last: tuple[Array, Array] | None = None

    def __call__(self, block: Array) -> Array:
        if self._last is not None and self._update(*self._last, block):
            self._last = block, self._last[1]
        else:
            self._last = block, product(self._matrix, block)
        return self._last[1]

    def _update(self, before: Array, image: Array, block: Array) -> bool:
        matrix = self._matrix
        if block.shape != before.shape or block.shape[1] % LANES:
            raise ValueError(f"a running product cannot take a block of shape {block.shape}")
        if matrix.nnz < COMPILE_FROM_ENTRIES:
            return False
        from nac_graph.kernels import sparse_loops

        parts = matrix.indptr, matrix.indices, matrix.data.astype(np.float32, copy=False)
        blocks = (np.ascontiguousarray(own, np.float32) for own in (before, block))
        return bool(sparse_loops.update_product(*parts, *blocks, _MOST_CHANGED, image))
