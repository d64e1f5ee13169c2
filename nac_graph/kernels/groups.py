"""Loops over the rows of a narrow table whose rows fall in groups."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.payoff import compiled


def sum_by_group(table: Array, groups: Array, k: int) -> Array:
    """Add up the rows of a table by group, in float64. Group -1 leaves a row out."""
    width = table.shape[1]
    if not (loop := compiled("group_loops.sum_by_group", 5_000 + 4 * table.size)):
        cells = ((groups + 1) * np.intp(width))[:, None] + np.arange(width)
        return np.bincount(cells.ravel(), table.ravel(), (k + 1) * width).reshape(-1, width)[1:]
    out = np.zeros((k, width))
    loop(np.ascontiguousarray(table), groups.astype(np.intp, copy=False), out)
    return out


def squared_residuals(table: Array, totals: Array, groups: Array, shares: Array) -> Array:
    """For each row, the sum of `(count - total * share)**2 / share` over its group's shares."""
    inverse = ratio(np.ones_like(shares), shares)
    if not (loop := compiled("group_loops.squared_residuals", 5_000 + 6 * table.size)):
        residuals = table - totals[:, None] * shares.take(groups, axis=0)
        return (residuals * residuals * inverse.take(groups, axis=0)).cumsum(axis=1)[:, -1]
    out, wide = np.empty(len(table)), groups.astype(np.intp, copy=False)
    loop(np.ascontiguousarray(table), totals, wide, shares, inverse, out)
    return out
