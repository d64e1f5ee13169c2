"""Compiled twins of the functions in `groups`."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.jit import compile_loop, unsigned


@compile_loop
def sum_by_group(table: Array, groups: Array, out: Array) -> None:
    for row in range(len(table)):
        if groups[row] >= 0:
            group = unsigned(groups[row])
            for column in range(table.shape[1]):
                out[group, column] += table[row, column]


@compile_loop
def squared_residuals(
    table: Array, totals: Array, groups: Array, shares: Array, inverse: Array, out: Array
) -> None:
    for row in range(len(table)):
        group, squares = unsigned(groups[row]), np.float64(0)
        for column in range(table.shape[1]):
            residual = table[row, column] - totals[row] * shares[group, column]
            squares += residual * residual * inverse[group, column]
        out[row] = squares
