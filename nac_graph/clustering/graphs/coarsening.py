"""Coarser partitions of a graph, by Leiden at lower and lower resolutions."""

from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.leiden import leiden
from nac_graph.clustering.weighted_graph import WeightedGraph

_MOST_HALVINGS = 30  # of the resolution; links that hold out longer are as good as none


class Coarsening(NamedTuple):
    """`groups` has a label for each of the communities that were grouped."""

    resolution: float
    groups: Array


def coarsenings(communities: WeightedGraph, resolution: float, rng: Rng) -> list[Coarsening]:
    """Halve the resolution until no edge joins two groups. Each has fewer groups than the last.

    The nodes of `communities` are those of a partition that was found at `resolution`. That of
    standard modularity, 1, is always tried.
    """
    resolution = max(resolution, 2)
    found, groups, between = [], np.arange(communities.n, dtype=np.int32), communities
    for _ in range(_MOST_HALVINGS):
        if not len(between.edges()[0]):
            break
        coarser = leiden(communities, resolution := resolution / 2, rng, groups)
        if coarser.max() < groups.max():
            groups, between = coarser, communities.aggregated(coarser)
            found.append(Coarsening(resolution, groups))
    return found
