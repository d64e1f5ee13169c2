"""Improving labels by soft pseudo-likelihood EM."""

from __future__ import annotations

import numpy as np

from nac_graph._types import Array
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import multiply, one_hot
from nac_graph.kernels.dense import softmax
from nac_graph.kernels.sparse import padded_width
from nac_graph.kernels.tiles import repeated_product

PRIOR_EDGES = 0.5  # added to every block, so that an empty one does not forbid an edge
SETTLED_SHARE = 0.002


def refine(view: View, labels: Array, k: int, max_rounds: int) -> Array:
    """Reassign each node of a graph by how its edges spread over the clusters.

    It stops before a round that would empty a cluster, so there are always `k` of them.
    """
    memberships = one_hot(labels, k)
    ones = np.ones(len(labels), np.float32)
    gather = repeated_product(view.matrix) if max_rounds > 2 else view.gather
    for rounds_left in reversed(range(max_rounds)):
        counts = gather(memberships)
        blocks = (memberships.T @ counts)[:k, :k].astype(np.float64) + PRIOR_EDGES
        scores = multiply(counts, _log_shares(blocks))
        if view.kind == "directed":
            scores += view.scatter(memberships) @ _log_shares(blocks.T)
        log_sizes = np.log(np.maximum(ones @ memberships, 1e-6))[:k]
        updated = softmax(scores, log_sizes, labels_only=not rounds_left)
        if np.bincount(updated, minlength=k).min() == 0:
            break
        moved = np.count_nonzero(updated != labels)
        labels, memberships = updated, scores
        if moved <= SETTLED_SHARE * len(labels):
            break
    return labels


def _log_shares(blocks: Array) -> Array:
    k = len(blocks)
    logs = np.zeros((padded_width(k), padded_width(k)), np.float32)
    logs[:k, :k] = np.log(blocks / blocks.sum(axis=1, keepdims=True)).T
    return logs
