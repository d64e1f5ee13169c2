"""The few smallest values of each row of a wide table, as a search for neighbours needs them."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.compiling import compiled, unsigned


def smallest(table: Array, n: int) -> tuple[Array, Array]:
    """Rows x `n`: the values in increasing order, and their columns. The first column wins a tie.

    The values are finite, and `n` is from 1 to the table's width.
    """
    if loop := compiled(_smallest_loop, 6 * table.size):
        values, columns = np.full((len(table), n), np.inf), np.zeros((len(table), n), np.intp)
        loop(table, values, columns)
        return values, columns
    rows, places = np.nonzero(table <= np.partition(table, n - 1, axis=1)[:, n - 1 : n])
    firsts = rows.searchsorted(np.arange(len(table)))
    chosen = np.lexsort((table[rows, places], rows))[firsts[:, None] + np.arange(n)]
    return table[rows[chosen], places[chosen]], places[chosen]


def _smallest_loop(table: Array, values: Array, columns: Array) -> None:
    """An insertion sort, which all but a few values of a long row never enter."""
    n = values.shape[1]
    for row in range(len(table)):
        candidates, kept, kept_columns, bar = table[row], values[row], columns[row], np.inf
        for column in range(len(candidates)):
            value = candidates[unsigned(column)]
            if value < bar:
                place = min(column, n - 1)
                while place and kept[unsigned(place - 1)] > value:
                    here, before = unsigned(place), unsigned(place - 1)
                    kept[here], kept_columns[here] = kept[before], kept_columns[before]
                    place -= 1
                kept[place], kept_columns[place] = value, column
                bar = kept[n - 1]
