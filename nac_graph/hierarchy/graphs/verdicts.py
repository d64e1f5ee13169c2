"""The verdicts on a graph's communities and splits.

The split test rejects "one block", which any graph with geometry or many triangles does. That shows
only that two sides differ. They are distinct if the border is also sharp, and resamples put it in
the same place.
"""

from collections.abc import Mapping

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.graphs.stability import are_stable
from nac_graph.split_tests.evidence import DISTINCT, GRADIENT, SAME, UNTESTED

_MOST_SHARED = 0.25  # of a community's nodes


def are_distinct(labels: Array, stabilities: Array, chances_shared: Array) -> Array:
    """Which communities are stable, and sharp: few of their nodes are shared with another.

    The corners of a square fix where a dense geometric graph is cut, so its regions are stable. But
    much of each lies halfway to the next.
    """
    sizes = np.bincount(labels)
    is_sharp = np.bincount(labels, chances_shared) <= _MOST_SHARED * sizes
    return are_stable(stabilities * is_sharp, sizes)


def community_verdicts(sizes: Array, is_distinct: Array, is_confirmed: Array) -> tuple[str, ...]:
    """`is_confirmed` says whether held-out nodes confirm the split that made each.

    A distinct one does not need that, since a small clique has too few nodes to hold out.
    """
    cases = [sizes == 1, is_distinct, is_confirmed]
    return tuple(np.select(cases, [UNTESTED, DISTINCT, GRADIENT], SAME).tolist())


def split_verdicts(
    cuts: Cuts, leaves: WeightedGraph, is_confirmed: Array, by_level: Mapping[int, Array]
) -> list[str]:
    """A confirmed split is distinct if most of the edges across it leave a distinct community.

    Edges between two distinct groups of a coarser cut count too.

    Args:
        leaves: The graph whose nodes are the tree's leaves.
        is_confirmed: For each split.
        by_level: By K, for the default cut and coarser ones: whether each group is distinct.
    """
    first, second, weights = leaves.edges()
    splits, n_splits = cuts.splits_between(first, second), len(is_confirmed)
    is_firm, default = np.zeros(len(weights), bool), max(by_level)
    for k, is_distinct in by_level.items():
        ends = is_distinct[cuts.leaf_labels(k)[[first, second]]]
        is_firm |= (splits < k - 1) & (ends.any(axis=0) if k == default else ends.all(axis=0))
    firm, across = (np.bincount(splits, w, n_splits) for w in (weights * is_firm, weights))
    is_found_again = (firm >= across / 2) & (np.arange(n_splits) < default - 1)
    return list(np.select([~is_confirmed, is_found_again], [SAME, DISTINCT], GRADIENT).tolist())
