"""Putting a wasted cluster to better use.

k-means tends to cut a large cluster in two and to leave a small one inside its neighbour. EM cannot
undo that a row at a time, and the test would then reject the true K.
"""

from collections.abc import Callable

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.em import Mixture, Round

ALIKE_BELOW = 0.5  # log likelihood a row; halves of one cluster are mostly below 0.2
_LEAST_GAIN = 10.0  # a smaller one can come from trading one chance split for another
_MOST_MOVES = 4  # on real data, where no K fits, some move nearly always gains
_SPLITTING_ROUNDS = 3  # they only rank the clusters; a whole fit follows
_SPLITS_TRIED = 2  # each costs a whole fit
_N_PIECES = 4  # with two, a few rows that differ would not get a piece of their own

Cutter = Callable[[Array, int], Array]


def merge_and_split(mixture: Mixture, fit: Round, max_rounds: int, cut: Cutter) -> Round:
    """While two clusters are alike, try merging them and splitting another.

    `cut(rows, n)` makes a first guess at `n` clusters of those rows.
    """
    k = fit.scores.shape[1]
    for _ in range(min(k - 2, _MOST_MOVES)):
        separation, kept, freed = closest_pair(fit)
        if separation > ALIKE_BELOW:
            break
        merged = np.where(fit.labels == freed, kept, fit.labels).astype(np.int32)
        splits = _best_splits(mixture, merged, cut)
        trials = [mixture.fit(np.where(moved, freed, merged), k, max_rounds) for moved in splits]
        best = max(trials, key=lambda trial: trial.evidence, default=fit)
        if best.evidence < fit.evidence + _LEAST_GAIN:
            break
        fit = best
    return fit


def closest_pair(fit: Round) -> tuple[float, int, int]:
    """The least log likelihood a row that a merger would lose, and the two clusters."""
    sizes = np.bincount(fit.labels, minlength=fit.scores.shape[1])
    by_row = merger_losses(fit.scores, fit.labels) / np.maximum(sizes[:, None] + sizes, 1)
    np.fill_diagonal(by_row, np.inf)
    first, second = divmod(int(by_row.argmin()), len(sizes))
    return float(by_row[first, second]), first, second


class _Pieces(Mixture):
    """A mixture whose rows may move only between the pieces of their own cluster."""

    def __init__(self, mixture: Mixture, is_own: Array) -> None:
        self._mixture, self._is_own = mixture, is_own

    def scores(self, memberships: Array) -> tuple[Array, float]:
        scores, shared = self._mixture.scores(memberships)
        return np.where(self._is_own, scores, -np.inf), shared


def _best_splits(mixture: Mixture, labels: Array, cut: Cutter) -> list[Array]:
    """Masks of the rows that would leave, for the clusters that divide most clearly."""
    owners = np.unique(labels, return_inverse=True)[1]
    clusters, pieces = np.arange(owners.max() + 1), _N_PIECES * owners
    for cluster in clusters:
        rows = np.flatnonzero(owners == cluster)
        pieces[rows] += cut(rows, _N_PIECES)
    is_own = owners[:, None] == clusters.repeat(_N_PIECES)
    divided = _Pieces(mixture, is_own).iterate(np.eye(is_own.shape[1])[pieces], _SPLITTING_ROUNDS)
    joint, splits = divided.scores + divided.log_priors, []
    for cluster in clusters:
        is_inside, own = owners == cluster, slice(_N_PIECES * cluster, _N_PIECES * (cluster + 1))
        gains = merger_losses(divided.scores[is_inside, own], divided.labels[is_inside] - own.start)
        first, second = np.add(np.unravel_index(gains.argmax(), gains.shape), own.start)
        leaving = is_inside & (joint[:, first] > joint[:, second])
        if 0 < leaving.sum() < is_inside.sum():
            splits.append((gains.max(), leaving))
    splits.sort(key=lambda split: -split[0])
    return [leaving for _, leaving in splits[:_SPLITS_TRIED]]


def merger_losses(scores: Array, labels: Array) -> Array:
    """For each pair of clusters, the log likelihood that their rows would lose by a merger."""
    sizes = np.bincount(labels, minlength=scores.shape[1])
    lost = np.zeros((len(sizes), len(sizes)))
    used = np.flatnonzero(sizes)
    for cluster in used:
        rows = scores[labels == cluster]
        others = rows[:, used] - rows[:, [cluster]]
        share = sizes[used] / (sizes[used] + sizes[cluster])
        apart = np.logaddexp(np.log1p(-share), np.log(share) + others)
        lost[cluster, used] = (apart - share * others).sum(axis=0)
    return lost + lost.T
