"""Renumbering and combining partitions."""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr


def members(labels: Array, k: int) -> Csr:
    """Clusters x nodes, with a 1 for each member."""
    starts = np.zeros(k + 1, np.int32)
    np.bincount(labels, minlength=k).cumsum(out=starts[1:])
    order = np.argsort(labels.astype(np.min_scalar_type(k)), kind="stable")  # short keys sort fast
    return sparse.csr_array(
        (np.ones(len(labels)), order.astype(np.int32), starts), (k, len(labels))
    )


def ranks_within(labels: Array) -> Array:
    """How many with its label come before each."""
    grouping, ranks = members(labels, int(labels.max()) + 1), np.empty(len(labels), np.int64)
    starts = np.repeat(grouping.indptr[:-1], np.diff(grouping.indptr))
    ranks[grouping.indices] = np.arange(len(labels)) - starts
    return ranks


def renumbered(labels: Array) -> Array:
    """The same clusters, numbered from 0 without gaps."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1).take(labels)


def overlap(first: Array, second: Array) -> Array:
    """The clusters of nodes that are together in both partitions."""
    pairs = first.astype(np.int64) * (int(second.max()) + 1) + second
    return np.unique(pairs, return_inverse=True)[1].astype(np.int32)


def joined(first: Array, second: Array, n: int) -> Array:
    """Labels for `n` nodes, where each of `second` goes with its partner in `first`."""
    labels = np.arange(n)
    labels[second] = first
    return renumbered(labels)


def by_size(labels: Array, k: int) -> Array:
    """Renumber clusters from the largest down, and equal ones by their first member."""
    first = np.full(k, len(labels))
    first[labels[::-1]] = np.arange(len(labels))[::-1]
    order = np.lexsort((first, -np.bincount(labels, minlength=k)))
    return np.argsort(order).astype(np.int32).take(labels)
