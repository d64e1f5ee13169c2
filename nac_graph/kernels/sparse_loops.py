"""Compiled twins of the functions in `sparse`."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.jit import compile_loop, unsigned
from nac_graph.kernels.lanes import WIDTH, load, prefetch, repeat, store, sum_of, term_of

_AHEAD = np.uint64(64)  # entries by which loads run ahead of their use


@compile_loop
def product(
    indptr: Array, indices: Array, data: Array, block: Array, out: Array, is_far: bool
) -> None:
    width, last = block.shape[1], unsigned(len(indices) - 1)
    for row in range(len(indptr) - 1):
        start, stop = unsigned(indptr[row]), unsigned(indptr[row + 1])
        lane = 0
        while lane + 2 * WIDTH <= width:
            low, high = repeat(0), repeat(0)
            for entry in range(start, stop):
                if is_far:
                    prefetch(block, indices[min(entry + _AHEAD, last)] * width + lane)
                offset = indices[entry] * width + lane
                low = sum_of(low, term_of(repeat(data[entry]), load(block, offset)))
                high = sum_of(high, term_of(repeat(data[entry]), load(block, offset + WIDTH)))
            store(out, row * width + lane, low)
            store(out, row * width + lane + WIDTH, high)
            lane += 2 * WIDTH
        if lane < width:
            low = repeat(0)
            for entry in range(start, stop):
                if is_far:
                    prefetch(block, indices[min(entry + _AHEAD, last)] * width + lane)
                offset = indices[entry] * width + lane
                low = sum_of(low, term_of(repeat(data[entry]), load(block, offset)))
            store(out, row * width + lane, low)


@compile_loop
def narrow_product(indptr: Array, indices: Array, data: Array, block: Array, out: Array) -> None:
    for row in range(len(indptr) - 1):
        sums = repeat(0)
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            sums = sum_of(sums, term_of(repeat(data[entry]), load(block, indices[entry] * WIDTH)))
        store(out, row * WIDTH, sums)


@compile_loop
def transposed_product(
    indptr: Array, indices: Array, data: Array, block: Array, out: Array
) -> None:
    width = block.shape[1]
    for row in range(len(indptr) - 1):
        start, stop, lane = unsigned(indptr[row]), unsigned(indptr[row + 1]), 0
        while lane + 2 * WIDTH <= width:
            low, high = load(block, row * width + lane), load(block, row * width + lane + WIDTH)
            for entry in range(start, stop):
                offset, value = indices[entry] * width + lane, repeat(data[entry])
                store(out, offset, sum_of(load(out, offset), term_of(value, low)))
                store(out, offset + WIDTH, sum_of(load(out, offset + WIDTH), term_of(value, high)))
            lane += 2 * WIDTH
        if lane < width:
            low = load(block, row * width + lane)
            for entry in range(start, stop):
                offset = indices[entry] * width + lane
                store(out, offset, sum_of(load(out, offset), term_of(repeat(data[entry]), low)))


@compile_loop
def tile_sums(
    indptr: Array, indices: Array, data: Array, row_labels: Array, column_labels: Array, out: Array
) -> None:
    for row in range(len(row_labels)):
        totals = out[row_labels[row]]
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            totals[unsigned(column_labels[unsigned(indices[entry])])] += data[entry]


@compile_loop
def scaled(
    indptr: Array, indices: Array, data: Array, left: Array, right: Array, out: Array
) -> None:
    for row in range(len(left)):
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            out[entry] = right[unsigned(indices[entry])] * data[entry] * left[row]


@compile_loop
def row_sums(indptr: Array, data: Array, out: Array) -> None:
    for row in range(len(out)):
        so_far = 0.0
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            so_far += np.float64(data[entry])
        out[row] = so_far


@compile_loop
def compress(
    indptr: Array, indices: Array, data: Array, rows: Array, labels: Array, marks: Array, out: Array
) -> None:
    for place in range(len(rows)):
        start, stop = unsigned(indptr[rows[place]]), unsigned(indptr[rows[place] + 1])
        if out.shape[1] == 2 * WIDTH:
            # Neighbours share labels, so a total kept in memory would wait on its own last store.
            low, high = repeat(0), repeat(0)
            for entry in range(start, stop):
                offset = labels[unsigned(indices[entry])] * 2 * WIDTH
                low = sum_of(low, term_of(repeat(data[entry]), load(marks, offset)))
                high = sum_of(high, term_of(repeat(data[entry]), load(marks, offset + WIDTH)))
            store(out, place * 2 * WIDTH, low)
            store(out, place * 2 * WIDTH + WIDTH, high)
        else:
            for entry in range(start, stop):
                out[place, unsigned(labels[unsigned(indices[entry])])] += data[entry]


@compile_loop
def column_moments(
    indptr: Array, indices: Array, data: Array, row_weights: Array, labels: Array, out: Array
) -> None:
    for row in range(len(labels)):
        totals, weight = out[labels[row]], row_weights[row]
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            column, value = unsigned(indices[entry]), np.float64(data[entry])
            totals[column, 0] += value
            totals[column, 1] += value * value
            totals[column, 2] += value * weight


@compile_loop
def select(
    indptr: Array, indices: Array, data: Array, rows: Array, places: Array, out: tuple[Array, ...]
) -> None:
    new_indptr, new_indices, new_data = out
    kept = unsigned(0)
    for place in range(len(rows)):
        for entry in range(unsigned(indptr[rows[place]]), unsigned(indptr[rows[place] + 1])):
            column = places[unsigned(indices[entry])]
            # Written whether kept or not: a branch here would be mispredicted half the time.
            new_indices[kept] = column
            new_data[kept] = data[entry]
            kept += unsigned(column >= 0)
        new_indptr[place + 1] = kept


@compile_loop
def is_symmetric(indptr: Array, indices: Array, data: Array, unmatched: Array) -> bool:
    for row in range(len(indptr) - 1):
        for entry in range(unmatched[row], indptr[row + 1]):
            column = indices[entry]
            if column < row:
                return False
            if column > row:
                mirror = unmatched[column]
                if mirror == indptr[column + 1] or indices[mirror] != row:
                    return False
                if data[mirror] != data[entry]:
                    return False
                unmatched[column] += 1
    return True


@compile_loop
def sort_into_tiles(
    indptr: Array, indices: Array, data: Array, bits: int, free: Array, out: tuple[Array, ...]
) -> None:
    rows, columns, values = out
    for column in indices:
        free[(column >> bits) + 1] += 1
    for tile in range(len(free) - 1):
        free[tile + 1] += free[tile]
    for row in range(len(indptr) - 1):
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            tile = unsigned(indices[entry] >> bits)
            place = unsigned(free[tile])
            free[tile] += 1
            rows[place], columns[place], values[place] = row, indices[entry], data[entry]


@compile_loop
def entry_product(rows: Array, columns: Array, values: Array, block: Array, out: Array) -> None:
    width, last = block.shape[1], unsigned(len(rows) - 1)
    for lane in range(0, width, WIDTH):
        for entry in range(unsigned(len(rows))):
            prefetch(block, columns[min(entry + _AHEAD, last)] * width + lane)
            term = term_of(repeat(values[entry]), load(block, columns[entry] * width + lane))
            target = rows[entry] * width + lane
            store(out, target, sum_of(load(out, target), term))
