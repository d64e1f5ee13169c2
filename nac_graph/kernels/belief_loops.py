"""Compiled twins of the functions in `beliefs`, with one cluster in each SIMD lane."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.jit import compile_loop, unsigned
from nac_graph.kernels.lanes import WIDTH, add, load, over, prefetch, repeat, store, times, total

_RESCALE_EVERY = 8  # edges whose factors, each within 1e-3 to 1e3, fit in a float32 product
_AHEAD = 16  # entries by which loads run ahead of their use
Arrays = tuple[Array, ...]


@compile_loop
def mirrors(indptr: Array, indices: Array) -> Array:
    following, out = indptr[:-1].copy(), np.empty_like(indices)
    for entry in range(len(indices)):
        out[entry] = following[indices[entry]]
        following[indices[entry]] += 1
    return out


@compile_loop
def sweep(
    graph: Arrays, model: Arrays, messages: Array, beliefs: Array, edge_counts: Array, floor: float
) -> float:
    indptr, mirror = graph
    affinity, log_priors, shares = model
    k, per_end = len(log_priors), np.float32(1 / indptr[-1])
    most, last = 0, len(mirror) - 1
    for node in range(len(beliefs)):
        most = max(most, indptr[node + 1] - indptr[node])
    factors, field = np.empty((most, WIDTH), np.float32), np.zeros(WIDTH, np.float32)
    counts = np.zeros((WIDTH, WIDTH), np.float32)
    log_likelihood = 0.0
    for node in range(len(beliefs)):
        start, degree = np.intp(indptr[node]), np.intp(indptr[node + 1] - indptr[node])
        belief, scale = repeat(1), 1.0
        for step in range(degree):
            prefetch(messages, mirror[unsigned(min(start + step + _AHEAD, last))] * WIDTH)
            # Not range(k): only a loop of known length is unrolled.
            factor = repeat(0)
            for other in range(WIDTH):
                if other == k:
                    break
                heard = repeat(messages[unsigned(start + step), other])
                factor = add(factor, times(heard, load(affinity, other * WIDTH)))
            store(factors, step * WIDTH, factor)
            belief = times(belief, factor)
            if step % _RESCALE_EVERY == _RESCALE_EVERY - 1:
                size = total(belief)
                scale *= size
                belief = add(over(belief, repeat(size)), repeat(floor))
                if step % 64 == 63:
                    log_likelihood += np.log(scale)
                    scale = 1.0

        # The missing edges push a node away from clusters that would expect many.
        expected = repeat(0)
        for other in range(k):
            expected = add(expected, times(repeat(shares[other]), load(affinity, other * WIDTH)))
        store(field, 0, expected)
        top = np.float32(-np.inf)
        for cluster in range(k):
            field[cluster] = log_priors[cluster] - np.float32(degree) * field[cluster]
            top = max(top, field[cluster])
        for cluster in range(k):
            field[cluster] = np.exp(max(field[cluster] - top, np.float32(-20)))
        for cluster in range(k, WIDTH):
            field[cluster] = 0
        belief = times(belief, load(field, 0))
        size = total(belief)
        log_likelihood += float(top)
        scale *= size
        belief = add(over(belief, repeat(size)), repeat(floor))
        change = add(belief, times(repeat(-1), load(beliefs, node * WIDTH)))
        store(shares, 0, add(load(shares, 0), times(change, repeat(degree * per_end))))
        store(beliefs, node * WIDTH, belief)

        sizes = 1.0
        for step in range(degree):
            without = over(belief, load(factors, step * WIDTH))
            for other in range(WIDTH):
                if other == k:
                    break
                joint = times(without, repeat(messages[unsigned(start + step), other]))
                store(counts, other * WIDTH, add(load(counts, other * WIDTH), joint))
            size = total(without)
            store(messages, mirror[unsigned(start + step)] * WIDTH, over(without, repeat(size)))
            sizes *= size
            if step % 32 == 31:
                log_likelihood += np.log(sizes) / 2
                sizes = 1.0
        log_likelihood += np.log(scale * np.sqrt(sizes))
        if node % 64 == 63 or node == len(beliefs) - 1:  # before float32 loses the small terms
            for first in range(k):
                for second in range(k):
                    edge_counts[first, second] += counts[first, second]
                    counts[first, second] = 0
    return log_likelihood
