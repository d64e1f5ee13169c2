"""A partition under test, and what comes of testing it."""

from dataclasses import dataclass, field
from typing import Self

from nac_graph._types import Array
from nac_graph.fit_tests.noise import Noise
from nac_graph.fit_tests.saturation import Bands
from nac_graph.fitting.batches import Strata
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.inputs.problem import Problem

USUAL_LEVEL = 0.05  # where a verdict turns, and below which a pass is a narrow escape


@dataclass(frozen=True, eq=False)
class Partition:
    """Row labels below `k`, and whatever else is fixed in advance."""

    k: int
    labels: Array
    is_given: bool = False  # whether the labels came from the user rather than from this matrix
    column_labels: Array | None = None  # the user's, or None to learn them
    n_empty: Array | None = None  # how many isolated nodes the user's labels put in each community


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A partition, with what all splits need to know about it."""

    partition: Partition
    noise: Noise
    counts: tuple[GroupCounts, ...]  # the column sums by row group, for each tested direction
    bands: tuple[Bands | None, ...] = (None, None)  # by direction; rows are compared within them
    n_columns: int = 0  # L, the number of column clusters
    fixed_columns: Array | None = None  # their labels, unless each split learns its own
    is_aimed: bool = False  # whether the aimed statistic is wanted, and worth a search of its own

    @classmethod
    def of(cls, problem: Problem, partition: Partition, noise: type[Noise]) -> Self:
        groups = partition.labels, partition.k
        if problem.batches is not None:
            strata, levelled = Strata.of(partition.labels, problem.batches), problem.levelled
            within = GroupCounts.of(problem.matrix, problem.row_totals, strata.of_rows, len(strata))
            pooled = GroupCounts.of(levelled.matrix, levelled.row_totals, *groups)
            bands = Bands(strata.of_rows, strata.clusters, within)
            return cls(partition, noise.fit(problem, within), (pooled,), (bands,))
        counts = tuple(
            GroupCounts.of_simple(view.matrix, view.row_totals, *groups, view.is_symmetric)
            if problem.is_binary and not noise.reads_binary_spread
            else GroupCounts.of(view.matrix, view.row_totals, *groups)
            for view in problem.directions
        )
        return cls(partition, noise.fit(problem, counts[0]), counts)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One test of one partition."""

    statistic: float
    pvalue: float
    misfit: float  # the overall statistic on a linear scale, which is what a profile plots
    noise: Noise
    community_misfit: Array
    node_misfit: Array
    is_informative: bool = True  # False if the data left nothing to compare, and p is a bare 1
    diagnostics: dict[str, float] = field(default_factory=dict)
