"""Points, their centroids and their nearest neighbours."""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Rng
from nac_graph.clustering.leiden import leiden
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.kernels import ratio, sum_by_group
from nac_graph.kernels.smallest import smallest
from nac_graph.runtime.threads import in_parts

_N_NEIGHBOURS = 15
_RESOLUTION = 1.5  # finer than any group, so that a piece is short enough to be straight
_DISTANCES_AT_ONCE = 100_000  # which stay in the cache
_FEWEST_POINTS_AT_ONCE = 64  # with fewer, the product waits for memory


def squared_distances(points: Array, others: Array) -> Array:
    squares = (points * points).sum(axis=1)[:, None] + (others * others).sum(axis=1)
    return np.maximum(squares - 2 * points @ others.T, 0)


def centroids(points: Array, labels: Array) -> Array:
    sizes = np.bincount(labels)
    return ratio(sum_by_group(points, labels, len(sizes)), sizes[:, None])


def nearest(points: Array, among: Array, n: int) -> tuple[Array, Array]:
    """The distances to each point's `n` nearest, and their indices, from the nearest on.

    The search is exhaustive, and so exact. A point x is as far from y as `|y|**2 - 2 x.y` is large,
    and that is one matrix product if x has a 1 appended.
    """
    squares, indices = np.empty((len(points), n)), np.empty((len(points), n), np.intp)
    if not n:
        return squares, indices
    extended = np.column_stack([points, np.ones(len(points))])
    others = np.vstack([-2 * among.T, np.einsum("ij,ij->i", among, among, dtype=np.float64)])
    step = max(_DISTANCES_AT_ONCE // len(among), _FEWEST_POINTS_AT_ONCE)

    def search(first_step: int, last_step: int) -> None:
        room = np.empty((min(step, len(points)), len(among)))
        for start in range(first_step * step, last_step * step, step):
            some = extended[rows := slice(start, start + step)]
            squares[rows], indices[rows] = smallest(np.matmul(some, others, room[: len(some)]), n)

    in_parts(search, -(-len(points) // step), len(points) * len(among))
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
