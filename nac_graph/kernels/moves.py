"""The two sweeps of the Leiden algorithm, which maximise modularity a node at a time.

A node gains `links - price * volume` in a cluster: its links into the cluster, less its own price
for each unit of the cluster's volume. The same source runs on lists and compiled.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.kernels.payoff import compiled

_ROUNDING = 1e-12  # of a node's volume; a smaller gain could make it move for ever


def move_nodes(links: Csr, volumes: Array, prices: Array, labels: Array, order: Array) -> Array:
    """Move nodes, first in this order, until none gains. Labels stay below the number of nodes."""
    n = len(labels)
    sizes, totals = np.bincount(labels, minlength=n), np.bincount(labels, volumes, n)
    state = labels.astype(np.int32), totals, sizes, np.argsort(sizes > 0, kind="stable")
    return _run(move_loop, links, volumes, prices, order, *state, np.ones(n, bool))


def form_pieces(links: Csr, volumes: Array, prices: Array, labels: Array, order: Array) -> Array:
    """Connected pieces of each cluster: a node that is still alone joins the best one beside it."""
    n = len(labels)
    state = np.arange(n, dtype=np.int32), volumes.copy(), labels.astype(np.int32), np.ones(n, bool)
    return _run(piece_loop, links, volumes, prices, order, *state)


def _run(loop: Callable[..., Any], links: Csr, *arrays: Array) -> Array:
    n = links.shape[0]
    scratch = np.zeros(n), np.zeros(n, np.int32)
    arguments = links.indptr, links.indices, links.data, *arrays, *scratch
    if quick := compiled(f"move.{loop.__name__}", 500 * links.nnz + 2000 * n):
        return quick(*arguments)
    return np.array(loop(*(array.tolist() for array in arguments)), np.int32)


def move_loop(
    starts: Any, ends: Any, weights: Any, volumes: Any, prices: Any, queue: Any,
    labels: Any, totals: Any, sizes: Any, unused: Any, is_queued: Any, links: Any, met: Any,
) -> Any:  # fmt: skip
    n = n_queued = len(labels)
    head = n_unused = 0
    for size in sizes:
        n_unused += size == 0
    while n_queued:
        node = queue[head]
        head, n_queued, is_queued[node] = (head + 1) % n, n_queued - 1, False
        n_met = 0
        for entry in range(starts[node], starts[node + 1]):
            if ends[entry] != node:
                label = labels[ends[entry]]
                met[n_met] = label
                n_met += links[label] == 0
                links[label] += weights[entry]
        own, price, volume = labels[node], prices[node], volumes[node]
        best, most = own, links[own] - price * (totals[own] - volume) + _ROUNDING * volume
        if most < 0 and sizes[own] > 1:
            best, most = unused[n_unused - 1], 0.0
        for place in range(n_met):
            label = met[place]
            gain, links[label] = links[label] - price * totals[label], 0.0
            if gain > most:
                best, most = label, gain
        if best == own:
            continue
        n_unused -= sizes[best] == 0
        labels[node], sizes[best], totals[best] = best, sizes[best] + 1, totals[best] + volume
        sizes[own], totals[own] = sizes[own] - 1, totals[own] - volume
        if sizes[own] == 0:
            unused[n_unused], n_unused = own, n_unused + 1
        for entry in range(starts[node], starts[node + 1]):
            other = ends[entry]
            if not is_queued[other] and labels[other] != best:
                queue[(head + n_queued) % n], is_queued[other] = other, True
                n_queued += 1
    return labels


def piece_loop(
    starts: Any, ends: Any, weights: Any, volumes: Any, prices: Any, order: Any,
    pieces: Any, totals: Any, labels: Any, is_alone: Any, links: Any, met: Any,
) -> Any:  # fmt: skip
    for node in order:
        if not is_alone[node]:
            continue
        n_met = 0
        for entry in range(starts[node], starts[node + 1]):
            other = ends[entry]
            if other != node and labels[other] == labels[node]:
                piece = pieces[other]
                met[n_met] = piece
                n_met += links[piece] == 0
                links[piece] += weights[entry]
        best, most = pieces[node], 0.0
        for place in range(n_met):
            piece = met[place]
            gain, links[piece] = links[piece] - prices[node] * totals[piece], 0.0
            if gain > most:
                best, most = piece, gain
        if best != node:
            pieces[node], is_alone[best] = best, False
            totals[best] += volumes[node]
    return pieces
