"""Belief propagation for a degree-corrected block model, with one cluster in each SIMD lane."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.jit import compile_loop
from nac_graph.kernels.lanes import WIDTH, add, load, over, repeat, store, times, total

_RESCALE_EVERY = 8  # edges whose factors, each within 1e-3 to 1e3, fit in a float32 product
_FLOOR = 1e-10


@compile_loop
def mirrors(indptr: Array, indices: Array, out: Array) -> None:
    """For each entry (i, j) of a symmetric matrix with sorted indices, the entry (j, i)."""
    following = indptr[:-1].copy()
    for entry in range(len(indices)):
        out[entry] = following[indices[entry]]
        following[indices[entry]] += 1


@compile_loop
def sweep(
    graph: tuple[Array, Array],
    model: tuple[Array, Array, Array],
    messages: Array,
    beliefs: Array,
    edge_counts: Array,
) -> float:
    """Update each node in turn, and return its share of the Bethe log likelihood.

    `messages[e]` is what the far end of entry `e` believes without that edge. `shares` holds each
    cluster's share of all edge ends, and is kept up to date. `edge_counts` receives the expected
    number of edges between clusters, divided by their affinity.
    """
    indptr, mirror = graph
    affinity, log_priors, shares = model
    k, per_end = len(log_priors), np.float32(1 / indptr[-1])
    most = 0
    for node in range(len(beliefs)):
        most = max(most, indptr[node + 1] - indptr[node])
    factors, field = np.empty((most, WIDTH), np.float32), np.zeros(WIDTH, np.float32)
    counts = np.zeros((WIDTH, WIDTH), np.float32)
    log_likelihood = 0.0
    for node in range(len(beliefs)):
        start, degree = np.intp(indptr[node]), np.intp(indptr[node + 1] - indptr[node])
        belief = repeat(1)
        for step in range(degree):
            factor = repeat(0)
            for other in range(k):
                heard = repeat(messages[start + step, other])
                factor = add(factor, times(heard, load(affinity, other * WIDTH)))
            store(factors, step * WIDTH, factor)
            belief = times(belief, factor)
            if step % _RESCALE_EVERY == _RESCALE_EVERY - 1:
                size = total(belief)
                log_likelihood += np.log(size)
                belief = add(over(belief, repeat(size)), repeat(_FLOOR))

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
        log_likelihood += np.log(size) + top
        belief = add(over(belief, repeat(size)), repeat(_FLOOR))
        change = add(belief, times(repeat(-1), load(beliefs, node * WIDTH)))
        store(shares, 0, add(load(shares, 0), times(change, repeat(degree * per_end))))
        store(beliefs, node * WIDTH, belief)

        sizes = 1.0
        for step in range(degree):
            without = over(belief, load(factors, step * WIDTH))
            for other in range(k):
                joint = times(without, repeat(messages[start + step, other]))
                store(counts, other * WIDTH, add(load(counts, other * WIDTH), joint))
            size = total(without)
            store(messages, mirror[start + step] * WIDTH, over(without, repeat(size)))
            sizes *= size
            if step % 64 == 63 or step == degree - 1:
                log_likelihood += np.log(sizes) / 2
                sizes = 1.0
        if node % 64 == 63 or node == len(beliefs) - 1:  # before float32 loses the small terms
            for first in range(k):
                for second in range(k):
                    edge_counts[first, second] += counts[first, second]
                    counts[first, second] = 0
    return log_likelihood
