"""Points and their nearest neighbours."""

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from nac_graph._types import Array, Rng
from nac_graph.clustering.leiden import leiden, prices_at
from nac_graph.clustering.links import Links
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.groups import sum_by_group

_N_LINKED = 15
_RESOLUTION = 1.5  # finer than any group, so that a piece is short enough to be straight
_DIRECT_UP_TO = 1_000_000  # distances; scikit-learn's search takes longer to start than these


def at_most(rows: Array, most: int, rng: Rng) -> Array:
    """The rows or a sample of them, in increasing order."""
    return rows if len(rows) <= most else np.sort(rng.choice(rows, most, replace=False))


def squared_distances(points: Array, others: Array) -> Array:
    squares = (points * points).sum(axis=1)[:, None] + (others * others).sum(axis=1)
    return np.maximum(squares - 2 * points @ others.T, 0)


def centres(points: Array, labels: Array, k: int) -> Array:
    return ratio(sum_by_group(points, labels, k), np.bincount(labels, minlength=k)[:, None])


def nearest(points: Array, among: Array, n: int) -> tuple[Array, Array]:
    """The distances to each point's `n` nearest, and their places, from the nearest on."""
    if len(points) * len(among) <= _DIRECT_UP_TO:
        squares = squared_distances(points, among)
        places = np.argsort(squares, axis=1, kind="stable")[:, :n]
        return np.sqrt(np.take_along_axis(squares, places, 1)), places
    from sklearn.neighbors import NearestNeighbors

    with threadpool_limits(1):  # or ties would fall by the number of threads
        distances, places = NearestNeighbors(algorithm="brute").fit(among).kneighbors(points, n)
    return distances, places


def pieces_of(points: Array, rng: Rng) -> tuple[Array, Array]:
    """Small clusters of neighbours, and the table of links between them."""
    n, n_linked = len(points), min(_N_LINKED, len(points) // 4)
    targets = nearest(points, points, n_linked + 1)[1][:, 1:].ravel()
    edges = np.arange(n).repeat(n_linked).astype(np.int32), targets.astype(np.int32)
    links = Links.of(View(sparse.csr_array((np.ones(len(targets)), edges), (n, n)), "directed"))
    prices = prices_at(links, _RESOLUTION)
    pieces = leiden(links, prices, rng, leiden(links, prices, rng))
    return pieces, links.merged(pieces).matrix.toarray()
