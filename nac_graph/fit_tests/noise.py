"""How much counts vary around their block-model means: one class for each `noise=`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.clustering.graphs.tempering import debiased
from nac_graph.data import Dataset
from nac_graph.fit_tests.overdispersed import OverdispersedStatistic
from nac_graph.fit_tests.pearson import PearsonStatistic
from nac_graph.fitting import GroupCounts, Strata
from nac_graph.fitting.offset_statistic import OffsetStatistic
from nac_graph.kernels import compress, group_sums

Statistic = PearsonStatistic | OverdispersedStatistic | OffsetStatistic


@dataclass(frozen=True)
class Noise:
    """A count with mean m has the variance `m + (phi - 1) m**2`. As a choice, this is "auto"."""

    phi: float

    name: ClassVar[str] = "auto"
    words: ClassVar[str]
    assumed_phi: ClassVar[float | None] = None  # if the user chooses this noise
    suits_the_papers_formula: ClassVar[bool] = True
    is_bounded: ClassVar[bool] = False  # whether a pair has one edge at most
    measures_binary_data: ClassVar[bool] = False  # whether `fit` does so, or takes phi for 0

    _SIGNIFICANT: ClassVar[float] = 2.5  # standard errors; a false alarm costs only a little power

    @classmethod
    def fit(cls, dataset: Dataset, counts: GroupCounts) -> Noise:
        """The noise that these groups of rows leave.

        Overdispersion is chosen by a score test: the weighted sum of the columns' excess variances,
        over its deviation for Poisson counts. The largest columns decide an unweighted sum, so a
        second has balancing weights.
        """
        if dataset.is_weighted:
            return Weighted(1.0)
        if cls.assumed_phi is not None:
            return cls(cls.assumed_phi)
        if dataset.is_binary:
            return Bernoulli(0.0)
        phi, copies = Overdispersed.fit(dataset, counts).phi, 2 if dataset.is_symmetric else 1
        for weights in (1.0, counts.balancing_weights()):
            deviation = np.sqrt(2 * copies * np.sum(weights**2 * counts.squared_means))
            if np.sum(weights * counts.excess_variance) > cls._SIGNIFICANT * deviation > 0:
                return Overdispersed(phi)
        return Bernoulli(phi) if phi < 0.5 else Poisson(phi)

    @classmethod
    def doubts(cls, dataset: Dataset, is_informative: bool) -> Iterator[str]:
        """Reasons to distrust a test for which the user chose this noise."""
        yield from ()

    @property
    def dispersion(self) -> float | None:
        """How to draw such noise: None for binary edges, else the negative binomial's `a`."""
        return None if self.is_bounded else 0.0

    def column_weights(self, counts: GroupCounts) -> Array:
        """Columns x 1, which bring noisy columns down to size."""
        return np.ones((len(counts.sums), 1))

    def statistic(
        self, matrix: Csr, groups: Array, strata: Strata, column_labels: Array, n_labels: int
    ) -> Statistic:
        """The one that suits this noise, for held-out rows whose `groups` are among the strata."""
        collisions = strata.collision_probabilities(column_labels, n_labels)
        compressed = compress(matrix, column_labels, n_labels)
        return PearsonStatistic(compressed, groups, len(strata), collisions, self.phi)


class Bernoulli(Noise):
    name, words, assumed_phi = "bernoulli", "Bernoulli", 0.0
    suits_the_papers_formula, is_bounded = False, True

    @classmethod
    def doubts(cls, dataset: Dataset, is_informative: bool) -> Iterator[str]:
        if not dataset.is_binary:
            yield "noise='bernoulli' was asked for, but some counts exceed 1. Use noise='auto'."


class Poisson(Noise):
    name, words, assumed_phi = "poisson", "Poisson", 1.0
    _DENSE_FROM = 0.05  # a binary cell's variance falls short of Poisson's by its mean

    @classmethod
    def doubts(cls, dataset: Dataset, is_informative: bool) -> Iterator[str]:
        density = dataset.matrix.nnz / np.prod(dataset.shape, dtype=float)
        if dataset.is_binary and is_informative and density > cls._DENSE_FROM:
            yield "Poisson noise overstates how a dense binary matrix varies. Use noise='auto'."


class Overdispersed(Noise):
    """Columns that vary independently within a cluster, each by any amount."""

    name = words = "overdispersed"
    suits_the_papers_formula, measures_binary_data = False, True

    @classmethod
    def fit(cls, dataset: Dataset, counts: GroupCounts) -> Noise:
        """phi, by the method of moments. Only draws use it; the statistic does not."""
        excess, scale = float(counts.excess_variance.sum()), float(counts.squared_means.sum())
        return cls(max(1 + excess / scale, 0.0) if scale > 0 else 1.0)

    @property
    def dispersion(self) -> float:
        return max(self.phi - 1, 0)

    def column_weights(self, counts: GroupCounts) -> Array:
        return counts.pooled_precisions

    def statistic(
        self, matrix: Csr, groups: Array, strata: Strata, column_labels: Array, n_labels: int
    ) -> Statistic:
        sums, weights = group_sums(matrix, groups, len(strata)).T, strata.counts.precisions
        return OverdispersedStatistic(matrix, groups, sums, weights, column_labels, n_labels)


class Weighted(Noise):
    """Edges whose weights vary independently, by any law. The dataset holds them tempered."""

    name = words = "weighted"
    suits_the_papers_formula, is_bounded, assumed_phi = False, True, 1.0

    def statistic(
        self, matrix: Csr, groups: Array, strata: Strata, column_labels: Array, n_labels: int
    ) -> Statistic:
        # Shares are sums of single weights, and the statistic is a sum of products of two.
        sums = group_sums(debiased(matrix, 1), groups, len(strata)).T
        # A row's total would favour the rows that lack heavy edges, and these all lean one way.
        sizes = np.diff(matrix.indptr)
        return OverdispersedStatistic(
            debiased(matrix, 2), groups, sums, np.ones_like(sums), column_labels, n_labels, sizes
        )


class AnyNoise(Noise):
    """What a test records if it assumes nothing about the weights. It is no choice."""

    name = words = "any"


NOISES = {noise.name: noise for noise in (Noise, Bernoulli, Poisson, Overdispersed, Weighted)}
