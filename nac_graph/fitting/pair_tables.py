"""One covariate's factors for a graph: a table with an entry for each pair of its levels.

Most pairs of levels have too few edges for a rate of their own. So each is shrunk towards a prior
mean, by Poisson-gamma empirical Bayes (Clayton and Kaldor 1987):

    factor_ab = prior_ab (1 + v O_ab) / (1 + v E_ab prior_ab)

O are the edges observed, and E those expected without this covariate. v is the variance of the
factors about the prior, by the method of moments. The prior is a product of an effect for a, one
for b, and one for their *distance*: 0 or 1 for categories, and the number of bins apart for
numbers.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Covariate
from nac_graph.kernels import ratio, sum_by_group

_N_PROPORTIONAL_FITS = 2  # in each update, which goes on from the last


class PairTable:
    """It is updated in turn with the rest of the model.

    Args:
        levels: Each cell's.
        distances: Levels x levels, numbered from 0.
        by_cell: Cells x cells: the edges observed, in units in which they vary as counts do.
        is_symmetric: Whether the graph is. An edge within a level is then counted twice.
    """

    def __init__(self, levels: Array, distances: Array, by_cell: Array, is_symmetric: bool) -> None:
        self.levels, self.distances, self._is_symmetric = levels, distances, is_symmetric
        self._observed = self._by_level(by_cell)
        self._observed_by_distance = np.bincount(distances.ravel(), self._observed.ravel())
        self._prior = np.ones(distances.shape)
        self.factors = np.ones(distances.shape, np.float32)

    @classmethod
    def of_covariate(cls, covariate: Covariate, by_cell: Array, is_symmetric: bool) -> Self:
        levels = np.arange(covariate.levels.max() + 1)
        distances = np.abs(levels[:, None] - levels)
        if covariate.means is None:
            distances = np.minimum(distances, 1)
        else:
            is_unknown = np.isnan(covariate.means)
            distances[is_unknown] = distances[:, is_unknown] = len(levels)
        return cls(covariate.levels, distances, by_cell, is_symmetric)

    @classmethod
    def of_interaction(cls, tables: Sequence[Self], by_cell: Array, is_symmetric: bool) -> Self:
        """What several covariates do together. Its distances are the combinations of theirs."""
        distances = np.zeros(by_cell.shape, np.int64)
        for table in tables:
            distances = distances * (table.distances.max() + 1) + table.on_cells(table.distances)
        distances = (np.cumsum(np.bincount(distances.ravel()) > 0) - 1)[distances]
        return cls(np.arange(len(by_cell)), distances, by_cell, is_symmetric)

    def on_cells(self, by_level: Array) -> Array:
        return by_level.take(self.levels, axis=0).take(self.levels, axis=1)

    def _by_level(self, by_cell: Array) -> Array:
        n_levels = len(self.distances)
        by_row = np.ascontiguousarray(sum_by_group(by_cell, self.levels, n_levels).T)
        return sum_by_group(by_row, self.levels, n_levels).T

    def update(self, fitted_by_cell: Array) -> None:
        """From the edges that the whole model now expects between the cells."""
        observed, expected = self._observed, ratio(self._by_level(fitted_by_cell), self.factors)
        self._fit_prior(expected)
        means = expected * self._prior
        on_diagonal = np.diag(observed), np.diag(means), 2 if self._is_symmetric else 1
        is_between = ~np.eye(len(means), dtype=bool)
        shrunk = np.zeros_like(means)
        shrunk[is_between] = _posterior_ratios(observed[is_between], means[is_between], 1)
        np.fill_diagonal(shrunk, _posterior_ratios(*on_diagonal))
        self.factors = (self._prior * shrunk).astype(np.float32)

    def _fit_prior(self, expected: Array) -> None:
        """By iterative proportional fitting.

        A level's own effect comes from its edges to other levels, or the edges within it would
        decide it. Both totals get one edge, so that a few edges leave an effect near 1.
        """
        observed, distances = self._observed, self.distances
        for _ in range(_N_PROPORTIONAL_FITS):
            by_distance = np.bincount(distances.ravel(), (expected * self._prior).ravel())
            self._prior *= ((self._observed_by_distance + 1) / (by_distance + 1))[distances]
            means = expected * self._prior
            sending, receiving = (
                (observed.sum(axis) - observed.diagonal() + 1)
                / (means.sum(axis) - means.diagonal() + 1)
                for axis in (1, 0)
            )
            self._prior *= np.sqrt(np.outer(sending, receiving))


def _posterior_ratios(observed: Array, means: Array, dispersion: float) -> Array:
    """`(dispersion + v O) / (dispersion + v mean)`, where counts vary by `dispersion x mean`."""
    excess = np.sum((observed - means) ** 2 - dispersion * observed)
    variance = max(float(ratio(excess, means @ means)), 0.0)
    return (dispersion + variance * observed) / (dispersion + variance * means)
