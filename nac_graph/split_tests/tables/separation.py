"""How far apart two sides are when no gap parts them, beside what any cut would give."""

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.split_tests.evidence import Histogram
from nac_graph.split_tests.tables.gap import Scores, find_valley, held_out_scores

# Halving a normal distribution puts this share of its variance between the halves.
_OF_A_HALVED_NORMAL = 2 / np.pi
# The halves of a uniform distribution, as along an evenly sampled path, have an R2 of 3 / 4.
EXCESS_OF_A_PATH = 1 - _OF_A_HALVED_NORMAL / (3 / 4)


def discriminant_scores(points: Array, first: Array, second: Array, rng: Rng) -> Scores:
    """Held-out scores of two sets of points, given as masks, across the plane between them."""
    sides = np.select([first, second], [0, 1], 2)
    return held_out_scores(points, sides, np.arange(3) == 0, np.arange(3) == 1, rng)


def valley_and_histogram(scores: Scores) -> tuple[float, Histogram]:
    """For a split's evidence: the depth of any valley between the sides, and their scores.

    A few rows leave deep valleys by chance, so one that is not significant has the depth 0.
    """
    _, values, is_second = scores
    valley = find_valley(values, is_second)
    return valley.depth * (valley.pvalue <= 0.05), Histogram.of(values, is_second)


def excess_over_normal(scores: Scores, weights: Array) -> float:
    """The share of the variance between two sides that cutting one normal cloud would not give.

    Let d be the distance between the sides' mean scores, over the root of their mean variance.
    Sides of one size then have the share `R2 = d**2 / (d**2 + 4)` of the variance between them.
    The halves of a normal distribution have `R2 = 2 / pi`, at d = 2.65 (Hartigan 1978). The excess
    is `1 - (2 / pi) / R2`, or 0 if that is less. `weights` are the scored rows' sampling weights.
    """
    means, variances = np.empty((2, 2))
    for side, is_on in enumerate((~scores.is_second, scores.is_second)):
        means[side] = np.average(scores.values[is_on], weights=weights[is_on])
        variances[side] = np.average(
            (scores.values[is_on] - means[side]) ** 2, weights=weights[is_on]
        )
    if (distance := means[1] - means[0]) <= 0:
        return 0.0
    return max(1 - _OF_A_HALVED_NORMAL * float(1 + 4 * variances.mean() / distance**2), 0.0)


def excess_standard_error(n_first: int, n_second: int) -> float:
    """That of `excess_over_normal` when a normal sample is cut in two, as simulation gives it."""
    return 0.27 * float(np.sqrt(1 / n_first + 1 / n_second))


class WeightedPoints:
    """The points of all a table's rows, each of which counts by its sampling weight, if any."""

    def __init__(self, points: Array, weights: Array | None = None) -> None:
        self._points, self.weights = points, np.ones(len(points)) if weights is None else weights
        deviations = points - np.average(points, 0, self.weights)
        self._total_squares = max(self.weights @ np.square(deviations).sum(axis=1), 1e-300)

    def between_share(self, first: Array, second: Array) -> float:
        """The share of the variance of all points that lies between two sets of them.

        With the sets' sizes a and b, and the distance D between their means, the sum of squares
        between them is `a b / (a + b) D**2`.
        """
        a, b = self.weights[first].sum(), self.weights[second].sum()
        one, other = (self.weights[rows] @ self._points[rows] for rows in (first, second))
        return float(a * b / (a + b) * np.square(one / a - other / b).sum() / self._total_squares)
