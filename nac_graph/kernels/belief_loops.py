"""The compiled twin of the update in `beliefs`, with one cluster in each SIMD lane."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.beliefs import FLOOR, RESCALE_EVERY
from nac_graph.kernels.jit import compile_loop, unsigned
from nac_graph.kernels.lanes import WIDTH, add, load, over, prefetch, repeat, store, times, total

_AHEAD = 16  # entries by which loads run ahead of their use


@compile_loop
def mirrors(following: Array, indices: Array, out: Array) -> None:
    for entry in range(len(indices)):
        out[entry] = following[indices[entry]]
        following[indices[entry]] += 1


@compile_loop
def update(
    starts: Array, mirror: Array, first: int, k: int, affinity: Array, sent: Array, beliefs: Array,
    heard: Array, factors: Array, counts: Array, scales: Array, sizes: Array,
) -> None:  # fmt: skip
    last = len(mirror) - 1
    for node in range(len(beliefs)):
        belief, start, stop = load(beliefs, node * WIDTH), starts[node], starts[node + 1]
        due = start + RESCALE_EVERY
        for entry in range(np.intp(start), np.intp(stop)):
            prefetch(sent, mirror[unsigned(min(entry + _AHEAD, last))] * WIDTH)
            source, factor = unsigned(mirror[unsigned(entry)]), repeat(0)
            store(heard, entry * WIDTH, load(sent, np.intp(source) * WIDTH))
            for other in range(WIDTH):  # not range(k): only a loop of known length is unrolled
                if other == k:
                    break
                term = times(repeat(sent[source, other]), load(affinity, other * WIDTH))
                factor = add(factor, term)
            store(factors, entry * WIDTH, factor)
            belief = times(belief, factor)
            if entry + 1 == min(due, stop):
                scales[unsigned(entry)] = scale = total(belief)
                belief, due = add(over(belief, repeat(scale)), repeat(FLOOR)), due + RESCALE_EVERY
        store(beliefs, node * WIDTH, belief)
    for node in range(len(beliefs)):
        belief = load(beliefs, node * WIDTH)
        for entry in range(np.intp(starts[node]), np.intp(starts[node + 1])):
            rest = over(belief, load(factors, entry * WIDTH))
            sizes[unsigned(entry)] = size = total(rest)
            for other in range(WIDTH):
                if other == k:
                    break
                joint = times(repeat(heard[unsigned(entry), other]), rest)
                store(counts, other * WIDTH, add(load(counts, other * WIDTH), joint))
            store(sent, (first + entry) * WIDTH, over(rest, repeat(size)))
