"""A partition under test, and what comes of testing it."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Dataset
from nac_graph.fit_tests.noise import Noise
from nac_graph.fitting import GroupCounts, Strata, cross_classify
from nac_graph.fitting.covariate_model import CovariateModel

USUAL_LEVEL = 0.05  # where a verdict on a test turns


@dataclass(frozen=True, eq=False)
class Partition:
    """Row labels below `k`, and whatever else is fixed in advance.

    The label -1 marks a graph's node that the user left unlabelled. It is not tested, but the edges
    to it are evidence about the others.
    """

    k: int
    labels: Array
    is_given: bool = False  # whether the labels came from the user rather than from this matrix
    column_labels: Array | None = None  # the user's, or None to learn them
    n_empty: Array | None = None  # how many isolated nodes the user's labels put in each community

    def completed(self) -> tuple[Array, int]:
        """The labels with any unlabelled nodes as one more group, and the number of groups."""
        if self.labels.min() >= 0:
            return self.labels, self.k
        return np.where(self.labels < 0, self.k, self.labels), self.k + 1


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A partition, with what all folds need to know about it.

    `counts` and `strata` have an entry for each of `Dataset.directions`.
    """

    partition: Partition
    noise: Noise
    counts: tuple[GroupCounts, ...]  # the batch-corrected column sums by cluster
    strata: tuple[Strata, ...]  # rows are compared only within these
    n_columns: int = 0  # L, the number of column clusters
    fixed_columns: Array | None = None  # their labels, unless each fold learns its own
    wants_contrast: bool = False  # whether the contrast statistic is worth a search of its own
    offsets: CovariateModel | None = None  # what a graph's covariates lead each node to expect

    @classmethod
    def of(cls, dataset: Dataset, partition: Partition, noise: type[Noise]) -> Self:
        """Fit the `noise` within the clusters and, if there are any, within batches."""
        labels, k = partition.completed()
        if dataset.batches is not None:
            of_rows, clusters = cross_classify(labels, dataset.batches)
            strata = Strata(of_rows, clusters, GroupCounts.of(dataset, of_rows, len(clusters)))
            pooled = GroupCounts.of(dataset.corrected, labels, k)
            return cls(partition, noise.fit(dataset, strata.counts), (pooled,), (strata,))
        is_quick = dataset.is_binary and not noise.measures_binary_data
        count = GroupCounts.of_binary if is_quick else GroupCounts.of
        counts = tuple(count(data, labels, k) for data in dataset.directions)
        by_cluster = tuple(Strata(labels, np.arange(k), sums) for sums in counts)
        offsets = CovariateModel.of_largest(dataset, labels) if dataset.pair_factors else None
        return cls(partition, noise.fit(dataset, counts[0]), counts, by_cluster, offsets=offsets)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One test of one partition. Misfits are in standard deviations, and NaN if unknown."""

    statistic: float
    pvalue: float
    misfit: float  # the overall statistic on a linear scale, which is what a profile plots
    noise: Noise
    community_misfit: Array
    node_misfit: Array
    is_informative: bool = True  # False if the data left nothing to compare, and p is a bare 1
    diagnostics: dict[str, float] = field(default_factory=dict)
