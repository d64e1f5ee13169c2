"""Renumbering and combining partitions."""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.fitting import cross_classify
from nac_graph.kernels.sums import NodeSets


def members_of(labels: Array) -> NodeSets:
    """Each cluster's nodes, in increasing order."""
    sizes = np.bincount(labels)
    starts = np.zeros(len(sizes) + 1, np.int32)
    sizes.cumsum(out=starts[1:])
    keys = labels.astype(np.min_scalar_type(len(starts)))  # short keys sort fast
    return NodeSets(starts, np.argsort(keys, kind="stable").astype(np.int32))


def each_alone(nodes: Array) -> NodeSets:
    """A singleton set for each of these nodes."""
    return NodeSets(np.arange(len(nodes) + 1, dtype=np.int32), nodes.astype(np.int32))


def membership_matrix(labels: Array) -> Csr:
    """Clusters x nodes, with a 1 for each member."""
    starts, members = members_of(labels)
    return sparse.csr_array((np.ones(len(labels)), members, starts), (len(starts) - 1, len(labels)))


def ranks_within(labels: Array) -> Array:
    """How many with its label come before each."""
    (starts, members), ranks = members_of(labels), np.empty(len(labels), np.int64)
    ranks[members] = np.arange(len(labels)) - np.repeat(starts[:-1], np.diff(starts))
    return ranks


def renumbered(labels: Array) -> Array:
    """The same clusters, numbered from 0 without gaps."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1).take(labels)


def common_refinement(first: Array, second: Array) -> Array:
    """The clusters of nodes that are together in both partitions."""
    return cross_classify(first, second)[0].astype(np.int32)


def parents_of(finer: Array, coarser: Array) -> Array:
    """For each cluster of a finer partition, the cluster of the coarser one that holds it."""
    parents = np.empty(finer.max() + 1, np.int32)
    parents[finer] = coarser
    return parents


def merging(first: Array, second: Array, n: int) -> Array:
    """New labels for `n` clusters, in which each of `second` joins its partner in `first`."""
    labels = np.arange(n)
    labels[second] = first
    return renumbered(labels)


def by_size(labels: Array, k: int) -> Array:
    """Renumber clusters from the largest down, and equal ones by their first member."""
    first = np.full(k, len(labels))
    first[labels[::-1]] = np.arange(len(labels))[::-1]
    order = np.lexsort((first, -np.bincount(labels, minlength=k)))
    return np.argsort(order).astype(np.int32).take(labels)


def best_in_each(labels: Array, scores: Array) -> Array:
    """For each label, from 0 without gaps, the index of its highest score. The first wins a tie."""
    order = np.lexsort((-scores, labels))
    return order[labels[order].searchsorted(np.arange(labels.max() + 1))]


def commonest(labels: Array, values: Array) -> tuple[Array, Array]:
    """For each label, the value that most of its nodes have, and their share."""
    cells = common_refinement(labels, values)
    _, firsts, counts = np.unique(cells, return_index=True, return_counts=True)
    best = best_in_each(labels[firsts], counts)
    return values[firsts[best]], counts[best] / np.bincount(labels)
