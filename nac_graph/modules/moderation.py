"""Variances that borrow strength across columns, so that a handful of rows is enough to test."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from nac_graph._types import Array

_COLUMNS_PER_TERM, _MOST_DEGREE = 50, 4  # of the polynomial trend
_PRIOR_DFS = np.geomspace(0.1, 100, 200)  # the trigamma function is inverted on this grid


class VariancePrior(NamedTuple):
    """The scaled inverse chi-square prior of Smyth (2004), with a trend in abundance.

    Attributes:
        variances: `s0**2` for each column: the variance that is usual at its abundance.
        degrees_of_freedom: `d0`. It is large if the true variances lie close to that trend.
    """

    variances: Array
    degrees_of_freedom: float

    @classmethod
    def of(cls, variances: Array, df: int, abundances: Array) -> Self:
        """By the moments of the log variances, which each have `df` degrees of freedom.

        `e = log(s**2) - digamma(df / 2) + log(df / 2)` has the mean
        `log(s0**2) - digamma(d0 / 2) + log(d0 / 2)`, and the variance
        `trigamma(df / 2) + trigamma(d0 / 2)`.
        """
        varies = variances > 0
        if not varies.any():
            return cls(np.zeros(len(variances)), float(_PRIOR_DFS[0]))
        logs = np.log(variances[varies]) - special.digamma(df / 2) + np.log(df / 2)
        log_abundances = np.log(abundances)
        positions = (log_abundances - log_abundances.mean()) / (np.ptp(log_abundances) + 1)
        degree = min(int(varies.sum()) // _COLUMNS_PER_TERM, _MOST_DEGREE)
        terms = np.polynomial.polynomial.polyvander(positions, degree)
        trend = terms @ np.linalg.lstsq(terms[varies], logs, rcond=None)[0]
        excess = np.mean((logs - trend[varies]) ** 2) - special.polygamma(1, df / 2)
        prior_df = float(np.interp(-excess, -special.polygamma(1, _PRIOR_DFS / 2), _PRIOR_DFS))
        return cls(np.exp(trend + special.digamma(prior_df / 2)) / (prior_df / 2), prior_df)


def moderated(sums_of_squares: Array, df: int, abundances: Array) -> tuple[Array, float]:
    """The posterior variances `(d0 s0**2 + df s**2) / (d0 + df)`, and their `d0 + df`."""
    sums_of_squares, df = np.maximum(sums_of_squares, 0), max(df, 1)
    usual, prior_df = VariancePrior.of(sums_of_squares / df, df, abundances)
    return (prior_df * usual + sums_of_squares) / (prior_df + df), prior_df + df
