"""Loops over points: k-means steps and posterior probabilities.

`coordinates` holds one row for each dimension and one column for each point, in float32.
"""

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.payoff import compiled

_NEGLIGIBLE_LOG_ODDS = -12.0
_POINTS_PER_BLOCK = 8192  # so that each step finds the last one's values in the cache


def softmax(scores: Array, log_priors: Array, *, labels_only: bool = False) -> Array:
    """Turn log likelihoods, one column a prior, into posteriors in place, and pick the best.

    With `labels_only`, the scores may be left in any state.
    """
    k, labels = len(log_priors), np.empty(len(scores), np.int32)
    countdown = np.arange(k, 0, -1, dtype=np.min_scalar_type(k))[:, None]
    for start in range(0, len(scores), _POINTS_PER_BLOCK):
        rows = slice(start, start + _POINTS_PER_BLOCK)
        odds = np.add(scores[rows, :k].T, log_priors[:, None], order="C")  # short rows are slow
        odds -= odds.max(axis=0)
        labels[rows] = k - ((odds == 0) * countdown).max(axis=0)
        if not labels_only:
            is_possible = odds > _NEGLIGIBLE_LOG_ODDS
            odds = np.exp(odds.clip(_NEGLIGIBLE_LOG_ODDS, out=odds), out=odds) * is_possible
            odds /= odds.sum(axis=0)
            scores[rows, :k] = odds.T
    return labels


def nearest(coordinates: Array, centres: Array) -> tuple[Array, Array]:
    """Each point's nearest centre, and the squared distance to it."""
    labels = np.zeros(coordinates.shape[1], np.int32)
    distances = np.empty(coordinates.shape[1], np.float32)
    if loop := compiled("dense_loops.nearest", _saving(coordinates, centres, 1)):
        loop(coordinates, centres, labels, distances)
        return labels, distances
    for start in range(0, len(labels), _POINTS_PER_BLOCK):
        points = slice(start, start + _POINTS_PER_BLOCK)
        squared = _squared_distances(coordinates[:, points], centres)
        labels[points], distances[points] = squared.argmin(axis=0), squared.min(axis=0)
    return labels, distances


def lloyd(coordinates: Array, starts: Array, max_rounds: int, settled: int) -> Array:
    """Move each set of centres, in place, until at most `settled` points change cluster.

    Returns the within-cluster sum of squares of each start.
    """
    if loop := compiled("dense_loops.lloyd", _saving(coordinates, starts, 6)):
        return np.array([loop(coordinates, centres, max_rounds, settled) for centres in starts])
    n_starts, k, n_dimensions = starts.shape
    previous = np.full((n_starts, coordinates.shape[1]), k)  # a spare cluster holds the unplaced
    sums = np.zeros((n_starts, k + 1, n_dimensions))
    sizes = np.zeros((n_starts, k + 1, 1))
    inertia, moving = np.zeros(n_starts), np.arange(n_starts)
    for _ in range(max_rounds):
        squared = _squared_distances(coordinates, starts[moving])
        labels = squared.argmin(axis=1)
        inertia[moving] = squared.min(axis=1).cumsum(axis=1, dtype=np.float64)[:, -1]
        places, points = np.nonzero(labels != previous[moving])
        owners = moving[places]
        # Each point that moved joins one cluster, and then leaves another.
        cells = np.stack([labels[places, points], previous[owners, points]], axis=1)
        cells = (cells + owners[:, None] * (k + 1))[..., None]
        for totals, values in (sums, coordinates.T[points]), (sizes, np.ones((len(points), 1))):
            flat = cells * values.shape[1] + np.arange(values.shape[1])
            np.add.at(totals.reshape(-1), flat.ravel(), (values[:, None] * [[1.0], [-1]]).ravel())
        np.divide(sums[:, :k], sizes[:, :k], out=starts, where=sizes[:, :k] > 0)
        previous[moving] = labels
        if not len(moving := moving[np.bincount(places, minlength=len(moving)) > settled]):
            break
    return inertia


def spread_centres(coordinates: Array, draws: Array) -> Array:
    """Greedy k-means++ starts, from uniform `draws` of shape (starts, centres, candidates)."""
    n_starts, k, _ = draws.shape
    starts = np.empty((n_starts, k, len(coordinates)), np.float32)
    if loop := compiled("dense_loops.spread_centres", _saving(coordinates, starts, 3)):
        for own_draws, centres in zip(draws, starts, strict=True):
            loop(coordinates, own_draws, centres)
        return starts
    n_points, each = coordinates.shape[1], np.arange(n_starts)
    closest = np.full((n_starts, n_points), np.inf, np.float32)
    cumulative = np.tile(np.arange(1.0, n_points + 1), (n_starts, 1))
    for centre in range(k):
        targets = draws[:, centre] * cumulative[:, -1:]
        picks = np.minimum((cumulative[:, None] < targets[..., None]).sum(axis=2), n_points - 1)
        candidates = coordinates.T[picks]
        trials = np.minimum(_squared_distances(coordinates, candidates), closest[:, None])
        sums = trials.cumsum(axis=2, dtype=np.float64)
        best = sums[..., -1].argmin(axis=1)
        starts[:, centre], closest = candidates[each, best], trials[each, best]
        cumulative = sums[each, best]
    return starts


def _saving(coordinates: Array, centres: Array, n_passes: int) -> int:
    return n_passes * (15_000 * len(coordinates) + centres.size * coordinates.shape[1]) // 2


def _squared_distances(coordinates: Array, centres: Array) -> Array:
    squared = np.zeros((*centres.shape[:-1], coordinates.shape[1]), np.float32)
    for dimension, values in enumerate(coordinates):
        differences = values - centres[..., dimension, None]
        squared += np.square(differences, out=differences)
    return squared
