"""Greedy moves that shorten a planted partition's description.

They follow Leiden's clusters, since no one resolution suits both large and small communities.
"""

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.graphs.planted_partition import ClusterSums, PlantedPartition
from nac_graph.clustering.labels import (
    each_alone,
    membership_matrix,
    merging,
    parents_of,
    renumbered,
)
from nac_graph.clustering.leiden import subdivide
from nac_graph.clustering.weighted_graph import WeightedGraph, mutual_best
from nac_graph.kernels import entry_rows
from nac_graph.kernels.sums import edges_by_cluster

_MOST_SWEEPS = 5
_LEAST_GAIN = 1e-6  # above rounding


def refine_partition(model: PlantedPartition, labels: Array, rng: Rng) -> Array:
    """Move nodes, merge clusters, split them and move nodes again, where that gains."""
    labels = merge(model, reassign(model, labels))
    return reassign(model, _split(model, labels, rng))


def reassign(model: PlantedPartition, labels: Array) -> Array:
    """Give all nodes at once the likeliest of their neighbours' clusters, while that gains."""
    graph, clusters = model.graph, model.cluster_sums(labels)
    for _ in range(_MOST_SWEEPS):
        counts = edges_by_cluster(graph.matrix, labels, each_alone(np.arange(graph.n)))
        nodes, scores = entry_rows(counts), model.log_posteriors(clusters, counts, labels)
        best = np.full(graph.n, -np.inf)
        np.maximum.at(best, nodes, scores)
        moved, is_best = labels.copy(), scores == best[nodes]
        moved[nodes[is_best]] = counts.indices[is_best]
        if np.array_equal(moved, labels):
            break
        after = model.cluster_sums(moved := renumbered(moved))
        if model.gain_of_clusters(after) <= model.gain_of_clusters(clusters):
            break
        labels, clusters = moved, after
    return labels


def merge(
    model: PlantedPartition, labels: Array, *, within: Array | None = None, k: int | None = None
) -> Array:
    """Merge pairs of clusters while that gains or, if `k` is given, until that many are left.

    `within` is a coarser partition whose borders are kept.
    """
    graph = (model.graph if within is None else model.graph.within(within)).aggregated(labels)
    while (n_spare := graph.n - (k or 1)) > 0:
        clusters = model.cluster_sums(labels, graph.matrix.diagonal())
        pairs = _candidate_pairs(graph, clusters) if within is None else graph.edges()
        terms, (first, second, _) = model.terms(clusters), pairs
        changes = model.terms(model.unions(clusters, *pairs)) - terms[first] - terms[second]
        gains = _gains(model, terms, changes)
        wanted = np.flatnonzero(gains > _LEAST_GAIN)
        if k and not len(wanted):
            wanted = np.argsort(-gains, kind="stable")[: -(-n_spare // 2)]
        chosen = wanted[mutual_best(first[wanted], second[wanted], gains[wanted], graph.n)]
        if not len(chosen):
            break
        new_labels = merging(first[chosen[:n_spare]], second[chosen[:n_spare]], graph.n)
        labels, graph = new_labels[labels], graph.aggregated(new_labels)
    return labels


def _candidate_pairs(graph: WeightedGraph, clusters: ClusterSums) -> tuple[Array, ...]:
    """The linked pairs. A cluster with no edge out is paired with those next to it in volume."""
    linked, order = graph.edges(), np.argsort(clusters.volumes, kind="stable")
    is_isolated = np.bincount(np.concatenate(linked[:2]), minlength=graph.n)[order] == 0
    ranks = np.flatnonzero(is_isolated[:-1] | is_isolated[1:])
    unlinked = order[ranks], order[ranks + 1], np.zeros(len(ranks))
    return tuple(map(np.concatenate, zip(linked, unlinked, strict=True)))


def _split(model: PlantedPartition, labels: Array, rng: Rng) -> Array:
    parts = merge(model, subdivide(model.graph, labels, rng), within=labels)
    terms = model.terms(model.cluster_sums(labels))
    of_parts = membership_matrix(parents_of(parts, labels)) @ model.terms(model.cluster_sums(parts))
    is_split = _gains(model, terms, of_parts - terms) > _LEAST_GAIN
    return renumbered(np.where(is_split[labels], len(terms) + parts, labels))


def _gains(model: PlantedPartition, terms: Array, changes: Array) -> Array:
    """What each change of the terms would gain by itself."""
    sums = terms.sum(axis=0)
    return model.gain_of_terms(sums + changes) - model.gain_of_terms(sums)
