"""The Leiden algorithm (Traag, Waltman and van Eck 2019), in time linear in the edges.

It maximises the modularity `sum_ij (A_ij - gamma d_i d_j / sum(d))`, over the pairs i and j that
share a cluster. A holds the weights, d the degrees, and gamma is the resolution. The sweeps take it
as a *penalty* for each node, `gamma d_i / sum(d)`, so that one graph may mix resolutions.
"""

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import parents_of, renumbered
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.kernels import ratio
from nac_graph.kernels.leiden import move_nodes, refine_clusters

_SHUFFLED_RUNS = 2000  # of nodes; within a run, memory is read in order


def leiden(graph: WeightedGraph, resolution: float, rng: Rng, start: Array | None = None) -> Array:
    """The labels after one iteration from `start`, or from single nodes."""
    return _iterate(graph, resolution * graph.degrees / graph.degrees.sum(), rng, start)


def modularity(graph: WeightedGraph, labels: Array, resolution: float) -> float:
    """As above, over `sum(d)`."""
    shares = np.bincount(labels, graph.degrees) / graph.degrees.sum()
    inside = graph.within(labels).degrees.sum() / graph.degrees.sum()
    return float(inside - resolution * shares @ shares)


def subdivide(graph: WeightedGraph, labels: Array, rng: Rng) -> Array:
    """Leiden's clusters of each cluster, taken as a graph of its own."""
    within = graph.within(labels)
    penalties = ratio(within.degrees, np.bincount(labels, within.degrees)[labels])
    parts = _iterate(within, penalties, rng, _iterate(within, penalties, rng))
    # A node with no edge inside its cluster says nothing about it, and goes with the largest part.
    order = np.argsort(np.bincount(parts)[parts], kind="stable")
    largest = parents_of(labels[order], parts[order])
    return renumbered(np.where(within.degrees > 0, parts, largest[labels]))


def _iterate(graph: WeightedGraph, penalties: Array, rng: Rng, start: Array | None = None) -> Array:
    """Move nodes, refine the clusters into subclusters, and go on with those as the nodes."""
    labels = np.arange(graph.n, dtype=np.int32) if start is None else start
    aggregate_nodes = np.arange(graph.n)
    while True:
        order = _shuffled(graph.n, rng)
        labels = renumbered(move_nodes(graph.matrix, graph.degrees, penalties, labels, order))
        refined = renumbered(refine_clusters(graph.matrix, graph.degrees, penalties, labels, order))
        if refined.max() + 1 == graph.n:
            return labels[aggregate_nodes]
        graph, penalties = graph.aggregated(refined), np.bincount(refined, penalties)
        labels, aggregate_nodes = parents_of(refined, labels), refined[aggregate_nodes]


def _shuffled(n: int, rng: Rng) -> Array:
    length = -(-n // _SHUFFLED_RUNS)
    order = (rng.permutation(-(-n // length))[:, None] * length + np.arange(length)).ravel()
    return order[order < n]
