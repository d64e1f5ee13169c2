"""Where the aimed statistic looks: a direction in which all K communities have mean zero.

Under the null every row then has mean zero along it, whichever community it is in, so wrong row
labels do no harm.
"""

from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import product

N_GRADES = 9  # enough to keep a pattern's shape, and few enough for a narrow table
_STAND_IN_EDGES = _STAND_IN_ROWS = 10  # a prior that only a tiny group feels
_NOISE_SHARE = 0.8  # of the quietest group's variance; the rest keeps every group in the test
_WIDEST_SCORE = 6.0  # deviations; one extreme column would otherwise leave the rest in one grade


def extra_direction(held_out: Array, everybody: Array) -> Array | None:
    """Scores for K + 1 column clusters, from the K row groups' totals in them."""
    # A few edges' worth of the whole graph's shares stands in for a group absent from the fold.
    totals = held_out + _STAND_IN_EDGES * ratio(everybody, everybody.sum(axis=1, keepdims=True))
    used = held_out.sum(axis=0) > 0
    if used.sum() <= np.count_nonzero(held_out.sum(axis=1)):
        return None
    root = np.sqrt(totals[:, used].sum(axis=0) / totals.sum())
    scores = np.zeros(len(used))
    scores[used] = np.linalg.svd(totals[:, used] / root)[2][-1] / root
    return scores


@dataclass(frozen=True, eq=False)
class Aim:
    """Columns graded along one pattern, for rectangular data.

    A missing group of cells differs from its neighbours in a few genes, some up and some down.
    K + 1 gene clusters seldom isolate those genes, but grades along the right pattern do.

    Attributes:
        grades: Each column's grade, below `N_GRADES`.
        scores: Each grade's score.
        suspicion: Each row group's weight in the statistic.
    """

    grades: Array
    scores: Array
    suspicion: Array


def aim_at_pattern(
    seen: View, groups: Array, patterns: tuple[Array, Array], sums: Array, weights: Array
) -> Aim | None:
    """Aim at the strongest pattern that the groups leave unexplained, if there is one.

    Args:
        seen: The training rows.
        groups: Each training row's group.
        patterns: Columns x patterns of the training rows, and the strength of each.
        sums: Columns x groups, over all rows.
        weights: Columns x 1, which bring noisy columns down to size.
    """
    sums = sums * weights
    shares = sums.sum(axis=1) / sums.sum()
    scores = _unexplained(patterns[0] - shares @ patterns[0], patterns[1], sums)
    if scores is None or not (deviation := np.sqrt(shares @ scores**2)) > 0:
        return None
    scores, middle = scores / deviation, N_GRADES // 2
    widest = min(_WIDEST_SCORE, np.abs(scores).max())
    grades = (np.rint(np.clip(scores / widest, -1, 1) * middle) + middle).astype(np.int32)
    by_grade = ratio(*(np.bincount(grades, part, N_GRADES) for part in (shares * scores, shares)))
    spread = _spread(seen, groups, sums.shape[1], by_grade[grades], weights)
    return Aim(grades, by_grade, spread)


def _unexplained(patterns: Array, sizes: Array, sums: Array) -> Array | None:
    """The strongest blend of the centred patterns in which the groups do not differ."""
    totals = sums.sum(axis=0)
    n_explained = np.count_nonzero(totals) - 1
    if patterns.shape[1] <= n_explained:
        return None
    free = np.linalg.svd(ratio(sums, np.sqrt(totals)).T @ patterns)[2][n_explained:].T
    return patterns @ (free @ np.linalg.eigh(free.T * sizes**2 @ free)[1][:, -1])


def _spread(seen: View, groups: Array, k: int, scores: Array, weights: Array) -> Array:
    """How much more than the quietest group each group's training rows vary along the scores."""
    totals, along = product(seen.matrix, weights * np.stack([np.ones_like(scores), scores], 1)).T
    group_totals = np.bincount(groups, totals, k)
    residuals = along - totals * ratio(np.bincount(groups, along, k), group_totals)[groups]
    squares = np.bincount(groups, ratio(residuals**2, totals), k)
    sizes = np.bincount(groups, minlength=k)
    # A few typical rows in each group keep a tiny one from seeming very quiet or very loud.
    variances = (squares + _STAND_IN_ROWS * squares.sum() / sizes.sum()) / (sizes + _STAND_IN_ROWS)
    excess = variances - _NOISE_SHARE * variances.min()
    return excess / excess.max() if excess.max() > 0 else np.ones(k)
