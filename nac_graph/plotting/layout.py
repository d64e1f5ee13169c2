"""Where things go on a map.

Rows and nodes are placed by the data alone, and never by their labels, so that a map can disagree
with an answer. Places come back in a frame that is `ASPECT` wide and 1 high.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from nac_graph._types import Array

ASPECT = 1.25
_MOST_NEIGHBOURS = 30  # t-SNE's usual perplexity
_N_ROUNDS = 450  # of t-SNE, of which the first 250 only find the broad shape
_N_STEPS = 3  # of a walk; fewer would not link the far ends of a sparse community
_MOST_PUSHES = 200


def place_points(points: Array) -> Array:
    """By t-SNE, on one thread so that a result has one map."""
    from sklearn.manifold import TSNE
    from threadpoolctl import threadpool_limits

    n = len(points)
    if n <= 3:
        turns = 2 * np.pi * np.arange(n) / n
        return _framed(np.column_stack([np.cos(turns), np.sin(turns)]))
    points = np.pad(points / (np.abs(points).max() or 1), ((0, 0), (0, 1)))
    points += np.random.default_rng(0).normal(0, 1e-4, points.shape)  # parts those that coincide
    perplexity = min(_MOST_NEIGHBOURS, (n - 1) / 2)
    with threadpool_limits(1):
        model = TSNE(perplexity=perplexity, max_iter=_N_ROUNDS, angle=0.7, random_state=0)
        return _framed(model.fit_transform(points).astype(np.float64))


def place_linked(links: sparse.coo_array, radii: Array) -> Array:
    """Circles that do not overlap. Two lie close if short walks from them end alike."""
    weights = (links + links.T).toarray()
    totals = weights.sum(axis=1)
    walk = sparse.csr_array((weights + np.diag(np.where(totals > 0, totals, 1))) / 2)
    walk = walk / walk.sum(axis=1)[:, None]
    ends = np.eye(len(radii))
    for _ in range(_N_STEPS):
        ends = walk @ ends
    return _pushed_apart(place_points(np.sqrt(ends)), radii)


def _framed(places: Array) -> Array:
    """With their longest direction across the page."""
    places = places - places.mean(axis=0)
    places = places @ np.linalg.eigh(places.T @ places)[1][:, ::-1]
    places -= places.min(axis=0)
    return places / (max(places.max(axis=0) / (ASPECT, 1)) or 1)


def _pushed_apart(places: Array, radii: Array) -> Array:
    places = places + np.random.default_rng(0).normal(0, 1e-6, places.shape)
    for _ in range(_MOST_PUSHES):
        first, second = KDTree(places).query_pairs(2 * radii.max(), output_type="ndarray").T
        between = places[second] - places[first]
        distances, room = np.linalg.norm(between, axis=1), radii[first] + radii[second]
        overlaps = (room - distances).clip(0)
        if (overlaps <= 0.02 * room).all():
            break
        pushes = between * (overlaps / distances / room)[:, None]  # the smaller gives way more
        np.add.at(places, second, pushes * radii[first, None])
        np.subtract.at(places, first, pushes * radii[second, None])
    return places
