"""A partition under test, and what comes of testing it."""

from __future__ import annotations

from dataclasses import dataclass, field

from nac_graph._types import Array
from nac_graph.fit_tests.noise import Noise
from nac_graph.fit_tests.saturation import Bands
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.inputs.problem import Problem


@dataclass(frozen=True, eq=False)
class Partition:
    """Row labels below `k`, and whatever else is fixed in advance.

    Attributes:
        is_given: Whether the labels came from the user rather than from this matrix.
        column_labels: The user's column labels, or None to learn them.
        n_empty: How many isolated nodes the user's labels put in each community.
    """

    k: int
    labels: Array
    is_given: bool = False
    column_labels: Array | None = None
    n_empty: Array | None = None


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A partition, with what all splits need to know about it.

    Attributes:
        counts: The column sums by row group, for each tested direction.
        bands: For each direction, the degree bands within which rows are compared, if any.
        n_columns: L, the number of column clusters.
        fixed_columns: Their labels, unless each split learns its own.
        is_aimed: Whether the aimed statistic is wanted, and so worth a search of its own.
    """

    partition: Partition
    noise: Noise
    counts: tuple[GroupCounts, ...]
    bands: tuple[Bands | None, ...] = (None, None)
    n_columns: int = 0
    fixed_columns: Array | None = None
    is_aimed: bool = False

    @classmethod
    def of(cls, problem: Problem, partition: Partition, noise: type[Noise]) -> Hypothesis:
        groups = partition.labels, partition.k
        counts = tuple(
            GroupCounts.of_simple(view.matrix, view.row_totals, *groups, view.is_symmetric)
            if problem.is_binary and not noise.reads_binary_spread
            else GroupCounts.of(view.matrix, view.row_totals, *groups)
            for view in problem.directions
        )
        return cls(partition, noise.fit(problem, counts[0]), counts)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One test of one partition.

    Attributes:
        misfit: The overall statistic on a linear scale, which is what a profile plots.
        is_informative: False if the data left nothing to compare, and the p-value is a bare 1.
    """

    statistic: float
    pvalue: float
    misfit: float
    noise: Noise
    community_misfit: Array
    node_misfit: Array
    is_informative: bool = True
    diagnostics: dict[str, float] = field(default_factory=dict)
