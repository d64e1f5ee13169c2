"""A mixture with a component for each leaf of a table's tree, by which new rows are labelled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from nac_graph._types import Array, Csr
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.fitting.null_model import dispersion_and_precisions
from nac_graph.kernels import product, with_values

_PRIOR_COUNTS = 10.0  # for each column, by which a small group's shares are drawn to a wider one's


@dataclass(frozen=True, eq=False)
class LeafMixture:
    """Row i scores `sum_j w_j x_ij log q[j, l]` in leaf l, which is a multinomial quasi-likelihood.

    Attributes:
        weights: w, columns x 1, as `NullModel.precisions`. `w_j x_ij` is a *weighted count*, which
            varies about as a Poisson count does. A row's *size* is the sum of those.
        sums: Columns x leaves: the counts of the fitted rows.
        variances: Those of the `sums`.
        shares: q, columns x leaves: the sums, shrunk and scaled so that `sum_j w_j q[j, l] = 1`.
        n_rows: Each leaf's number of rows, which is its prior.
        owners: Each leaf's community, or -1 for a type that the tree does not have.
    """

    weights: Array
    sums: Array
    variances: Array
    shares: Array
    n_rows: Array
    owners: Array

    @classmethod
    def of(cls, counts: GroupCounts, n_rows: Array, owners: Array) -> LeafMixture:
        """A leaf's shares are shrunk towards its community's, and those towards all rows'."""
        all_rows = counts.merged(np.zeros(counts.k, int), 1)
        weights, sums = dispersion_and_precisions(all_rows, n_rows.sum())[1], counts.sums
        by_community = sums @ np.eye(owners.max() + 1)[owners]
        overall = _normalised(all_rows.sums + 0.5, weights)  # so that a zero forbids nothing
        shares = _shrunk(sums, _shrunk(by_community, overall, weights)[:, owners], weights)
        return cls(weights, sums, sums / counts.precisions, shares, n_rows, owners)

    @property
    def k(self) -> int:
        return int(self.owners.max()) + 1

    @cached_property
    def totals(self) -> Array:
        """The total size of each leaf's fitted rows, kept above zero."""
        return (self.weights * self.sums).sum(axis=0) + 1e-9

    def times(self, factors: Array) -> LeafMixture:
        """With each column's rate multiplied by its factor, of columns x 1."""
        shares = _normalised(self.shares * factors, self.weights)
        sums, variances = self.sums * factors, self.variances * factors**2
        return replace(self, sums=sums, variances=variances, shares=shares)

    def with_new_types(self, sums: Array, n_rows: Array) -> LeafMixture:
        """With a leaf of no community for each column of `sums`, columns x types."""
        nearest = (np.log(self.shares).T @ (self.weights * sums)).argmax(axis=0)
        return LeafMixture(
            self.weights,
            np.hstack([self.sums, sums]),
            np.hstack([self.variances, sums / self.weights]),
            np.hstack([self.shares, _shrunk(sums, self.shares[:, nearest], self.weights)]),
            np.append(self.n_rows, n_rows),
            np.append(self.owners, np.full(len(n_rows), -1)),
        )

    @cached_property
    def _coefficients(self) -> tuple[Array, Array]:
        """Their mean over the leaves, and the rest. The mean would drown the rest in float32."""
        coefficients = self.weights * np.log(self.shares)
        common = coefficients.mean(axis=1, keepdims=True)
        return common, np.ascontiguousarray(coefficients - common, np.float32)

    def scores(self, matrix: Csr) -> Array:
        """Rows x leaves, up to a constant for each row."""
        return product(matrix, self._coefficients[1]).astype(np.float64)

    def sizes(self, matrix: Csr) -> Array:
        return product(matrix, self.weights)[:, 0].astype(np.float64)

    def chances(self, scores: Array, temperature: float) -> Array:
        """Rows x communities, and a last column for all new types."""
        by_leaf = special.softmax(scores / temperature + np.log(self.n_rows + 1e-9), axis=1)
        return np.einsum("ij,jk", by_leaf, np.eye(self.k + 1)[self.owners])

    def deviances(self, matrix: Csr, scores: Array) -> Array:
        """How far each row's best leaf falls short of the likelihood of the row's own shares."""
        counts, sizes = matrix.data.astype(np.float32, copy=False), self.sizes(matrix)
        saturated = self.sizes(with_values(matrix, counts * np.log(counts)))
        best = scores.max(axis=1) + product(matrix, self._coefficients[0])[:, 0]
        return np.maximum(saturated - special.xlogy(sizes, sizes) - best, 0.01)


class Calibration(NamedTuple):
    """What the fitted rows show about the mixture's scores.

    Attributes:
        temperature: What scores are divided by, since columns that vary together count twice.
        log_sizes: The logs of a small and of a large row's size.
        log_limits: At each, the log of the deviance beyond which a row is an outlier.
    """

    temperature: float
    log_sizes: Array
    log_limits: Array

    @classmethod
    def of(cls, mixture: LeafMixture, matrix: Csr, labels: Array) -> Calibration:
        """An outlier has over twice the usual deviance, and more than nearly any fitted row."""
        scores, rows = mixture.scores(matrix), np.arange(len(labels))
        temperature = max(
            2.0 ** np.arange(8),
            key=lambda t: np.log(mixture.chances(scores, t)[rows, labels] + 1e-3).sum(),
        )
        log_sizes, log_deviances = np.log(
            [mixture.sizes(matrix), mixture.deviances(matrix, scores)]
        )
        trend = np.vander(log_sizes - log_sizes.mean(), 2)
        coefficients = np.linalg.lstsq(trend, log_deviances)[0]
        margin = max(1.5 * np.quantile(log_deviances - trend @ coefficients, 0.98), np.log(2))
        ends = np.quantile(log_sizes, [0.01, 0.99])
        usual = np.vander(ends - log_sizes.mean(), 2) @ coefficients
        return cls(float(temperature), ends, usual + margin)

    def is_outlier(self, sizes: Array, deviances: Array) -> Array:
        """A deviance grows at most in proportion to size, which is assumed for deeper rows."""
        log_sizes = np.log(np.maximum(sizes, 1e-9))
        beyond = np.maximum(log_sizes - self.log_sizes[1], 0)
        return np.log(deviances) > np.interp(log_sizes, self.log_sizes, self.log_limits) + beyond


def _shrunk(sums: Array, prior_shares: Array, weights: Array) -> Array:
    """Columns x groups: shares whose ratio to the prior ones is drawn towards 1."""
    observed = weights * sums
    expected = weights * prior_shares * observed.sum(axis=0)
    folds = (observed + _PRIOR_COUNTS) / (expected + _PRIOR_COUNTS)
    return _normalised(prior_shares * folds, weights)


def _normalised(rates: Array, weights: Array) -> Array:
    return rates / (weights * rates).sum(axis=0)
