"""Marker columns for a table's groups and splits, under the user's names."""

from collections.abc import Callable, Hashable
from functools import cache

import numpy as np

from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.fitting.markers import find_markers
from nac_graph.hierarchy.evidence import CONFOUNDED
from nac_graph.hierarchy.tree import Tree
from nac_graph.inputs.network import Side
from nac_graph.inputs.problem import Problem
from nac_graph.results.evidence import Markers, SplitEvidence, TableEvidence

# What 10x, scanpy, Bioconductor and CELLxGENE call a gene's symbol, in lower case.
_SYMBOL_TITLES = ("symbol", "symbols", "gene_symbol", "gene_symbols", "feature_name", "gene_name")


def symbols_of(side: Side) -> list[Hashable] | None:
    """Each column's gene symbol, or its name if it has none. None if there are no symbols."""
    titles = {str(title).lower(): title for title in side.attributes}
    if (title := next((titles[own] for own in _SYMBOL_TITLES if own in titles), None)) is None:
        return None
    pairs = zip(side.attributes[title], side.names, strict=True)
    return [str(symbol) if isinstance(symbol, str) and symbol else name for symbol, name in pairs]


def marker_finder(problem: Problem, columns: Side) -> Callable[[GroupCounts], list[Markers]]:
    """A function from the counts of some groups of rows to each one's markers."""
    symbols, kept = symbols_of(columns), np.flatnonzero(problem.kept_columns)

    def markers(counts: GroupCounts) -> list[Markers]:
        best, scores, folds = find_markers(counts)
        return Markers.of_clusters(kept[best], scores, folds, columns.names, symbols)

    return markers


def table_evidence(problem: Problem, tree: Tree, columns: Side) -> TableEvidence:
    markers, cuts, splits = marker_finder(problem, columns), tree.cuts, []
    leaves = np.arange(cuts.n_leaves)

    @cache
    def by_leaf(is_levelled: bool) -> GroupCounts:
        view = problem.sketch.levelled if is_levelled else problem.sketch
        labels = cuts.leaves[problem.sketch_rows]
        return GroupCounts.of(view.matrix, view.row_totals, labels, cuts.n_leaves)

    for span, evidence in zip(cuts.spans, tree.evidence, strict=True):
        # Taking out the batches' factors would take out what a confounded split is made of.
        counts = by_leaf(evidence.verdict != CONFOUNDED)
        left, right = markers(counts.joined(span.searchsorted(leaves, "right") - 1, 2))
        splits.append(
            SplitEvidence(evidence.verdict, evidence.histogram, evidence.span, (left, right))
        )
    by_group = markers(by_leaf(True).joined(cuts.owners(tree.k), tree.k))
    return TableEvidence(tuple(splits), tuple(by_group))
