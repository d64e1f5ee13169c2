"""The spacing test: a gap test for groups of a few rows, as in a designed experiment."""

import numpy as np

from nac_graph._types import Array

FEWEST_ON_A_SIDE = 3
_NEAREST = 10  # of each side, among which the density may be taken as even


def spacing_pvalue(points: Array, is_second: Array) -> float:
    """For the space between two sides being no wider than one population leaves by chance.

    The n points are projected on their first principal component, which owes nothing to the sides,
    and there the sides must not overlap. Take the m points nearest to the space between them, and
    let g be its share of their range. A given spacing of m uniform points is that wide with the
    chance `(1 - g)**(m - 2)` (Pyke 1965). The p-value is `n - 1` times that, since the sides may
    have been chosen for their gap. It is NaN if a side has fewer than three points.
    """
    if min(is_second.sum(), (~is_second).sum()) < FEWEST_ON_A_SIDE:
        return np.nan
    centred = points - points.mean(axis=0)
    scores = centred @ np.linalg.eigh(centred.T @ centred).eigenvectors[:, -1]
    lower, upper = sorted((np.sort(scores[side]) for side in (is_second, ~is_second)), key=np.mean)
    lower, upper = lower[-_NEAREST:], upper[:_NEAREST]
    if upper[0] <= lower[-1]:
        return 1.0
    share = (upper[0] - lower[-1]) / (upper[-1] - lower[0])
    return min(float((len(points) - 1) * (1 - share) ** (len(lower) + len(upper) - 2)), 1.0)
