"""How far each row's counts are from its group's shares, and so whether it is like no group."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.fitting.profiles import Profiles
from nac_graph.inputs.view import View

_OUTLYING = 5.0  # robust deviations
_LEAST_SPREAD = 0.1  # of the log deviance, so that an outlier's is at least 1.6 times the usual


@dataclass(frozen=True, eq=False)
class Deviances:
    """Each row's from its own group, and from the best other."""

    own: Array
    other: Array
    usual: Array  # of a row of its size
    spread: float  # of the log of `own`

    @classmethod
    def of(cls, view: View, labels: Array) -> Deviances:
        every = Profiles(view, labels, for_others=False).deviances(view.matrix)
        own = every[np.arange(len(labels)), labels]
        every[np.arange(len(labels)), labels] = np.inf
        return cls.among(own, every.min(axis=1), view.row_totals, view.row_batches)

    @classmethod
    def among(cls, own: Array, other: Array, totals: Array, batches: Array) -> Deviances:
        """Set beside those of rows with like totals, in the same batch."""
        depths = np.log(totals)
        trend = np.vander(depths - depths.mean(), 3)
        residuals = np.log(own) - trend @ np.linalg.lstsq(trend, np.log(own))[0]
        order, sizes = np.argsort(batches, kind="stable"), np.bincount(batches)
        for rows in np.split(order, sizes[sizes > 0].cumsum()[:-1]):
            residuals[rows] -= np.median(residuals[rows])
        spread = max(float(np.median(np.abs(residuals)) / special.ndtri(0.75)), _LEAST_SPREAD)
        return cls(own, other, own / np.exp(residuals), spread)

    @property
    def outlier_chances(self) -> Array:
        return special.ndtr(np.log(self.own / self.usual) / self.spread - _OUTLYING)

    @property
    def is_astray(self) -> Array:
        """Outliers that their own group explains little better than another does."""
        return (self.outlier_chances > 0.5) & (self.other - self.own < self.own - self.usual)
