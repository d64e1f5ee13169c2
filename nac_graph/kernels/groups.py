"""Loops over the rows of a narrow table whose rows fall in groups."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels import compiled
from nac_graph.kernels.arrays import ratio

COMPILE_FROM_ROWS = 3_000


def sum_by_group(table: Array, groups: Array, k: int) -> Array:
    """Add up the rows of a table by group, in float64. Group -1 leaves a row out."""
    width = table.shape[1]
    if not (loops := compiled("group_loops", len(table), COMPILE_FROM_ROWS)):
        cells = ((groups + 1) * np.intp(width))[:, None] + np.arange(width)
        return np.bincount(cells.ravel(), table.ravel(), (k + 1) * width).reshape(-1, width)[1:]
    out = np.zeros((k, width))
    loops.sum_by_group(np.ascontiguousarray(table), groups.astype(np.intp, copy=False), out)
    return out


def squared_residuals(table: Array, totals: Array, groups: Array, shares: Array) -> Array:
    """For each row, the sum of `(count - total * share)**2 / share` over its group's shares."""
    inverse = ratio(np.ones_like(shares), shares)
    if not (loops := compiled("group_loops", len(table), COMPILE_FROM_ROWS)):
        residuals = table - totals[:, None] * shares.take(groups, axis=0)
        return np.einsum("il,il,il->i", residuals, residuals, inverse.take(groups, axis=0))
    out, wide = np.empty(len(table)), groups.astype(np.intp, copy=False)
    loops.squared_residuals(np.ascontiguousarray(table), totals, wide, shares, inverse, out)
    return out
