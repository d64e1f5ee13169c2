"""Small array helpers that several layers share."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.sparse import aligned_empty, padded_width


def ratio(top: Array, bottom: Array) -> Array:
    """`top / bottom`, and zero where `bottom` is not positive."""
    return top / np.where(bottom > 0, bottom, np.inf)


def one_hot(labels: Array, k: int) -> Array:
    """Memberships of 0 or 1, with zero columns added up to the width that products like."""
    return take_rows(np.eye(k, padded_width(k), dtype=np.float32), labels)


def take_rows(block: Array, rows: Array) -> Array:
    """`block[rows]`, aligned for products."""
    return block.take(rows, axis=0, out=aligned_empty(len(rows), block.shape[1]), mode="clip")


def multiply(block: Array, mixing: Array) -> Array:
    """`block @ mixing` in float32, aligned for products."""
    out = aligned_empty(len(block), mixing.shape[1])
    return np.matmul(block, np.ascontiguousarray(mixing, np.float32), out=out)
