"""The loops that work on eight values at once. `products` and `beliefs` call them by name."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.arrays import LANES
from nac_graph.kernels.beliefs import FLOOR, RESCALE_EVERY, BlockEdges, Normalisers
from nac_graph.kernels.compiling import unsigned
from nac_graph.kernels.simd import (
    add,
    add_scaled,
    load,
    over,
    prefetch,
    repeat,
    store,
    times,
    total,
)

_AHEAD = np.uint64(32)  # entries by which loads run ahead of their use


def product(
    indptr: Array, indices: Array, data: Array, block: Array, out: Array, prefetches: bool
) -> None:
    """Up to five registers at a time, so that a usual block needs one pass over a row's entries."""
    width, last = block.shape[1], unsigned(len(indices) - 1)
    step = width if width <= 5 * LANES else 4 * LANES  # four are whole cache lines
    for lane in range(0, width, step):
        n_registers = min(width - lane, step) // LANES
        for row in range(len(indptr) - 1):
            first = second = third = fourth = fifth = repeat(0)
            for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
                if prefetches:
                    ahead = indices[min(entry + _AHEAD, last)] * width + lane
                    for line in range(0, n_registers * LANES, 2 * LANES):
                        prefetch(block, ahead + line)
                offset, value = indices[entry] * width + lane, repeat(data[entry])
                first = add_scaled(first, value, load(block, offset))
                if n_registers > 1:
                    second = add_scaled(second, value, load(block, offset + LANES))
                if n_registers > 2:
                    third = add_scaled(third, value, load(block, offset + 2 * LANES))
                if n_registers > 3:
                    fourth = add_scaled(fourth, value, load(block, offset + 3 * LANES))
                if n_registers > 4:
                    fifth = add_scaled(fifth, value, load(block, offset + 4 * LANES))
            place = row * width + lane
            store(out, place, first)
            if n_registers > 1:
                store(out, place + LANES, second)
            if n_registers > 2:
                store(out, place + 2 * LANES, third)
            if n_registers > 3:
                store(out, place + 3 * LANES, fourth)
            if n_registers > 4:
                store(out, place + 4 * LANES, fifth)


def narrow_product(
    indptr: Array, indices: Array, data: Array, block: Array, out: Array, prefetches: bool
) -> None:
    last = unsigned(len(indices) - 1)
    for row in range(len(indptr) - 1):
        sums = repeat(0)
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            if prefetches:
                prefetch(block, indices[min(entry + _AHEAD, last)] * LANES)
            sums = add_scaled(sums, repeat(data[entry]), load(block, indices[entry] * LANES))
        store(out, row * LANES, sums)


def transposed_product(
    indptr: Array, indices: Array, data: Array, block: Array, out: Array, prefetches: bool
) -> None:
    """Two registers at a time. Each entry adds its row of the block to its column's of `out`."""
    out[:], width, last = 0, block.shape[1], unsigned(len(indices) - 1)
    for lane in range(0, width, 2 * LANES):
        for row in range(len(indptr) - 1):
            has_two, low = lane + LANES < width, load(block, row * width + lane)
            high = load(block, row * width + lane + LANES * has_two)
            for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
                if prefetches:
                    prefetch(out, indices[min(entry + _AHEAD, last)] * width + lane)
                offset, value = indices[entry] * width + lane, repeat(data[entry])
                store(out, offset, add_scaled(load(out, offset), value, low))
                if has_two:
                    store(out, offset + LANES, add_scaled(load(out, offset + LANES), value, high))


def sort_into_tiles(
    indptr: Array, indices: Array, data: Array, bits: int, starts: Array, out: tuple[Array, ...]
) -> None:
    """A counting sort of the entries by `column >> bits`."""
    rows, columns, values = out
    for column in indices:
        starts[(column >> bits) + 1] += 1
    for tile in range(len(starts) - 1):
        starts[tile + 1] += starts[tile]
    for row in range(len(indptr) - 1):
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            tile = unsigned(indices[entry] >> bits)
            target = unsigned(starts[tile])
            starts[tile] += 1
            rows[target], columns[target], values[target] = row, indices[entry], data[entry]


def entry_product(rows: Array, columns: Array, values: Array, block: Array, out: Array) -> None:
    out[:], width, last = 0, block.shape[1], unsigned(len(rows) - 1)
    for lane in range(0, width, LANES):
        for entry in range(unsigned(len(rows))):
            prefetch(block, columns[min(entry + _AHEAD, last)] * width + lane)
            source, target = load(block, columns[entry] * width + lane), rows[entry] * width + lane
            store(out, target, add_scaled(load(out, target), repeat(values[entry]), source))


def update_beliefs(
    edges: BlockEdges, k: int, affinity: Array, messages: Array, beliefs: Array, counts: Array,
    normalisers: Normalisers, scratch: Array,
) -> None:  # fmt: skip
    """The twin of `beliefs._update`, with one community in each lane."""
    (starts, reverse, first), incoming, factors = edges, scratch[0], scratch[1]
    for node in range(len(beliefs)):
        belief, start, stop = load(beliefs, node * LANES), starts[node], starts[node + 1]
        rescale_at = start + RESCALE_EVERY
        for entry in range(np.intp(start), np.intp(stop)):
            prefetch(messages, reverse[unsigned(min(entry + 16, len(reverse) - 1))] * LANES)
            source, factor = unsigned(reverse[unsigned(entry)]), repeat(0)
            store(incoming, entry * LANES, load(messages, np.intp(source) * LANES))
            for other in range(LANES):  # not range(k): only a loop of known length is unrolled
                if other == k:
                    break
                term = times(repeat(messages[source, other]), load(affinity, other * LANES))
                factor = add(factor, term)
            store(factors, entry * LANES, factor)
            belief = times(belief, factor)
            if entry + 1 == min(rescale_at, stop):
                normalisers.of_beliefs[unsigned(entry)] = scale = total(belief)
                belief = add(over(belief, repeat(scale)), repeat(FLOOR))
                rescale_at += RESCALE_EVERY
        store(beliefs, node * LANES, belief)
    for node in range(len(beliefs)):
        belief = load(beliefs, node * LANES)
        for entry in range(np.intp(starts[node]), np.intp(starts[node + 1])):
            cavity = over(belief, load(factors, entry * LANES))
            normalisers.of_messages[unsigned(entry)] = scale = total(cavity)
            for other in range(LANES):
                if other == k:
                    break
                joint = times(repeat(incoming[unsigned(entry), other]), cavity)
                store(counts, other * LANES, add(load(counts, other * LANES), joint))
            store(messages, (first + entry) * LANES, over(cavity, repeat(scale)))
