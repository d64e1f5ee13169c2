"""A graph's broad groups: partitions that are coarser than the default cut.

They are searched for among the nodes, since a union of fine communities cannot part those that lie
across two broad groups.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.graphs.coarsening import Coarsening
from nac_graph.clustering.graphs.local_search import merge
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.labels import common_refinement, commonest, parents_of, renumbered
from nac_graph.clustering.leiden import leiden, modularity
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.hierarchy.graphs.levels import grouping_cost
from nac_graph.hierarchy.graphs.stability import STABLE, Matches
from nac_graph.hierarchy.specks import HANDFUL, SMALL_SHARE
from nac_graph.kernels import ratio

_MOST_BELOW_STANDARD = 2  # resolutions
_FEWER = 0.8  # a level has at most this many groups for each community, or it shows nothing new
_LARGE_PART = 0.25  # of a community; fewer of its nodes across a border are only misplaced


def choose_scales(
    model: PlantedPartition, labels: Array, candidates: Sequence[Coarsening], matches: Matches
) -> list[Coarsening]:
    """Of some groupings of the communities, those that are worth a search, from coarse to fine.

    One is that of standard modularity, at the resolution 1. The others are the two most stable
    below it, if they are highly stable or no less so than it. Each must explain the edges between
    the communities better than the one before it, by more than it costs to describe.
    """
    communities, sizes = model.graph.aggregated(labels), np.bincount(labels)

    def stability(candidate: Coarsening) -> float:
        return float(matches.stabilities(candidate.groups)[candidate.groups] @ sizes / len(labels))

    candidates = [
        each
        for each in candidates
        if each.groups.max() + 1 <= _FEWER * len(sizes)
        and np.bincount(each.groups, sizes).max() <= (1 - SMALL_SHARE) * len(labels)
    ]
    standard = [each for each in candidates if each.resolution >= 1][-1:]
    bar = min(STABLE, *map(stability, standard)) if standard else 0
    below = [each for each in candidates if each.resolution < 1 and stability(each) >= bar]
    below = sorted(below, key=stability)[-_MOST_BELOW_STANDARD:]
    chosen, coarser = list[Coarsening](), np.zeros(len(sizes), np.int32)
    for each in sorted([*below, *standard], key=lambda each: each.resolution):
        groups = common_refinement(each.groups, coarser)
        gain = _grouping_gain(communities.within(coarser), communities.degrees, groups, coarser)
        n_inside = np.bincount(coarser), np.bincount(parents_of(groups, coarser))
        cost_of_rate = np.log1p(model.total / model.dispersion) / 2
        if gain / model.dispersion > grouping_cost(*n_inside).sum() + cost_of_rate:
            chosen, coarser = [*chosen, each], groups
    return chosen


def _grouping_gain(links: WeightedGraph, volumes: Array, groups: Array, coarser: Array) -> float:
    """The Poisson log likelihood ratio of two rates of edges between communities, against one.

    Of the pairs within a `coarser` group, whose edges are the `links`, one rate is for those within
    one of the `groups`, and the other for the rest.
    """
    first, second, weights = links.edges()
    counts = np.bincount(groups[first] != groups[second], weights, 2)
    by_scale = volumes, np.bincount(groups, volumes), np.bincount(coarser, volumes)
    exposures = np.diff([each @ each for each in by_scale]).clip(0)
    return float(special.kl_div(counts, counts.sum() * ratio(exposures, exposures.sum())).sum())


def search_broadly(
    graph: WeightedGraph, start: Array, resolution: float, n_runs: int, rng: Rng
) -> Array:
    """The best of some runs of Leiden, of which one goes on from `start`."""
    starts = [start, *(leiden(graph, resolution, rng) for _ in range(n_runs - 1))]
    runs = [leiden(graph, resolution, rng, each) for each in starts]
    return max(runs, key=lambda run: modularity(graph, run, resolution))


def cut_along(model: PlantedPartition, labels: Array, broad: Array) -> Array:
    """Divide the communities that have large parts in several broad groups.

    A part may then merge with other communities of its group, if that shortens the description.
    """
    parts = common_refinement(labels, broad)
    sizes = np.bincount(parts)[parts]
    is_large = (sizes >= HANDFUL) & (sizes >= _LARGE_PART * np.bincount(labels)[labels])
    home = commonest(labels, broad)[0][labels]
    groups = np.where(is_large, broad, home)
    if np.array_equal(groups, home):
        return labels
    return merge(model, common_refinement(labels, groups), within=renumbered(groups))


def nested(labels: Array, partitions: Sequence[Array]) -> list[Array]:
    """The partitions, from coarse to fine, each as a union of the next and the last of `labels`.

    One is dropped if that leaves it a single group, or no fewer than the next.
    """
    found: list[Array] = []
    for partition in reversed(partitions):
        groups = renumbered(commonest(labels, partition)[0])[labels]
        if 0 < groups.max() < labels.max():
            found.insert(0, labels := groups)
    return found
