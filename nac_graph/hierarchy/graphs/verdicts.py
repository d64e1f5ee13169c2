"""The verdicts on a graph's communities and splits.

The split test rejects "one block", which any graph with geometry or many triangles does. That shows
only that two sides differ. They are distinct if resamples also put the border in the same place.
"""

from collections.abc import Mapping

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.graphs.stability import are_stable
from nac_graph.split_tests.evidence import DISTINCT, GRADIENT, SAME, UNTESTED


def community_verdicts(
    stabilities: Array, sizes: Array, is_confirmed: Array, has_structure: bool
) -> Array:
    """A stable community is distinct, unless the whole graph shows no structure.

    Its own split need not be confirmed, since a small clique has too few nodes to hold out.

    Args:
        is_confirmed: For each, whether held-out nodes confirm the split that made it.
        has_structure: Whether they reject that the graph is one block.
    """
    is_distinct = are_stable(stabilities, sizes) & has_structure
    return np.select([sizes == 1, is_distinct, is_confirmed], [UNTESTED, DISTINCT, GRADIENT], SAME)


def split_verdicts(
    cuts: Cuts, leaves: WeightedGraph, is_confirmed: Array, are_distinct: Mapping[int, Array]
) -> list[str]:
    """A confirmed split is distinct if most of the edges across it leave a distinct community.

    Edges between two distinct groups of a coarser cut count too.

    Args:
        leaves: The graph whose nodes are the tree's leaves.
        is_confirmed: For each split.
        are_distinct: By K, for the default cut and coarser ones: whether each group is distinct.
    """
    first, second, weights = leaves.edges()
    splits, n_splits = cuts.splits_between(first, second), len(is_confirmed)
    is_firm, default = np.zeros(len(weights), bool), max(are_distinct)
    for k, is_distinct in are_distinct.items():
        ends = is_distinct[cuts.leaf_labels(k)[[first, second]]]
        is_firm |= (splits < k - 1) & (ends.any(axis=0) if k == default else ends.all(axis=0))
    firm, across = (np.bincount(splits, w, n_splits) for w in (weights * is_firm, weights))
    is_found_again = (firm >= across / 2) & (np.arange(n_splits) < default - 1)
    return list(np.select([~is_confirmed, is_found_again], [SAME, DISTINCT], GRADIENT).tolist())
