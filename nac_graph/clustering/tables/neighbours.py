"""The nearest-neighbour graph of some points, and its small clusters."""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Rng
from nac_graph.clustering.leiden import leiden
from nac_graph.clustering.tables.nearest import nearest
from nac_graph.clustering.weighted_graph import WeightedGraph

_N_NEIGHBOURS = 15
_RESOLUTION = 1.5  # finer than any group, so that a piece is short enough to be straight


def neighbour_graph(sources: Array, targets: Array, n: int) -> WeightedGraph:
    """An edge has the weight 2 if each end is a neighbour of the other, and otherwise 1."""
    edges = sources.astype(np.int32), targets.astype(np.int32)
    directed = sparse.csr_array((np.ones(len(targets)), edges), (n, n))
    return WeightedGraph(directed + directed.T)


def graph_of_nearest(neighbours: Array) -> WeightedGraph:
    """From points x their neighbours, the nearest first and without the point itself."""
    n, n_linked = len(neighbours), n_neighbours(len(neighbours))
    return neighbour_graph(np.arange(n).repeat(n_linked), neighbours[:, :n_linked].ravel(), n)


def graph_of_points(points: Array) -> WeightedGraph:
    return graph_of_nearest(nearest(points, points, n_neighbours(len(points)) + 1)[1][:, 1:])


def n_neighbours(n_points: int) -> int:
    return min(_N_NEIGHBOURS, n_points // 4)


def pieces_of(graph: WeightedGraph, rng: Rng, resolution: float = _RESOLUTION) -> Array:
    """Leiden's small clusters of a neighbour graph, which are called pieces."""
    return leiden(graph, resolution, rng, leiden(graph, resolution, rng))


def edges_between(graph: WeightedGraph, labels: Array) -> Array:
    """Clusters x clusters: the weight of their edges."""
    return graph.aggregated(labels).matrix.toarray()


def overcluster(points: Array, rng: Rng, resolution: float = _RESOLUTION) -> tuple[Array, Array]:
    """The pieces of the points, and the edges between them."""
    graph = graph_of_points(points)
    return (pieces := pieces_of(graph, rng, resolution)), edges_between(graph, pieces)
