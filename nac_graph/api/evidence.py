"""Marker columns for a table's groups and splits, under the user's names."""

from collections.abc import Hashable
from functools import cache

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Dataset
from nac_graph.fitting import GroupCounts
from nac_graph.fitting.markers import N_MARKERS, N_MARKERS_OF_A_REVIEW, find_markers
from nac_graph.hierarchy.tree import Tree
from nac_graph.inputs.network import Side
from nac_graph.results.evidence import SplitEvidence, TableEvidence
from nac_graph.results.markers import Markers
from nac_graph.results.reference import Reference
from nac_graph.review.parts import Regrouping
from nac_graph.runtime.seeds import Seeds
from nac_graph.split_tests.evidence import CONFOUNDED

# What 10x, scanpy, Bioconductor and CELLxGENE call a gene's symbol, in lower case.
_SYMBOL_TITLES = ("symbol", "symbols", "gene_symbol", "gene_symbols", "feature_name", "gene_name")


def symbols_of(side: Side) -> list[Hashable] | None:
    """Each column's gene symbol, or its name if it has none. None if there are no symbols."""
    titles = {str(title).lower(): title for title in side.attributes}
    if (title := next((titles[name] for name in _SYMBOL_TITLES if name in titles), None)) is None:
        return None
    pairs = zip(side.attributes[title], side.names, strict=True)
    return [str(symbol) if isinstance(symbol, str) and symbol else name for symbol, name in pairs]


def reference_of(
    dataset: Dataset, leaves: Array, owners: Array, columns: Side, seeds: Seeds
) -> Reference:
    rng = seeds.rng("reference")
    return Reference.of(dataset, leaves, owners, columns.names, symbols_of(columns), rng)


def table_evidence(dataset: Dataset, tree: Tree, columns: Side, seeds: Seeds) -> TableEvidence:
    cuts, owners, splits = tree.cuts, tree.cuts.leaf_labels(tree.k), []
    reference = reference_of(dataset, cuts.leaves, owners, columns, seeds)
    by_leaf = reference.counts()

    @cache
    def uncorrected() -> GroupCounts:
        return GroupCounts.of(dataset.sketch, cuts.leaves[dataset.sketch_rows], cuts.n_leaves)

    for split, evidence in enumerate(tree.evidence):
        # Taking out the batches' factors would take out what a confounded split is made of.
        counts = uncorrected() if evidence.verdict == CONFOUNDED else by_leaf
        left, right = reference.markers(counts.merged(cuts.sides_of(split), 2), N_MARKERS)
        assert evidence.histogram is not None
        by_side = (left, right), evidence.stabilities
        splits.append(SplitEvidence(evidence.verdict, *evidence.histogram, *by_side))
    by_group = reference.markers(by_leaf.merged(owners, tree.k), N_MARKERS)
    return TableEvidence(tuple(splits), tuple(by_group), reference)


def part_markers(dataset: Dataset, columns: Side, parts: Regrouping) -> tuple[Markers, ...]:
    """Each part against those that its advice is about: its siblings, its partners or all."""
    symbols, kept = symbols_of(columns), np.flatnonzero(dataset.kept_columns)

    def find(counts: GroupCounts) -> list[Markers]:
        best, scores, folds = find_markers(counts, N_MARKERS_OF_A_REVIEW)
        return Markers.of_clusters(kept[best], scores, folds, columns.names, symbols)

    labels = parts.of_nodes[dataset.sketch_rows]
    counts = GroupCounts.of(dataset.sketch.corrected, labels, len(parts.groups))
    found = find(counts)

    def compare(chosen: Array) -> None:
        among = np.full(counts.k, -1)
        among[chosen] = np.arange(len(chosen))
        for part, markers in zip(chosen, find(counts.merged(among, len(chosen))), strict=True):
            found[part] = markers

    is_merged = parts.is_merged[parts.clusters]
    for group in np.unique(parts.groups[is_merged]):
        compare(np.flatnonzero(is_merged & (parts.groups == group)))
    for cluster in np.flatnonzero(parts.is_split):
        compare(np.flatnonzero(parts.clusters == cluster))
    return tuple(found)
