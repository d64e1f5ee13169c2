"""Putting a distinct group in the place of the arbitrary regions that it was cut into."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from nac_graph._types import Array
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.hierarchy.graphs.stability import UNSTABLE, VERY_STABLE, Matches, are_stable
from nac_graph.hierarchy.specks import SMALL_SHARE

_GAP = 0.05  # a group's conductance, over the share of its edges that cross its inner borders


def distinct_unions(
    communities: WeightedGraph, sizes: Array, groupings: Sequence[Array], matches: Matches
) -> Array:
    """A new label for each community, which it shares with the other slices of its group.

    A very stable group replaces its communities if nothing inside it is found again, at any scale.
    The slices of a cloud in few dimensions are half found again, as are circles of friends. So for
    those it takes more: that most are not stable, and that a gap surrounds the group.

    Something must stand beside it. A graph's largest component is always stable against crumbs.

    Args:
        communities: The graph whose nodes they are.
        sizes: Their numbers of nodes.
        groupings: Labels for the communities, from fine to coarse.
        matches: Those of the communities.
    """
    united, stabilities = np.arange(communities.n), matches.stabilities()
    at_best_scale = stabilities.copy()  # for each community, the most of any group that holds it
    components = connected_components(communities.matrix, directed=False)[1]
    for groups in groupings:
        of_groups, has_gap = matches.stabilities(groups), _have_gaps(communities, groups)
        for group in np.flatnonzero((of_groups >= VERY_STABLE) & (np.bincount(groups) > 1)):
            inside = groups == group
            shares = sizes[inside] / (size := sizes[inside].sum())
            is_formless = shares @ at_best_scale[inside] < UNSTABLE
            is_sliced = shares @ are_stable(stabilities[inside], shares) < 0.5
            has_peer = np.bincount(components, sizes * ~inside).max() >= SMALL_SHARE * size
            cuts_no_union = not np.isin(united[~inside], united[inside]).any()
            if (is_formless or (is_sliced and has_gap[group])) and has_peer and cuts_no_union:
                united[inside], stabilities[inside] = united[inside][0], of_groups[group]
        at_best_scale = np.maximum(at_best_scale, of_groups[groups])
    return np.unique(united, return_inverse=True)[1]


def _have_gaps(communities: WeightedGraph, groups: Array) -> Array:
    """The conductance is the weight that leaves, over the lesser volume of the two sides."""
    between = communities.aggregated(groups)
    volumes, inner = between.degrees, between.matrix.diagonal()
    crossing = (inner - np.bincount(groups, communities.matrix.diagonal())) / volumes
    return volumes - inner <= _GAP * crossing * np.minimum(volumes, volumes.sum() - volumes)
