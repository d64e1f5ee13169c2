"""Sums of a CSR matrix by row, by column and by cluster, all in float64."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.kernels.compiling import compiled, unsigned
from nac_graph.kernels.sparse import row_slices


def row_sums(matrix: Csr) -> Array:
    sums = np.zeros(matrix.shape[0])
    if loop := compiled(_row_sums_loop, 4 * matrix.nnz):
        loop(matrix.indptr, matrix.data, sums)
        return sums
    for rows, entries in row_slices(matrix):  # scipy would copy all the values
        sums[rows[0] : rows[-1] + 1] = np.bincount(rows - rows[0], matrix.data[entries])
    return sums


def _row_sums_loop(indptr: Array, data: Array, sums: Array) -> None:
    for row in range(len(sums)):
        total = 0.0
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            total += np.float64(data[entry])
        sums[row] = total


def column_sums(matrix: Csr) -> Array:
    return group_sums(matrix, np.zeros(matrix.shape[0], int), 1)[0]


def group_sums(matrix: Csr, groups: Array, k: int) -> Array:
    """Groups x columns: the total of each group's rows."""
    return block_sums(matrix, groups, np.arange(matrix.shape[1]), (k, matrix.shape[1]))


def compress(matrix: Csr, labels: Array, n_labels: int) -> Array:
    """Rows x column clusters: the paper's column compression. Label -1 leaves a column out."""
    n_rows, labels = matrix.shape[0], np.where(labels < 0, n_labels, labels)
    sums = block_sums(matrix, np.arange(n_rows), labels, (n_rows, n_labels + 1))
    return np.ascontiguousarray(sums[:, :n_labels])


def block_sums(matrix: Csr, row_labels: Array, column_labels: Array, shape: tuple) -> Array:
    """The total for each pair of a row label and a column label, which are below `shape`."""
    row_labels, column_labels = row_labels.astype(np.intp), column_labels.astype(np.int32)
    sums = np.zeros(shape)
    if loop := compiled(_block_sums_loop, 8 * matrix.nnz):
        loop(matrix.indptr, matrix.indices, matrix.data, row_labels, column_labels, sums)
        return sums
    for rows, entries in row_slices(matrix):
        cells = row_labels.take(rows) * shape[1] + column_labels.take(matrix.indices[entries])
        np.add.at(sums.reshape(-1), cells, matrix.data[entries].astype(np.float64))
    return sums


def _block_sums_loop(
    indptr: Array, indices: Array, data: Array, row_labels: Array, column_labels: Array, out: Array
) -> None:
    for row in range(len(row_labels)):
        sums = out[row_labels[row]]
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            sums[unsigned(column_labels[unsigned(indices[entry])])] += data[entry]


def column_moments(matrix: Csr, row_weights: Array, labels: Array, k: int) -> Array:
    """Three tables of columns x groups: sums of `x`, of `x**2` and of `x` times its row weight."""
    sums, labels = np.zeros((k, matrix.shape[1], 3)), labels.astype(np.intp)
    if loop := compiled(_column_moments_loop, 12 * matrix.nnz):
        loop(matrix.indptr, matrix.indices, matrix.data, row_weights, labels, sums)
    else:
        for rows, entries in row_slices(matrix):
            cells = labels.take(rows) * matrix.shape[1] + matrix.indices[entries]
            values = matrix.data[entries].astype(np.float64)
            for moment, factor in enumerate([1.0, values, row_weights.take(rows)]):
                np.add.at(sums.reshape(-1, 3)[:, moment], cells, values * factor)
    return np.ascontiguousarray(sums.transpose(2, 0, 1)).transpose(0, 2, 1)  # long rows are quick


def _column_moments_loop(
    indptr: Array, indices: Array, data: Array, row_weights: Array, labels: Array, out: Array
) -> None:
    for row in range(len(labels)):
        sums, weight = out[labels[row]], row_weights[row]
        for entry in range(unsigned(indptr[row]), unsigned(indptr[row + 1])):
            column, value = unsigned(indices[entry]), np.float64(data[entry])
            sums[column, 0] += value
            sums[column, 1] += value * value
            sums[column, 2] += value * weight


class NodeSets(NamedTuple):
    """Set s holds the nodes `members[starts[s] : starts[s + 1]]`. Both arrays are int32."""

    starts: Array
    members: Array


def edges_by_cluster(matrix: Csr, labels: Array, node_sets: NodeSets) -> Csr:
    """Sets x clusters, sparse: the weight of the edges from each set of nodes to each cluster."""
    n_sets, n_nodes = len(node_sets.starts) - 1, matrix.shape[0]
    k, index_type = int(labels.max()) + 1, matrix.indices.dtype
    labels = labels.astype(index_type, copy=False)
    if not (loop := compiled(_edges_by_cluster_loop, 100_000 + 8 * matrix.nnz)):
        relabelled = matrix.data, labels.take(matrix.indices), matrix.indptr
        marks = np.ones(len(node_sets.members)), node_sets.members, node_sets.starts
        memberships = sparse.csr_array(marks, (n_sets, n_nodes))
        return memberships @ sparse.csr_array(relabelled, (n_nodes, k))
    room = min(matrix.nnz, n_sets * k)
    data, indices = np.empty(room), np.empty(room, index_type)
    indptr = np.zeros(n_sets + 1, index_type)
    graph, out = (matrix.data, matrix.indices, matrix.indptr), (data, indices, indptr)
    loop(graph, labels, k, *node_sets, out)
    return sparse.csr_array((data[: indptr[-1]], indices[: indptr[-1]], indptr), (n_sets, k))


def _edges_by_cluster_loop(
    graph: tuple[Array, ...], labels: Array, k: int, set_starts: Array, members: Array,
    out: tuple[Array, ...],
) -> None:  # fmt: skip
    (data, indices, indptr), (new_data, new_indices, new_indptr) = graph, out
    sums, met, n_written = np.zeros(k), np.empty(k + 1, np.uint32), unsigned(0)
    for row in range(len(set_starts) - 1):
        n_met = unsigned(0)  # the clusters that this set has edges to are `met[:n_met]`
        for member in range(set_starts[row], set_starts[row + 1]):
            node = members[member]
            for entry in range(unsigned(indptr[node]), unsigned(indptr[node + 1])):
                met[n_met] = label = unsigned(labels[unsigned(indices[entry])])
                n_met += unsigned(sums[label] == 0)
                sums[label] += data[entry]
        for index in range(np.intp(n_met) - 1, -1, -1):  # in the order of scipy's product
            label = met[unsigned(index)]
            new_indices[n_written], new_data[n_written], sums[label] = label, sums[label], 0
            n_written += unsigned(1)
        new_indptr[row + 1] = n_written
