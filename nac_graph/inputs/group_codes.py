"""Telling numbers that stand for groups, such as 1 for treated and 2 for control, from counts."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from nac_graph._types import Array
from nac_graph.inputs.remainder import as_dense

_OUTERMOST = 25  # rows at each end of a table, where metadata is put
_MOST_CODES = 3  # with more, the table holds ratings or genotypes
_LEAST_LOG_RATIO = np.log(10)


def outermost(n_rows: int) -> list[int]:
    return sorted({*range(n_rows)[:_OUTERMOST], *range(n_rows)[-_OUTERMOST:]})


def likely_codes(table: Any) -> dict[int, bool]:
    """The outermost rows whose likelihood ratio for a code is above 10.

    Each has True if it stays so after Bonferroni's correction for the number of rows searched.
    """
    rows = outermost(table.shape[0])
    log_ratios = zip(rows, map(_log_likelihood_ratio, as_dense(table[rows])), strict=True)
    corrected = _LEAST_LOG_RATIO + np.log(len(rows))
    codes = {
        row: log_ratio > corrected for row, log_ratio in log_ratios if log_ratio > _LEAST_LOG_RATIO
    }
    return codes if len(codes) <= _MOST_CODES and table.data.max() > 1 else {}


def _log_likelihood_ratio(values: Array) -> float:
    """The log likelihood ratio of a code for groups to Poisson counts of the same mean.

    A code takes k >= 2 consecutive whole numbers, each more than once; for other values this is
    -inf. Its n values are sorted, up or down, with k - 1 borders placed at random, which has the
    chance 1 / (2 C(n - 1, k - 1)). Or they are drawn uniformly, with the chance k^-n. Counts that
    differ between clusters can be as flat as that, so such a code must vary less than a Poisson.
    Most codes start at 0 or 1, so a first value of c > 1 has a further factor 1 / c.
    """
    levels, sizes = np.unique(values, return_counts=True)
    n, k = len(values), len(levels)
    if k < 2 or sizes.min() < 2 or levels[0] < 0 or levels[0] % 1 or (np.diff(levels) != 1).any():
        return -np.inf
    steps = np.diff(values)
    as_code = -n * np.log(k) if values.var() < values.mean() else -np.inf
    if (steps >= 0).all() or (steps <= 0).all():
        as_code = gammaln(k) + gammaln(n - k + 1) - gammaln(n) - np.log(2)
    mean = values.mean()
    as_counts = np.sum(values * np.log(mean) - mean - gammaln(values + 1))
    return float(as_code - np.log(max(levels[0], 1)) - as_counts)
