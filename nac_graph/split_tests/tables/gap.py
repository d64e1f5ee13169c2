"""The gap test: are there fewer rows between two sides than one population would have?

The rows are points, and each side is a few small clusters of them, called pieces. A held-out row's
score is its distance to the nearest piece of the first side, less that to the nearest of the
second. Unlike a projection on one line, that follows a bend. One population has no deep valley in
the density of these scores, however its columns vary together. So this is a test of unimodality.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from nac_graph._types import Array, Rng
from nac_graph.clustering.tables.nearest import centroids, nearest_centres, squared_distances
from nac_graph.data import DataMatrix
from nac_graph.fitting import cross_tabulate
from nac_graph.kernels import ratio

FEWEST_ROWS = 20  # two groups of ten are the least that a gap can show
N_FOLDS = 5
_HEIGHT = 2.0  # from which distances are taken, in steps between the two closest pieces
_SHRINKAGE = 0.5  # of the mean variance, added to every direction before whitening
_N_BINS = 16
_TAIL = 0.1  # of each side is left out, so that a stray row does not stretch the bins
# An even path is not quite even in these scores, and enough rows would show it. So the null lets
# the density dip to the first share of its flanks', and a valley must be seen to reach the second.
_NULL_DIP, _LEAST_DIP = 0.75, 0.5
# The Bonferroni factor for the search through windows. Where the null is hardest it takes about 15;
# the rest allows for the sides having been picked from many.
_SEARCH_FACTOR = 100.0
# The share of the variance of the sides that batch may explain. Two bell curves far enough apart
# for a valley explain 0.7.
_MOST_BY_BATCH = 0.3


@dataclass(frozen=True, order=True)
class Valley:
    """What the gap test found. The default is no valley."""

    pvalue: float = 1.0
    depth: float = 0.0  # 1 less its density over that of the lower flank
    is_confounded: bool = False  # whether the sides go with batch, and no batch shows it alone


class Scores(NamedTuple):
    """Some rows, their held-out scores, and whether each is of the second side."""

    rows: Array
    values: Array
    is_second: Array


def held_out_scores(points: Array, pieces: Array, first: Array, second: Array, rng: Rng) -> Scores:
    """Score the rows of two sides, each by pieces that were fitted again without its fold.

    `pieces` has each point's piece. `first` and `second` are masks of the pieces on each side.
    """
    used, rows = np.flatnonzero(first | second), np.flatnonzero((first | second)[pieces])
    points, pieces, is_second = points[rows], used.searchsorted(pieces[rows]), second[used]
    folds, scores = np.empty(len(rows), np.int64), np.zeros(len(rows))
    folds[np.lexsort((rng.random(len(rows)), pieces))] = np.arange(len(rows)) % N_FOLDS
    for fold in range(N_FOLDS):
        is_training = folds != fold
        training, labels = points.compress(is_training, axis=0), pieces[is_training]
        # The held-out rows had a say in these labels, so the training rows choose again.
        kept = np.flatnonzero(np.bincount(labels))
        labels = kept[nearest_centres(training, centroids(training, labels)[kept])]
        kept, centres = np.flatnonzero(np.bincount(labels)), centroids(training, labels)
        if is_second[kept].any() and not is_second[kept].all():
            training -= centres.take(labels, axis=0)
            whitening = _whitening(training)
            held_out, centres = points[~is_training] @ whitening, centres[kept] @ whitening
            scores[~is_training] = _distance_contrast(held_out, centres, is_second[kept])
    return Scores(rows, scores, is_second[pieces])


def _distance_contrast(points: Array, centres: Array, is_second: Array) -> Array:
    first, second = centres[~is_second], centres[is_second]
    # Seen from close by, a thin path would pile up at the middle of each piece.
    height = _HEIGHT**2 * squared_distances(first, second).min()
    squares = [squared_distances(points, side).min(axis=1) + height for side in (first, second)]
    return np.sqrt(squares[0]) - np.sqrt(squares[1])


def _whitening(residuals: Array) -> Array:
    """The inverse Cholesky factor of the shrunk covariance within pieces."""
    covariance = residuals.T @ residuals / len(residuals)
    ridge = _SHRINKAGE * covariance.trace() / len(covariance) + 1e-12
    return lapack.dtrtri(lapack.dpotrf(covariance + ridge * np.eye(len(covariance)))[0])[0]


def find_valley(scores: Array, is_second: Array, weights: Array | None = None) -> Valley:
    """The window around zero that falls furthest short of one on its left and one on its right.

    A window is a run of bins. Take an inner one of width v that holds a rows, and a flank of width
    w that holds b. Given `a + b`, a is binomial, and at the edge of the null its chance is
    `0.75 v / (0.75 v + w)`. Let r be the root of twice the log likelihood ratio against that. The
    statistic is the largest, over inner windows, of the lesser of the best r on the left and on the
    right. Its p-value is the normal tail times `_SEARCH_FACTOR`, which is a bound and not exact.

    In a sample that favours some rows, the valley must be as deep with the sampling `weights` as
    without, or the sampling could have made it.
    """
    if is_second.all() or not is_second.any():
        return Valley()
    low, high = np.quantile(scores[~is_second], _TAIL), np.quantile(scores[is_second], 1 - _TAIL)
    if not low < 0 < high:
        return Valley()
    starts, ends = _windows()
    widths, zero = ends - starts, low / (low - high) * _N_BINS
    inner = np.flatnonzero((starts <= zero) & (zero <= ends))[:, None]

    def by_window(weights: Array | None) -> Array:
        by_bin = np.histogram(scores, _N_BINS, (low, high), weights=weights)[0]
        cumulative = np.append(0, by_bin.cumsum())
        return cumulative[ends] - cumulative[starts]

    counts = by_window(None)
    densities = (counts if weights is None else by_window(weights)) / widths
    # These tables are inner windows x all windows, and `is_flank` has one for left and for right.
    is_flank = np.array([ends <= starts[inner], starts >= ends[inner]])
    is_deep = (densities[inner] < _LEAST_DIP * densities) & is_flank.any(axis=0)
    is_deep &= counts[inner] * widths < _LEAST_DIP * counts * widths[inner]
    (dips, flanks), roots = np.nonzero(is_deep), np.zeros(is_deep.shape)
    dips = inner[dips, 0]
    both = counts[dips] + counts[flanks]
    expected = both * _NULL_DIP * widths[dips] / (_NULL_DIP * widths[dips] + widths[flanks])
    log_ratios = special.rel_entr(counts[dips], expected)
    log_ratios += special.rel_entr(counts[flanks], both - expected)
    roots[is_deep] = np.sqrt(2 * np.maximum(log_ratios, 0))
    by_side = roots * is_flank
    statistics = by_side.max(axis=2).min(axis=0)
    if statistics[best := statistics.argmax()] == 0:
        return Valley()
    depth = 1 - densities[inner[best, 0]] / densities[by_side[:, best].argmax(axis=1)].min()
    return Valley(min(_SEARCH_FACTOR * float(special.ndtr(-statistics[best])), 1.0), float(depth))


@cache
def _windows() -> tuple[Array, ...]:
    """The bin at which each window starts, and the one before which it ends."""
    return np.triu_indices(_N_BINS + 1, 1)


def gap_test(scores: Scores, data: DataMatrix, alpha: float) -> Valley:
    """The valley between two sides of the rows of `data`, within batches if they go with batch.

    Batches that lean to different sides could make a valley that none of them has. So if batch
    explains much of the sides, the batches that lean one way, or the other, must show it alone.
    """

    def valley_among(chosen: Array | slice) -> Valley:
        weights = data.sampling_weights
        weights = None if weights is None else weights[scores.rows[chosen]]
        return find_valley(scores.values[chosen], scores.is_second[chosen], weights)

    valley, batches = valley_among(slice(None)), data.row_batches[scores.rows]
    if not goes_with_batch(scores.is_second, batches):
        return valley
    leans_second = _batch_leanings(scores.is_second, batches) > 0
    within = min(valley_among(leans_second), valley_among(~leans_second))
    within = replace(within, pvalue=2 * within.pvalue)
    return within if within.pvalue <= alpha else replace(valley, is_confounded=True)


def goes_with_batch(is_second: Array, batches: Array) -> bool:
    """Whether the rows' batches explain much of the variance of their sides."""
    between_batches = np.mean(_batch_leanings(is_second, batches) ** 2)
    return bool(between_batches > _MOST_BY_BATCH * is_second.var())


def _batch_leanings(is_second: Array, batches: Array) -> Array:
    """For each row, the second side's share of its batch, less that of all rows."""
    by_batch = cross_tabulate(is_second, batches, 2)
    return (ratio(by_batch[:, 1], by_batch.sum(axis=1)) - is_second.mean())[batches]
