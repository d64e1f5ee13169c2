"""Making a modularity method, which chooses its own number of clusters, give K of them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.errors import InputError

_SEARCH_STEPS, _FACTOR = 8, 1.5  # up to a resolution of 17, in steps that leave little to merge


def as_undirected(matrix: Csr, name: str) -> Csr:
    """The graph that a modularity method clusters. The test itself keeps any directions."""
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"clusterer={name!r} needs a one-sided graph. For bipartite or count data use "
            "'refined', or pass its clusters as labels=."
        )
    return matrix if (matrix != matrix.T).nnz == 0 else matrix + matrix.T


def cluster_by_resolution(cluster: Callable[[float], Array], matrix: Csr, k: int) -> Array:
    """Raise the resolution until there are `k` clusters or more, then merge down to `k`."""
    for step in range(_SEARCH_STEPS):
        labels = np.unique(cluster(_FACTOR**step), return_inverse=True)[1]
        sizes = np.bincount(labels)
        if np.count_nonzero(sizes > 2) >= k:  # stray nodes and pairs do not count
            break
    return _merge(matrix, labels, k)


def _merge(matrix: Csr, labels: Array, k: int) -> Array:
    """Join the pair of clusters that costs the least modularity, until `k` are left."""
    members = sparse.eye_array(labels.max() + 1, format="csr")[labels]
    blocks = members.T @ (matrix + matrix.T) @ members
    # Clusters with no edge to another would otherwise each keep a label, however small.
    by_volume = np.argsort(-blocks.sum(axis=1), kind="stable")
    alone = np.diff(blocks.tocsr().indptr) == (blocks.diagonal() > 0)
    strays = by_volume[k:][alone[by_volume[k:]]]
    owner = np.arange(blocks.shape[0])
    owner[strays] = by_volume[0]
    kept, owner = np.unique(owner, return_inverse=True)
    counts = blocks[kept][:, kept].toarray()
    while len(counts) > k:
        volumes = counts.sum(axis=1)
        gains = counts - np.outer(volumes, volumes) / volumes.sum()
        gains[np.tril_indices(len(counts))] = -np.inf
        first, second = np.unravel_index(gains.argmax(), gains.shape)
        counts[first] += counts[second]
        counts[:, first] += counts[:, second]
        counts = np.delete(np.delete(counts, second, axis=0), second, axis=1)
        owner[owner == second] = first
        owner[owner > second] -= 1
    return owner[labels]
