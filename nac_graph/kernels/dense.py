"""Loops over points: k-means steps and posterior probabilities.

`coordinates` holds one row for each dimension and one column for each point, in float32.
"""

from typing import Any

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.kernels import compiled

COMPILE_FROM_POINTS = 1_500


def loops_for(n_points: int) -> Any:
    """What to pass as `loops`: the compiled ones, or None."""
    return compiled("dense_loops", n_points, COMPILE_FROM_POINTS)


def softmax(scores: Array, log_priors: Array, *, labels_only: bool = False) -> Array:
    """Turn log likelihoods, one column a prior, into posteriors in place, and pick the best.

    With `labels_only`, the scores may be left in any state.
    """
    if loops := loops_for(len(scores)):
        labels = np.empty(len(scores), np.int32)
        loops.softmax(scores, log_priors, labels, labels_only)
        return labels
    used = scores[:, : len(log_priors)]
    used[:] = special.softmax(used + log_priors, axis=1)
    return used.argmax(axis=1).astype(np.int32)


def nearest(coordinates: Array, centres: Array, loops: Any) -> tuple[Array, Array]:
    """Each point's nearest centre, and the squared distance to it."""
    if loops:
        labels = np.zeros(coordinates.shape[1], np.int32)
        distances = np.empty(coordinates.shape[1], np.float32)
        loops.nearest(coordinates, centres, labels, distances)
        return labels, distances
    squared = _squared_distances(coordinates, centres)
    return squared.argmin(axis=0).astype(np.int32), squared.min(axis=0)


def lloyd(coordinates: Array, starts: Array, max_rounds: int, settled: int, loops: Any) -> Array:
    """Move each set of centres, in place, until at most `settled` points change cluster.

    Returns the within-cluster sum of squares of each start.
    """
    if loops:
        return np.array([loops.lloyd(coordinates, s, max_rounds, settled) for s in starts])
    previous = np.full((len(starts), coordinates.shape[1]), -1)
    inertia, moving = np.zeros(len(starts)), np.arange(len(starts))
    clusters = np.arange(starts.shape[1])[:, None]
    for _ in range(max_rounds):
        squared = _squared_distances(coordinates, starts[moving])
        labels = squared.argmin(axis=1)
        inertia[moving] = squared.min(axis=1).sum(axis=1)
        members = (labels[:, None, :] == clusters).astype(np.float32)
        sizes = members.sum(axis=2, keepdims=True)
        means = members @ coordinates.T / np.maximum(sizes, 1)
        starts[moving] = np.where(sizes > 0, means, starts[moving])
        moved = (labels != previous[moving]).sum(axis=1)
        previous[moving] = labels
        moving = moving[moved > settled]
        if not len(moving):
            break
    return inertia


def spread_centres(coordinates: Array, draws: Array, loops: Any) -> Array:
    """Greedy k-means++ starts, from uniform `draws` of shape (starts, centres, candidates)."""
    n_starts, k, _ = draws.shape
    starts = np.empty((n_starts, k, len(coordinates)), np.float32)
    if loops:
        for own_draws, centres in zip(draws, starts, strict=True):
            loops.spread_centres(coordinates, own_draws, centres)
        return starts
    n_points, each = coordinates.shape[1], np.arange(n_starts)
    closest = np.full((n_starts, n_points), np.inf, np.float32)
    cumulative = np.tile(np.arange(1.0, n_points + 1), (n_starts, 1))
    for centre in range(k):
        targets = draws[:, centre] * cumulative[:, -1:]
        picks = np.minimum((cumulative[:, None] < targets[..., None]).sum(axis=2), n_points - 1)
        candidates = coordinates.T[picks]
        trials = np.minimum(_squared_distances(coordinates, candidates), closest[:, None])
        best = trials.sum(axis=2).argmin(axis=1)
        starts[:, centre], closest = candidates[each, best], trials[each, best]
        cumulative = closest.cumsum(axis=1, dtype=np.float64)
    return starts


def _squared_distances(coordinates: Array, centres: Array) -> Array:
    squared = (centres**2).sum(axis=-1, keepdims=True) - 2 * centres @ coordinates
    return np.maximum(squared + (coordinates**2).sum(axis=0), 0)
