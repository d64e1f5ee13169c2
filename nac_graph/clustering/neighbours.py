"""Points and their nearest neighbours."""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Rng
from nac_graph.clustering.leiden import leiden, prices_at
from nac_graph.clustering.links import Links
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.groups import sum_by_group

_N_LINKED = 15
_RESOLUTION = 1.5  # finer than any group, so that a piece is short enough to be straight
_DISTANCES_AT_ONCE = 400_000
_MOST_SLABS = 12  # a cell has one point from each
_FAR = 1e300


def at_most(rows: Array, most: int, rng: Rng) -> Array:
    """The rows or a sample of them, in increasing order."""
    return rows if len(rows) <= most else np.sort(rng.choice(rows, most, replace=False))


def squared_distances(points: Array, others: Array) -> Array:
    squares = (points * points).sum(axis=1)[:, None] + (others * others).sum(axis=1)
    return np.maximum(squares - 2 * points @ others.T, 0)


def centres(points: Array, labels: Array, k: int) -> Array:
    return ratio(sum_by_group(points, labels, k), np.bincount(labels, minlength=k)[:, None])


def nearest(points: Array, among: Array, n: int) -> tuple[Array, Array]:
    """The distances to each point's `n` nearest, and their places, from the nearest on.

    It is exact, and several times quicker than scikit-learn's search on one thread.
    """
    if not n:
        return np.empty((len(points), 0)), np.empty((len(points), 0), np.intp)
    n_slabs = max(min(len(among) // (4 * n), _MOST_SLABS), 1)
    n_cells = -(-len(among) // n_slabs)
    others = np.zeros((among.shape[1] + 1, n_slabs * n_cells))
    others[:-1, : len(among)], others[-1] = -2 * among.T, _FAR
    others[-1, : len(among)] = np.einsum("ij,ij->i", among, among, dtype=np.float64)
    squares, places = np.empty((len(points), n)), np.empty((len(points), n), np.intp)
    step = max(_DISTANCES_AT_ONCE // len(among), 32)
    for start in range(0, len(points), step):
        block = np.pad(points[start : start + step], ((0, 0), (0, 1)), constant_values=1)
        keys, each = block @ others, np.arange(len(block))[:, None]
        # The n nearest lie in the n cells whose own nearest are nearest.
        least = keys.reshape(len(block), n_slabs, n_cells).min(axis=1)
        cells = np.argpartition(least, n - 1, axis=1)[:, :n]
        near = (cells[:, None] + n_cells * np.arange(n_slabs)[:, None]).reshape(len(block), -1)
        keys = keys.take(near + each * keys.shape[1])
        best = np.argsort(keys, axis=1)[:, :n] + each * keys.shape[1]
        squares[start : start + step], places[start : start + step] = (
            keys.take(best),
            near.take(best),
        )
    return np.sqrt(np.maximum(squares + (points * points).sum(axis=1)[:, None], 0)), places


def pieces_of(points: Array, rng: Rng) -> tuple[Array, Array]:
    """Small clusters of neighbours, and the table of links between them."""
    n, n_linked = len(points), min(_N_LINKED, len(points) // 4)
    targets = nearest(points, points, n_linked + 1)[1][:, 1:].ravel()
    edges = np.arange(n).repeat(n_linked).astype(np.int32), targets.astype(np.int32)
    links = Links.of(View(sparse.csr_array((np.ones(len(targets)), edges), (n, n)), "directed"))
    prices = prices_at(links, _RESOLUTION)
    pieces = leiden(links, prices, rng, leiden(links, prices, rng))
    return pieces, links.merged(pieces).matrix.toarray()
