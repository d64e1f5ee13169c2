"""A statistic with its first three null cumulants, and the p-value that they give."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

_NO_VARIANCE = 1e-9  # what rounding leaves of none
_NO_SKEW = 1e-4  # below this the chi-square law is the normal one, and loses digits


@dataclass(frozen=True)
class Moments:
    """Each field is a number, or an array with one number for each row group."""

    excess: Any = 0.0  # the statistic minus its mean under the null
    variance: Any = 0.0  # its variance under the null
    third: Any = 0.0  # its third cumulant under the null

    def __add__(self, other: Moments) -> Moments:
        return Moments(
            self.excess + other.excess, self.variance + other.variance, self.third + other.third
        )

    def scaled(self, factor: Any) -> Moments:
        return Moments(self.excess * factor, self.variance * factor**2, self.third * factor**3)

    def correlated(self, inflation: Any) -> Moments:
        """The moments of a sum whose terms, in effect, each occur `inflation` times."""
        return Moments(self.excess, self.variance * inflation, self.third * inflation**2)

    def grouped(self, owners: Any, k: int) -> Moments:
        parts = self.excess, self.variance, self.third
        return Moments(*(np.bincount(owners, part, k) for part in parts))

    def total(self) -> Moments:
        return Moments(*(float(np.sum(part)) for part in (self.excess, self.variance, self.third)))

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
        """The z with the same upper tail, by a chi-square law that has these three cumulants.

        Unlike a p-value, it does not underflow to zero.
        """
        z = float(self.standardised)
        skew = self.third / self.variance**1.5
        if skew < _NO_SKEW:
            return z
        shape = 4 / skew**2
        point = max(shape + z * np.sqrt(shape), 0.0)
        tail = special.gammaincc(shape, point)
        if tail > 1e-300:
            return max(float(-special.ndtri(tail)), min(z, 0) - 1)
        return float(np.sqrt(2 * (point - shape - shape * np.log(point / shape))))


def best_of(scores: list[float], shares: list[float]) -> float:
    """The normal score of the smallest p-value, when each test gets a share of the level.

    This is Sidak's rule with weights: exact for independent tests, and safe for tests that tend to
    rise together.
    """
    weights = np.array(shares) / sum(shares)
    if max(scores) > 8:  # 1 - p is now 1 in floating point, and the rule is Bonferroni's
        log_p = min(special.log_ndtr(-np.array(scores)) - np.log(weights))
        return float(-special.ndtri_exp(log_p))
    return float(special.ndtri_exp(max(special.log_ndtr(scores) / weights)))
