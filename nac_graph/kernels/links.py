"""Loops over a graph's links, by the labels of their ends."""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.kernels.payoff import compiled


def inner_links(matrix: Csr, labels: Array, nodes: Array | None = None) -> Csr:
    """The links whose ends share a label. Label -1 leaves a node without any.

    If `nodes` are given, they are whole clusters, and become the rows and columns in that order.
    """
    n, index = len(labels), matrix.indices.dtype
    nodes = np.arange(n) if nodes is None else nodes
    places = np.empty(n, index)
    places[nodes] = np.arange(len(nodes))
    room = int(np.diff(matrix.indptr)[nodes].sum())
    if loop := compiled("link_loops.inner_links", 100_000 + 12 * room):
        starts = np.zeros(len(nodes) + 1, index)
        out = starts, np.empty(room + 1, index), np.empty(room + 1, matrix.dtype)
        loop(
            matrix.indptr, matrix.indices, matrix.data, labels.astype(np.int32), nodes, places, out
        )
        parts = out[2][: starts[-1]], out[1][: starts[-1]], starts
    else:
        rows = matrix[nodes]
        own = labels[nodes].repeat(np.diff(rows.indptr))
        kept = np.flatnonzero((own >= 0) & (own == labels.take(rows.indices)))
        starts = kept.searchsorted(rows.indptr).astype(index)
        parts = rows.data.take(kept), places.take(rows.indices.take(kept)), starts
    return sparse.csr_array(parts, (len(nodes),) * 2)


def links_by_cluster(matrix: Csr, labels: Array, grouping: Csr) -> Csr:
    """The float64 weight from each row of `grouping`, a set of nodes, to each cluster."""
    shape, index = (grouping.shape[0], int(labels.max()) + 1), matrix.indices.dtype
    labels = labels.astype(index, copy=False)
    if not (loop := compiled("link_loops.links_by_cluster", 100_000 + 8 * matrix.nnz)):
        parts = matrix.data, labels.take(matrix.indices), matrix.indptr
        return grouping @ sparse.csr_array(parts, (matrix.shape[0], shape[1]))
    starts, room = np.zeros(shape[0] + 1, index), min(matrix.nnz, shape[0] * shape[1])
    out = starts, np.empty(room, index), np.empty(room)
    scratch = np.zeros(shape[1]), np.empty(shape[1] + 1, index)
    sets = grouping.indptr, grouping.indices
    loop(matrix.indptr, matrix.indices, matrix.data, labels, sets, scratch, out)
    return sparse.csr_array((out[2][: starts[-1]], out[1][: starts[-1]], starts), shape)
