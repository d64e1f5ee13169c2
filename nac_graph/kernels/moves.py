"""The two sweeps of the Leiden algorithm, which maximise modularity a node at a time.

A node gains `links - price * volume` in a cluster: its links into the cluster, less its own price
for each unit of the cluster's volume. The same source runs plain and compiled.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.kernels.payoff import run

_ROUNDING = 1e-12  # of a node's volume; a smaller gain could make it move for ever


def move_nodes(links: Csr, volumes: Array, prices: Array, labels: Array, order: Array) -> Array:
    """Move nodes, first in this order, until none gains. Labels stay below the number of nodes."""
    n, labels = len(labels), labels.astype(np.int32)
    sizes, totals = np.bincount(labels, minlength=n), np.bincount(labels, volumes, n)
    unused = np.zeros(n, np.int32)
    unused[: n - np.count_nonzero(sizes)] = np.flatnonzero(sizes == 0)
    queue = order.astype(np.int32)
    _run(move_loop, links, volumes, prices, queue, labels, totals, sizes, unused, np.ones(n, bool))
    return labels


def form_pieces(links: Csr, volumes: Array, prices: Array, labels: Array, order: Array) -> Array:
    """Connected pieces of each cluster: a node that is still alone joins the best one beside it."""
    pieces, is_alone = np.arange(len(labels), dtype=np.int32), np.ones(len(labels), bool)
    state = pieces, volumes.copy(), labels.astype(np.int32), is_alone
    _run(piece_loop, links, volumes, prices, order.astype(np.int32), *state)
    return pieces


def _run(loop: Callable[..., None], links: Csr, *arrays: Array) -> None:
    n = links.shape[0]
    scratch = np.zeros(n), np.zeros(n + 1, np.int32)
    run(
        loop, 500 * links.nnz + 2000 * n, links.indptr, links.indices, links.data, *arrays, *scratch
    )


def move_loop(
    starts: Any, ends: Any, weights: Any, volumes: Any, prices: Any, queue: Any,
    labels: Any, totals: Any, sizes: Any, unused: Any, is_queued: Any, links: Any, met: Any,
) -> None:  # fmt: skip
    n = n_queued = len(labels)
    head = n_unused = 0
    for size in sizes:
        n_unused += size == 0
    while n_queued:
        node = queue[head]
        head, n_queued, is_queued[node] = head + 1 if head + 1 < n else 0, n_queued - 1, False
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
            # Written whether wanted or not, since a branch would often be mispredicted.
            is_wanted = (labels[other] != best) > is_queued[other]
            queue[head + n_queued - n * (head + n_queued >= n)] = (
                other if n_queued < n else queue[head]
            )
            is_queued[other] |= is_wanted
            n_queued += is_wanted


def piece_loop(
    starts: Any, ends: Any, weights: Any, volumes: Any, prices: Any, order: Any,
    pieces: Any, totals: Any, labels: Any, is_alone: Any, links: Any, met: Any,
) -> None:  # fmt: skip
    for node in order:
        if not is_alone[node]:
            continue
        n_met = 0
        for entry in range(starts[node], starts[node + 1]):
            other = ends[entry]
            is_inner, piece = (other != node) & (labels[other] == labels[node]), pieces[other]
            met[n_met] = piece
            n_met += (links[piece] == 0) & is_inner
            links[piece] += weights[entry] * is_inner
        best, most = pieces[node], 0.0
        for place in range(n_met):
            piece = met[place]
            gain, links[piece] = links[piece] - prices[node] * totals[piece], 0.0
            if gain > most:
                best, most = piece, gain
        if best != node:
            pieces[node], is_alone[best] = best, False
            totals[best] += volumes[node]
