"""One sweep of belief propagation in a degree-corrected block model."""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels import compiled

COMPILE_FROM_ENTRIES = 10_000
_FLOOR = 1e-10  # under every belief, so that no cluster is ruled out for good


def mirrors(indptr: Array, indices: Array) -> Array:
    """For each entry (i, j) of a symmetric matrix with sorted indices, the entry (j, i)."""
    loops = compiled("belief_loops", len(indices), COMPILE_FROM_ENTRIES)
    return loops.mirrors(indptr, indices) if loops else np.argsort(indices, kind="stable")


def sweep(
    graph: tuple[Array, Array], model: tuple[Array, Array, Array], messages: Array, beliefs: Array
) -> tuple[float, Array]:
    """Update each node in turn, in place.

    Args:
        graph: The row pointers of a symmetric matrix, and its `mirrors`.
        model: The clusters' affinities, their log priors, and their shares of all edge ends, which
            are kept up to date.
        messages: What the far end of each entry believes without that edge.
        beliefs: What each node believes.

    Returns:
        The nodes' part of the Bethe log likelihood, and the expected number of edges between
        clusters divided by their affinity.
    """
    (indptr, mirror), (affinity, log_priors, shares) = graph, model
    k = len(log_priors)
    edge_counts, log_likelihood = np.zeros((k, k)), 0.0
    if loops := compiled("belief_loops", len(mirror), COMPILE_FROM_ENTRIES):
        return loops.sweep(graph, model, messages, beliefs, edge_counts, _FLOOR), edge_counts
    affinity = affinity[:k, :k].astype(np.float64)
    for node, belief in enumerate(beliefs[:, :k]):
        edges = slice(indptr[node], indptr[node + 1])
        heard = messages[edges, :k]
        factors, degree = heard @ affinity, len(heard)
        logs = log_priors - degree * shares[:k] @ affinity + np.log(factors).sum(axis=0)
        log_total = np.logaddexp.reduce(logs)
        updated = np.exp(logs - log_total) + _FLOOR
        shares[:k] += (updated - belief) * degree / len(mirror)
        belief[:] = updated
        without = updated / factors
        sizes = without.sum(axis=1, keepdims=True)
        edge_counts += heard.T @ without
        messages[mirror[edges], :k] = without / sizes
        log_likelihood += log_total + np.log(sizes).sum() / 2
    return log_likelihood, edge_counts
