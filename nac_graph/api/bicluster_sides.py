"""The clusters of one side of a biclustering: given, of a given number, or chosen."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.api.analysis import Analysis
from nac_graph.api.profile import DEFAULT_K_MIN
from nac_graph.api.selection import level_for, select
from nac_graph.api.tree import grow_tree
from nac_graph.clustering.choices import REFINED_FOR_TABLES
from nac_graph.clustering.labels import by_size
from nac_graph.data import Dataset
from nac_graph.errors import InputError
from nac_graph.fit_tests.hypothesis import Partition
from nac_graph.fit_tests.method import FitTest
from nac_graph.fitting import cross_tabulate
from nac_graph.hierarchy.tree import Tree
from nac_graph.inputs.checks import check_integer
from nac_graph.results.selection import SelectionResult


class Clusters(NamedTuple):
    """Only chosen clusters have a `selection`, and only the user's own have `names`."""

    partition: Partition
    selection: SelectionResult | None = None
    names: list[Hashable] | None = None
    is_tree_cut: bool = False  # at a given number


@dataclass(frozen=True, eq=False)
class SideSearch:
    """The tree is grown, and K is chosen, at most once.

    Attributes:
        looks_ahead: Whether the largest K is tested first, to spare the rest if it is rejected.
    """

    analysis: Analysis
    k_max: int | None
    alpha: float
    fallback: str
    looks_ahead: bool

    @cached_property
    def tree(self) -> Tree:
        return grow_tree(self.analysis)

    @cached_property
    def selection(self) -> SelectionResult:
        return select(
            self.analysis,
            DEFAULT_K_MIN,
            self.k_max,
            self.alpha,
            fallback=self.fallback,
            grow=lambda: self.tree,
            looks_ahead=self.looks_ahead,
        )

    def test_of_smallest_k(self) -> SelectionResult:
        k = self.analysis.method.smallest_k
        return select(self.analysis, k, k, self.alpha, fallback="elbow")

    def leaves(self, labels: Array) -> Array:
        """Each row's place along the tree, or its label if no tree was needed."""
        return self.tree.cuts.leaves if "tree" in vars(self) else labels

    def clusters(self, k: int | None = None, labels: Any = None) -> Clusters:
        dataset, axis = self.analysis.dataset, self.analysis.axis
        if labels is not None:
            partition, names = self.analysis.given_partition(labels, "labels")
            return Clusters(partition, names=names)
        if k is None:
            selection = self.selection
            return Clusters(Partition(selection.k, selection.labels[dataset.kept_rows]), selection)
        k = check_integer(f"k_{axis}", k, 1)
        if k > dataset.n_rows:
            raise InputError(
                f"k_{axis}={k} is more than the {dataset.n_rows} non-empty {axis}. Use fewer."
            )
        return self._of_number(k)

    def _of_number(self, k: int) -> Clusters:
        """The block model's clusters if they fit, and otherwise a count table's tree cut at `k`.

        Where the model is wrong, its likelihood gains more from slicing a large type than from
        parting two small ones.
        """
        analysis, tester = self.analysis, self.analysis.start()
        fitted = tester.partition(k)
        has_defaults = self.fallback == "tree" and analysis.options.clustering is REFINED_FOR_TABLES
        is_testable = isinstance(tester, FitTest) and 1 < k <= analysis.capacity
        is_for_tree = analysis.axis == "rows" and is_count_table(analysis.dataset)
        if not (has_defaults and is_testable and is_for_tree):
            return Clusters(fitted)
        if tester.test(fitted).pvalue > level_for(analysis, self.alpha):
            return Clusters(fitted)
        cuts = self.tree.cuts
        labels = (
            cuts.labels_at(k) if k <= cuts.n_leaves else _subdivided(cuts.leaves, fitted.labels, k)
        )
        return Clusters(Partition(k, labels), is_tree_cut=True)


def warnings_of(side: str, selection: SelectionResult | None) -> tuple[str, ...]:
    return tuple(f"{side}: {warning}" for warning in (selection.warnings if selection else ()))


def is_count_table(dataset: Dataset) -> bool:
    """As against a bipartite graph, or a table of zeros and ones."""
    return dataset.kind == "counts" and not (dataset.is_weighted or dataset.sketch.is_binary)


def columns_of(rows: Analysis) -> Analysis:
    """The analysis of the columns. Those of a large table are tested on the rows of its sketch."""
    sketch = rows.dataset.sketch
    if sketch is rows.dataset:
        return rows.along("columns")
    seen = Dataset.of(sketch.matrix, sketch.kind)
    kept = sketch.kept_columns.copy()
    kept[sketch.kept_columns] = seen.kept_columns
    factors = None if sketch.factors is None else sketch.factors[:, seen.kept_columns]
    seen = replace(seen, kept_columns=kept, factors=factors, batches=sketch.batches)
    note = f"The columns were tested on a sample of {seen.n_rows:,} rows."
    return replace(
        rows,
        network=replace(rows.network, notes=(*rows.network.notes, note)),
        dataset=seen,
        design=rows.design and replace(rows.design, dataset=seen),
    ).along("columns")


def _subdivided(leaves: Array, finer: Array, k: int) -> Array:
    """`k` clusters from fewer leaves: the largest parts that `finer` cuts off become clusters."""
    n_leaves = leaves.max() + 1
    shared = cross_tabulate(finer, leaves, k)
    shared[np.arange(n_leaves), shared.argmax(axis=1)] = 0  # a leaf keeps its largest part
    largest = np.argsort(-shared, axis=None, kind="stable")[: k - n_leaves]
    labels = leaves.copy()
    for label, (leaf, part) in enumerate(
        zip(*np.unravel_index(largest, shared.shape), strict=True)
    ):
        labels[(leaves == leaf) & (finer == part)] = n_leaves + label
    return by_size(labels, k)
