"""Negative binomial counts without any clusters."""

from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np

from nac_graph._types import Array
from nac_graph.data import DataMatrix
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.kernels import product

_DISPERSION_RANGE = 0.05, 1.0  # with less the largest columns would rule, and with more the rarest


class NullModel(NamedTuple):
    """`X_ij` has the mean `m = s_i p_j` and the variance `m + a m**2`.

    Attributes:
        size_factors: s, each row's total with the columns weighted by their precisions. The plain
            total can be mostly the noise of one huge column.
        shares: p, each column's total over the sum of s.
        dispersion: a, the same for all columns.
        precisions: Columns x 1: `1 / (1 + a m)`, the mean over the variance in an average row.
    """

    size_factors: Array
    shares: Array
    dispersion: float
    precisions: Array

    @classmethod
    def of(cls, data: DataMatrix) -> "NullModel":
        """It is fitted once, though a matrix's embedding and its models all ask for it."""
        if data not in _fitted:
            _fitted[data] = cls._fit(data)
        return _fitted[data]

    @classmethod
    def _fit(cls, data: DataMatrix) -> Self:
        counts = GroupCounts.of(data, np.zeros(data.shape[0], int), 1)
        dispersion, precisions = dispersion_and_precisions(counts, data.shape[0])
        sizes = product(data.matrix, precisions)[:, 0].astype(np.float64)
        return cls(sizes, counts.sums[:, 0] / sizes.sum(), dispersion, precisions)


_fitted: WeakKeyDictionary[DataMatrix, NullModel] = WeakKeyDictionary()


def dispersion_and_precisions(counts: GroupCounts, n_rows: int) -> tuple[float, Array]:
    """Those of `NullModel`, from the counts of all rows as one group."""
    dispersion = float(np.clip(counts.common_dispersion, *_DISPERSION_RANGE))
    return dispersion, 1 / (1 + dispersion * counts.sums / n_rows)
