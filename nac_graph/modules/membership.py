"""Each module's latent variable, and the columns that follow it.

With `u_j` for a column's residuals at unit length, a module's latent variable is
`f = sum(w_j u_j)` over its members. A member's weight `w_j` is its correlation with f from the
round before, so f tends to the members' first principal component, which WGCNA calls the eigengene
(Langfelder and Horvath 2008). A column is always compared with f less its own term.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from nac_graph._types import Array
from nac_graph.fitting.cumulants import upper_tails
from nac_graph.kernels import ratio
from nac_graph.modules.moderation import moderated
from nac_graph.modules.residuals import Residuals

_SKEWNESS_DF = 20  # the degrees of freedom at which a column's own skewness counts by half
_LEAST_RELIABILITY = 0.5  # that is corrected for; below it the correction is mostly noise


class Assignment(NamedTuple):
    """For each column.

    Attributes:
        labels: The module that it follows best, or -1 if it follows none significantly.
        correlations: With that module's latent variable.
        leads: The smallest t statistic for the difference between its projections on that module
            and on any other.
    """

    labels: Array
    correlations: Array
    leads: Array


@dataclass(frozen=True, eq=False)
class LatentVariables:
    """Those of the modules in `labels`, where -1 is no module."""

    residuals: Residuals
    labels: Array
    weights: Array

    @cached_property
    def _coefficients(self) -> Array:
        """Columns x modules, such that the latent variables are `R @ coefficients`."""
        members = np.flatnonzero(self.labels >= 0)
        lengths = np.sqrt(self.residuals.sums_of_squares[members])
        coefficients = np.zeros((len(self.labels), self.labels.max() + 1))
        coefficients[members, self.labels[members]] = ratio(self.weights[members], lengths)
        return coefficients

    @cached_property
    def _values(self) -> Array:
        return self.residuals.times(self._coefficients).astype(np.float64)

    @cached_property
    def _squared_lengths(self) -> Array:
        return (self._values**2).sum(axis=0)

    @cached_property
    def _unit_values(self) -> Array:
        return ratio(self._values, np.sqrt(self._squared_lengths))

    @cached_property
    def _attenuations(self) -> Array:
        """The root of each one's reliability: the common factor's share of its variance.

        If member j has the correlation `c w_j` with the common factor, then the products of
        different members add `c**2 (W**2 - sum(w**4))` to `|f|**2`, where `W = sum(w**2)`, and
        the factor's part of it is `c**2 W**2`.
        """
        members = self.labels >= 0
        labels, weights = self.labels[members], self.weights[members]
        squares, fourth_powers = np.bincount(labels, weights**2), np.bincount(labels, weights**4)
        common = ratio((self._squared_lengths - squares) * squares**2, squares**2 - fourth_powers)
        return np.sqrt(np.clip(ratio(common, self._squared_lengths), _LEAST_RELIABILITY, 1))

    def correlations(self) -> Array:
        """Modules x modules, corrected for attenuation (Spearman 1904)."""
        corrected = self._unit_values / self._attenuations
        return corrected.T @ corrected

    @cached_property
    def _projections(self) -> Array:
        """Columns x modules: `r_j . f / |f|`, where f leaves out the column's own term."""
        products = self.residuals.transposed_times(self._values)
        own = self._coefficients * self.residuals.sums_of_squares[:, None]
        squared_lengths = self._squared_lengths - self._coefficients * (2 * products - own)
        is_alone = squared_lengths < 1e-4 * self._squared_lengths
        return ratio(products - own, np.sqrt(np.where(is_alone, 0, squared_lengths)))

    def column_correlations(self, modules: Array) -> Array:
        """For each column j, its correlation with the latent variable of `modules[j]`."""
        projections = self._projections[np.arange(len(modules)), modules]
        return np.clip(ratio(projections, np.sqrt(self.residuals.sums_of_squares)), -1, 1)

    def assign(self, false_discovery_rate: float) -> Assignment:
        """Give each column to the module that it follows best, if it does so significantly.

        p-values are multiplied by the number of modules, and then held to a false discovery rate
        over the columns (Benjamini and Hochberg 1995).
        """
        residuals, columns = self.residuals, np.arange(len(self.labels))
        # Without the correction, a large module would draw the members of a small one.
        corrected = self._projections / self._attenuations
        best = corrected.argmax(axis=1)
        projections = self._projections[columns, best]
        variances, df = moderated(
            residuals.sums_of_squares - projections**2,
            residuals.degrees_of_freedom - 1,
            residuals.abundances,
        )
        deviations = np.sqrt(variances)
        pvalues = self._pvalues(best, ratio(projections, deviations), df) * corrected.shape[1]
        follows = stats.false_discovery_control(np.minimum(pvalues, 1)) <= false_discovery_rate

        # A difference of two projections has the standard error `deviation x |f_a - f_b|`.
        products = self.correlations()
        squares = np.diag(products)
        distances = np.sqrt(np.maximum(squares + squares[:, None] - 2 * products, 0))
        differences = corrected[columns, best][:, None] - corrected
        leads = ratio(differences, deviations[:, None] * distances[best])
        leads[columns, best] = np.inf
        labels = np.where(follows, best, -1)
        return Assignment(labels, self.column_correlations(best), leads.min(axis=1))

    def _pvalues(self, modules: Array, t: Array, df: float) -> Array:
        """For moderated t statistics, with the variance and skewness that permutation gives.

        Shuffle a column within each stratum of n rows. Let F2 and F3 be the sums of the squares and
        cubes of f there, and Q and C the column's. Then `r . f` has the variance
        `sum(F2 Q / (n - 1))` and the third cumulant `sum(F3 C n / ((n - 1) (n - 2)))`. The
        skewness matters: one count in a cell of a rare type is many standard errors.
        """
        residuals, (_, squares, cubes) = self.residuals, self.residuals.moments
        n = residuals.stratum_sizes
        second = ratio(residuals.by_stratum(self._unit_values**2), n - 1)
        third = ratio(residuals.by_stratum(self._unit_values**3) * n, (n - 1) * (n - 2))
        columns = np.arange(len(modules))
        variances = (second.T @ squares)[modules, columns]
        skewness = ratio((third.T @ cubes)[modules, columns], variances**1.5)
        # In a few rows, a column's skewness is mostly that of the very pattern that is tested.
        skewness *= residuals.degrees_of_freedom / (residuals.degrees_of_freedom + _SKEWNESS_DF)
        pooled = residuals.sums_of_squares / residuals.degrees_of_freedom
        t = t * np.sqrt(ratio(pooled, variances))
        pvalues, is_worth_testing = np.ones(len(t)), t > 1  # the tails are slow to work out
        normal_scores = -special.ndtri(special.stdtr(df, -t[is_worth_testing]))
        pvalues[is_worth_testing] = upper_tails(normal_scores, skewness[is_worth_testing])
        return pvalues
