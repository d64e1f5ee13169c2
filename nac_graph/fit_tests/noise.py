"""How much counts vary around their block-model means: one class for each `noise=`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.tempering import with_own_pull_undone
from nac_graph.fit_tests.overdispersed import ResidualTable
from nac_graph.fit_tests.pearson import GroupedTable
from nac_graph.fit_tests.saturation import Bands
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View

Table = GroupedTable | ResidualTable


class Cells(NamedTuple):
    """Some rows of a matrix, their totals by column cluster, and `GroupedTable`'s collisions."""

    view: View
    rows: Array
    column_labels: Array
    compressed: Array
    collisions: Array


@dataclass(frozen=True)
class Noise:
    """A count with mean `m` has variance `m + (phi - 1) * m**2`. As a choice, this is "auto"."""

    phi: float

    name: ClassVar[str] = "auto"
    words: ClassVar[str]
    assumed_phi: ClassVar[float | None] = None  # if the user chooses this noise
    suits_the_papers_formula: ClassVar[bool] = True
    is_bounded: ClassVar[bool] = False  # a hub's rates can then saturate
    reads_binary_spread: ClassVar[bool] = False  # whether `fit` measures even a binary matrix
    _SIGNIFICANT: ClassVar[float] = 2.5  # standard errors; a false alarm costs only a little power

    @classmethod
    def fit(cls, problem: Problem, counts: GroupCounts) -> Noise:
        """The noise that these row groups leave."""
        if problem.is_weighted:
            return Weighted.fit(problem, counts)
        if cls.assumed_phi is not None:
            return cls(cls.assumed_phi)
        if problem.is_binary:
            return Bernoulli(0.0)
        extra, squared_means = counts.extra_variance, counts.squared_means

        def is_significant(weights: Array | float) -> bool:
            variance = (4 if problem.is_symmetric else 2) * np.sum(weights**2 * squared_means)
            return bool(np.sum(weights * extra) > cls._SIGNIFICANT * np.sqrt(variance) > 0)

        # The largest columns decide phi, so the others get a look of their own.
        phi = Overdispersed.fit(problem, counts).phi
        if is_significant(1.0) or is_significant(counts.even_weights()):
            return Overdispersed(phi)
        return Bernoulli(phi) if phi < 0.5 else Poisson(phi)

    @classmethod
    def doubts(cls, problem: Problem, is_informative: bool) -> Iterator[str]:
        """Reasons to distrust a test for which the user chose this noise."""
        yield from ()

    @property
    def dispersion(self) -> float | None:
        """How to draw such noise: None for binary edges, else the negative binomial's `a`."""
        return 0.0

    def column_weights(self, counts: GroupCounts) -> Array:
        """Columns x 1, which bring noisy columns down to size."""
        return np.ones((len(counts.sums), 1))

    def table(
        self, cells: Cells, labels: Array, counts: GroupCounts, bands: Bands | None
    ) -> tuple[Table, Array]:
        """The table whose statistic suits this noise, and the community of each of its groups."""
        owners, collisions = np.arange(counts.k), cells.collisions
        if bands is not None:
            labels, owners, collisions = bands.of_rows, bands.owners, collisions[bands.owners]
            if bands.counts is not None:
                collisions = bands.counts.by_cluster(cells.column_labels, collisions.shape[1])[1]
        groups = labels[cells.rows]
        return GroupedTable(cells.compressed, groups, len(owners), collisions, self.phi), owners


class Bernoulli(Noise):
    name, words, assumed_phi = "bernoulli", "Bernoulli", 0.0
    suits_the_papers_formula, is_bounded = False, True

    @classmethod
    def doubts(cls, problem: Problem, is_informative: bool) -> Iterator[str]:
        if not problem.is_binary:
            yield "noise='bernoulli' was asked for, but some counts exceed 1. Use noise='auto'."

    @property
    def dispersion(self) -> None:
        return None


class Poisson(Noise):
    name, words, assumed_phi = "poisson", "Poisson", 1.0
    _DENSE_FROM = 0.05  # a binary cell's variance falls short of Poisson's by its mean

    @classmethod
    def doubts(cls, problem: Problem, is_informative: bool) -> Iterator[str]:
        density = problem.matrix.nnz / np.prod(problem.matrix.shape, dtype=float)
        if problem.is_binary and is_informative and density > cls._DENSE_FROM:
            yield "Poisson noise overstates how a dense binary matrix varies. Use noise='auto'."


class Overdispersed(Noise):
    """Columns that vary independently within a cluster, each by any amount."""

    name = words = "overdispersed"
    suits_the_papers_formula, reads_binary_spread = False, True

    @classmethod
    def fit(cls, problem: Problem, counts: GroupCounts) -> Noise:
        extra, scale = float(counts.extra_variance.sum()), float(counts.squared_means.sum())
        return cls(max(1 + extra / scale, 0.0) if scale > 0 else 1.0)

    @property
    def dispersion(self) -> float:
        return max(self.phi - 1, 0)

    def column_weights(self, counts: GroupCounts) -> Array:
        return counts.pooled_weights

    def table(
        self, cells: Cells, labels: Array, counts: GroupCounts, bands: Bands | None
    ) -> tuple[Table, Array]:
        owners = np.arange(counts.k)
        if bands is not None and bands.counts is not None:
            labels, owners, counts = bands.of_rows, bands.owners, bands.counts
        columns = cells.column_labels, cells.compressed.shape[1], counts.precision_weights
        table = ResidualTable(cells.view.tested[cells.rows], labels[cells.rows], counts.k, *columns)
        return table, owners


class Weighted(Noise):
    """Edges whose weights vary independently, by any law. The problem holds them tempered."""

    name = words = "weighted"
    suits_the_papers_formula, is_bounded = False, True

    @classmethod
    def fit(cls, problem: Problem, counts: GroupCounts) -> Noise:
        return cls(1.0)

    @property
    def dispersion(self) -> None:
        return None

    def table(
        self, cells: Cells, labels: Array, counts: GroupCounts, bands: Bands | None
    ) -> tuple[Table, Array]:
        groups, owners = (bands.of_rows, bands.owners) if bands else (labels, np.arange(counts.k))
        block = cells.view.tested[cells.rows]
        alike = np.ones((block.shape[1], len(owners)))
        single, paired = (with_own_pull_undone(block, n) for n in (1, 2))
        columns = cells.column_labels, cells.compressed.shape[1], alike
        # A row's total would favour the rows that lack heavy edges, and these all lean one way.
        sizes = np.diff(block.indptr).astype(np.float64)
        return ResidualTable(
            paired, groups[cells.rows], len(owners), *columns, single, sizes
        ), owners


class AnyNoise(Noise):
    """What a test records if it assumes nothing about the weights. It is no choice."""

    name = words = "any"


NOISES = {noise.name: noise for noise in (Noise, Bernoulli, Poisson, Overdispersed, Weighted)}
