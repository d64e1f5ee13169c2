"""Points, their centroids and their nearest neighbours."""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Rng
from nac_graph.clustering.leiden import leiden
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.kernels import ratio, sum_by_group

_N_NEIGHBOURS = 15
_RESOLUTION = 1.5  # finer than any group, so that a piece is short enough to be straight
_DISTANCES_AT_ONCE = 400_000


def squared_distances(points: Array, others: Array) -> Array:
    squares = (points * points).sum(axis=1)[:, None] + (others * others).sum(axis=1)
    return np.maximum(squares - 2 * points @ others.T, 0)


def centroids(points: Array, labels: Array) -> Array:
    sizes = np.bincount(labels)
    return ratio(sum_by_group(points, labels, len(sizes)), sizes[:, None])


def nearest(points: Array, among: Array, n: int) -> tuple[Array, Array]:
    """The distances to each point's `n` nearest, and their indices, from the nearest on.

    It is exact, and several times quicker than scikit-learn's search on one thread. `among` is
    dealt into small cells, and the n nearest must lie in the n cells whose own nearest are nearest.
    """
    squares, indices = np.empty((len(points), n)), np.empty((len(points), n), np.intp)
    if not n:
        return squares, indices
    cell_size = int(np.clip(len(among) // (4 * n), 1, 12))
    n_cells, step = -(-len(among) // cell_size), max(_DISTANCES_AT_ONCE // len(among), 32)
    # A point with a 1 appended, times this, is `|y|**2 - 2 x.y`. The padding is far from all.
    others = np.zeros((among.shape[1] + 1, cell_size * n_cells))
    others[:-1, : len(among)], others[-1] = -2 * among.T, 1e300
    others[-1, : len(among)] = np.einsum("ij,ij->i", among, among, dtype=np.float64)
    for start in range(0, len(points), step):
        rows = slice(start, start + step)
        keys = np.pad(points[rows], ((0, 0), (0, 1)), constant_values=1) @ others
        cells = np.argpartition(keys.reshape(len(keys), cell_size, -1).min(axis=1), n - 1)[:, :n]
        near = (cells[:, None] + n_cells * np.arange(cell_size)[:, None]).reshape(len(keys), -1)
        keys = keys.take(near + np.arange(len(keys))[:, None] * keys.shape[1])
        best = np.argsort(keys)[:, :n] + np.arange(len(keys))[:, None] * keys.shape[1]
        squares[rows], indices[rows] = keys.take(best), near.take(best)
    return np.sqrt(np.maximum(squares + (points * points).sum(axis=1)[:, None], 0)), indices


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
