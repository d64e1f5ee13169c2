"""Putting a distinct group in the place of the arbitrary regions that it was cut into."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from nac_graph._types import Array
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.hierarchy.graphs.stability import STABLE, VERY_STABLE, Matches, are_stable
from nac_graph.hierarchy.specks import SMALL_SHARE
from nac_graph.kernels import ratio

_GAP = 0.05  # a leakage
_BY_CHANCE = 0.5  # about the stability of a region that is cut at random
_MOST_OF_GRAPH = 0.6  # of the nodes


def distinct_unions(
    communities: WeightedGraph, sizes: Array, groupings: Sequence[Array], matches: Matches
) -> Array:
    """A new label for each community, which it shares with the other slices of its group.

    A very stable group replaces its communities if it is set apart more than they are found again.
    Its `_leakage` may be 1 if nothing inside it, at any scale, is more stable than by chance. That
    allowance falls to 0 as its inside becomes highly stable, as circles of friends can be. The
    slices of a cloud in few dimensions can be too, so a gap also serves if most are not distinct.

    A group that holds most of the graph is stable whenever the rest is, so it needs the gap. And
    something must stand beside it, since a graph's largest component always has a gap to crumbs.

    Args:
        communities: The graph whose nodes they are.
        sizes: Their numbers of nodes.
        groupings: Labels for the communities, from fine to coarse.
        matches: Those of the communities.
    """
    united = np.arange(communities.n)
    stabilities = matches.stabilities()  # for each community, its own or that of its union
    at_best_scale = stabilities.copy()  # the highest of any group that holds it
    components = connected_components(communities.matrix, directed=False)[1]
    for groups in groupings:
        of_groups, leakages = matches.stabilities(groups), _leakage(communities, groups)
        for group in np.flatnonzero((of_groups >= VERY_STABLE) & (np.bincount(groups) > 1)):
            inside = groups == group
            its_sizes = sizes[inside]
            of_inside = np.average(at_best_scale[inside], weights=its_sizes)
            allowance = (STABLE - of_inside) / (STABLE - _BY_CHANCE)
            allowance *= its_sizes.sum() <= _MOST_OF_GRAPH * sizes.sum()
            if np.average(are_stable(stabilities[inside], its_sizes), weights=its_sizes) < 0.5:
                allowance = max(allowance, _GAP)
            largest_beside = np.bincount(components, sizes * ~inside).max()
            has_peer = largest_beside >= SMALL_SHARE * its_sizes.sum()
            cuts_no_union = not np.isin(united[~inside], united[inside]).any()
            if leakages[group] < allowance and has_peer and cuts_no_union:
                united[inside], stabilities[inside] = united[inside][0], of_groups[group]
        at_best_scale = np.maximum(at_best_scale, of_groups[groups])
    return np.unique(united, return_inverse=True)[1]


def _leakage(communities: WeightedGraph, groups: Array) -> Array:
    """Each group's conductance, over the share of its edges that join two of its communities.

    The conductance is the weight that leaves it, over the lesser volume of it and of the rest.
    """
    between = communities.aggregated(groups)
    volumes, inner = between.degrees, between.matrix.diagonal()
    conductances = ratio(volumes - inner, np.minimum(volumes, volumes.sum() - volumes))
    joining = (inner - np.bincount(groups, communities.matrix.diagonal())) / volumes
    return np.where(joining > 0, ratio(conductances, joining), np.inf)
