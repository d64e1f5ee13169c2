"""A statistic with its first three null cumulants, and the p-value that they give.

A *normal score* is the z whose upper tail is the p-value: `p = 1 - Phi(z)`. Tests pass these
around because, unlike p-values, they do not underflow to zero.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

DECISIVE_SCORE = 10.0  # p is then below 1e-23, and no closer look could change the verdict
# An edge of a graph is tested from both its ends, and no more. So dependence between folds can at
# most double the variance of their sum.
MOST_FOLD_INFLATION = 2.0
_NO_VARIANCE = 1e-9  # what rounding leaves of none
_NO_SKEW = 1e-4  # below this the gamma law is the normal one, and loses digits


@dataclass(frozen=True)
class Cumulants:
    """Each field is a number, or an array with one number for each group of rows."""

    excess: Any = 0.0  # the statistic minus its mean under the null
    variance: Any = 0.0  # its variance under the null
    third: Any = 0.0  # its third cumulant under the null

    def __add__(self, other: Cumulants) -> Cumulants:
        """Those of the sum of two independent statistics."""
        return Cumulants(
            self.excess + other.excess, self.variance + other.variance, self.third + other.third
        )

    def scaled(self, factor: Any) -> Cumulants:
        return Cumulants(self.excess * factor, self.variance * factor**2, self.third * factor**3)

    def correlated(self, inflation: Any) -> Cumulants:
        """Those of a sum whose terms, in effect, each occur `inflation` times."""
        return Cumulants(self.excess, self.variance * inflation, self.third * inflation**2)

    def grouped(self, labels: Any, k: int) -> Cumulants:
        """The sums over the entries that share a label."""
        return Cumulants(*(np.bincount(labels, values, k) for values in vars(self).values()))

    def total(self) -> Cumulants:
        return Cumulants(*(float(np.sum(values)) for values in vars(self).values()))

    @property
    def is_informative(self) -> bool:
        """Whether the statistic could have come out any other way."""
        return bool(np.sum(self.variance) > _NO_VARIANCE)

    @property
    def standardised(self) -> Any:
        """The excess in standard deviations; NaN where there is no variance."""
        variance = np.asarray(self.variance, float)
        return self.excess / np.sqrt(np.where(variance > _NO_VARIANCE, variance, np.nan))

    def normal_score(self) -> float:
        """By Pearson's three-moment approximation: a shifted gamma law with these cumulants.

        With skewness g, its shape is `a = 4 / g**2`, and `p = P(Gamma(a) > a + t sqrt(a))` for the
        standardised statistic t. Where p underflows, the signed root of the deviance stands in.
        """
        z, skew = float(self.standardised), self.third / self.variance**1.5
        if skew < _NO_SKEW:
            return z
        shape = 4 / skew**2
        point = max(shape + z * np.sqrt(shape), 0.0)
        tail = special.gammaincc(shape, point)
        if tail > 1e-300:
            return max(float(-special.ndtri(tail)), min(z, 0) - 1)
        return float(np.sqrt(2 * (point - shape - shape * np.log(point / shape))))


def upper_tails(standardised: Any, skewness: Any) -> Any:
    """The p-values of `Cumulants.normal_score`, for many statistics at once. They may underflow."""
    shapes = 4 / np.maximum(skewness, _NO_SKEW) ** 2
    points = np.maximum(shapes + standardised * np.sqrt(shapes), 0)
    return special.gammaincc(shapes, points)


def sidak_score(scores: Any, shares: Any = None) -> float:
    """Combine normal scores by Sidak's rule: `p = min_i (1 - (1 - p_i)**(1 / w_i))`.

    w are the tests' `shares` of the level, by default equal. The rule is exact for independent
    tests, and conservative for tests that tend to rise together.
    """
    weights = np.ones(len(scores)) if shares is None else np.array(shares)
    weights = weights / weights.sum()
    if max(scores) > 8:  # 1 - p is now 1 in floating point, and the rule is Bonferroni's
        log_pvalue = min(special.log_ndtr(-np.array(scores)) - np.log(weights))
        return float(-special.ndtri_exp(log_pvalue))
    return float(special.ndtri_exp(max(special.log_ndtr(scores) / weights)))
