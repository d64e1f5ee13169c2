"""The compiled twin of `powers`."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.jit import compile_loop, unsigned


@compile_loop
def residual_powers(
    indptr: Array, indices: Array, data: Array, groups: Array, labels: Array, cells: Array,
    totals: Array, changes: Array,
) -> None:  # fmt: skip
    for row in range(len(groups)):
        own, sums, total = cells[groups[row]], changes[row], np.float64(0)
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            total += data[entry] * own[unsigned(indices[entry]), 0]
        totals[row] = total
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            column = unsigned(indices[entry])
            value, empty = data[entry] * own[column, 0], -total * own[column, 1]
            actual, label = value + empty, unsigned(labels[column])
            empty2, actual2 = empty * empty, actual * actual
            empty3, actual3 = empty2 * empty, actual2 * actual
            sums[label, 0] += value
            sums[label, 1] += (actual2 - empty2) * own[column, 2]
            sums[label, 2] += actual2 - empty2
            sums[label, 3] += actual3 - empty3
            sums[label, 4] += actual2 * actual2 - empty2 * empty2
            sums[label, 5] += actual3 * actual3 - empty3 * empty3
