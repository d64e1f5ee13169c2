"""The gap test: are there fewer rows between two sides than one population would have?

Each side is a few pieces. A held-out row's score is its distance to the nearest piece of the first
side, less that to the nearest of the second. Unlike a projection on one line, that follows a bend.
One population has no deep valley in these scores, however its columns vary together.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import lapack

from nac_graph._types import Array, Rng
from nac_graph.clustering.neighbours import centres, squared_distances

_N_FOLDS = 5
_HEIGHT = 2.0  # from which distances are taken, in steps between the two closest pieces
_SHRINKAGE = 0.5  # of the mean variance, added to every direction before whitening
_N_BINS = 16
_WINDOWS = np.triu_indices(_N_BINS + 1, 1)  # the bins at which each starts and ends
_TAIL = 0.1  # of each side is left out, so that a stray row does not stretch the bins
# An even path is not quite even in these scores, and enough rows would show it. So the null lets
# the density dip to the first share of its flanks', and a valley must be seen to reach the second.
_SHALLOWEST, _MOST_DENSE = 0.75, 0.5
# What the search for windows costs. Where the null is hardest it is about 15; the rest allows for
# the sides having been picked from many.
_SEARCH = 100.0


@dataclass(frozen=True, order=True)
class Valley:
    """`depth` is 1 less its density over that of the lower flank."""

    pvalue: float = 1.0
    depth: float = 0.0


def held_out_scores(points: Array, pieces: Array, is_second: Array, rng: Rng) -> Array:
    """Each row's score, from pieces that were fitted again without its fold.

    `is_second` says for each piece which side it is on.
    """
    n, n_pieces = len(points), len(is_second)
    folds, scores = np.empty(n, np.int64), np.zeros(n)
    folds[np.lexsort((rng.random(n), pieces))] = np.arange(n) % _N_FOLDS
    for fold in range(_N_FOLDS):
        seen, labels = points[folds != fold], pieces[folds != fold]
        # The held-out rows had a say in these labels, so the training rows choose again.
        used = np.flatnonzero(np.bincount(labels))
        labels = used[squared_distances(seen, centres(seen, labels, n_pieces)[used]).argmin(axis=1)]
        used, middles = np.flatnonzero(np.bincount(labels)), centres(seen, labels, n_pieces)
        if (sides := is_second[used]).any() and not sides.all():
            whiten = _whitening(seen - middles[labels])
            held_out = points[folds == fold] @ whiten
            scores[folds == fold] = _scores(held_out, middles[used] @ whiten, sides)
    return scores


def _scores(points: Array, middles: Array, is_second: Array) -> Array:
    first, second = middles[~is_second], middles[is_second]
    # Seen from close by, a thin path would pile up at the middle of each piece.
    height = _HEIGHT**2 * squared_distances(first, second).min()
    squares = [squared_distances(points, side).min(axis=1) + height for side in (first, second)]
    return np.sqrt(squares[0]) - np.sqrt(squares[1])


def _whitening(residuals: Array) -> Array:
    """It shortens the directions along which the pieces vary anyway."""
    spread = residuals.T @ residuals / len(residuals)
    spread += (_SHRINKAGE * spread.trace() / len(spread) + 1e-12) * np.eye(len(spread))
    return lapack.dtrtri(lapack.dpotrf(spread)[0])[0]


def find_valley(scores: Array, is_second: Array, weights: Array | None = None) -> Valley:
    """The window around zero that falls furthest short of one on its left and one on its right.

    Given the rows in two windows, those in one are binomial. The statistic is the root of that
    likelihood ratio against the weaker flank. `is_second` is by row.

    In a sample that favours some rows, `weights` say how many each stands for. The valley must
    then be as deep in what they stand for, or the sampling could have made it.
    """
    if is_second.all() or not is_second.any():
        return Valley()
    low, high = np.quantile(scores[~is_second], _TAIL), np.quantile(scores[is_second], 1 - _TAIL)
    if not low < 0 < high:
        return Valley()
    starts, ends = _WINDOWS
    widths, zero = ends - starts, low / (low - high) * _N_BINS
    middle = np.flatnonzero((starts <= zero) & (zero <= ends))[:, None]

    def by_window(weights: Array | None) -> Array:
        totals = np.append(
            0, np.histogram(scores, _N_BINS, (low, high), weights=weights)[0].cumsum()
        )
        return totals[ends] - totals[starts]

    counts = by_window(None)
    densities = (counts if weights is None else by_window(weights)) / widths
    sides = np.array([ends <= starts[middle], starts >= ends[middle]])
    is_deep = (densities[middle] < _MOST_DENSE * densities) & sides.any(axis=0)
    is_deep &= counts[middle] * widths < _MOST_DENSE * counts * widths[middle]
    (inner, outer), roots = np.nonzero(is_deep), np.zeros(is_deep.shape)
    inner = middle[inner, 0]
    both = counts[inner] + counts[outer]
    due = both * _SHALLOWEST * widths[inner] / (_SHALLOWEST * widths[inner] + widths[outer])
    halved = special.rel_entr(counts[inner], due) + special.rel_entr(counts[outer], both - due)
    roots[is_deep] = np.sqrt(2 * np.maximum(halved, 0))
    flanks = roots * sides
    weaker = flanks.max(axis=2).min(axis=0)
    if (root := weaker[best := weaker.argmax()]) == 0:
        return Valley()
    depth = 1 - densities[middle[best, 0]] / densities[flanks[:, best].argmax(axis=1)].min()
    return Valley(min(_SEARCH * float(special.ndtr(-root)), 1.0), float(depth))
