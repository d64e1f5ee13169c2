"""The search for the planted partition with the shortest description, in time linear in the edges.

Modularity at any resolution is the likelihood of some planted partition (Newman 2016), so Leiden's
optima make good starts. The best resolution is found first, and `refine_partition` then mends what
no single resolution gets right.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.graphs.local_search import merge, reassign, refine_partition
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.labels import common_refinement, renumbered
from nac_graph.clustering.leiden import leiden, modularity, subdivide
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_PATIENCE = 2  # doublings or halvings of the resolution without a gain
_LARGE_FROM_NODES, _LARGE_FROM_ENTRIES = 50_000, 5_000_000  # such a graph leaves the cache
_TOLERANCE = 1e-3  # gains within this share of each other are as good
_MOST_ITERATIONS = 10
_STALLED = 0.01  # of the modularity


class Shortest(NamedTuple):
    labels: Array
    resolution: float  # of the runs of Leiden that led to them


def minimum_description_partition(
    model: PlantedPartition, seeds: Seeds, workers: Workers, n_runs: int = 3
) -> Shortest:
    """The best of `n_runs` searches; more than three gain little. It may be one cluster.

    The sets of nodes that all runs keep together then start one more, which makes the answer
    steadier (Ovelgönne and Geyer-Schulz 2013). One run is enough if two resolutions have already
    found what it finds.
    """
    resolution, first, gains = _best_resolution(model, seeds, workers)
    runs = [_one_run(model, resolution, first, seeds.rng(0))]
    gain = max(model.description_length_gain(runs[0]), 1)
    is_plain = sorted(gains)[-2] >= (1 - _TOLERANCE) * gain
    if n_runs > 1 and not is_plain:
        tasks = [(resolution, None, seeds.rng(run)) for run in range(1, n_runs)]
        runs += workers.map(_one_run, model, tasks, "Communities")
        consensus = merge(model, reduce(common_refinement, runs))
        runs.append(refine_partition(model, consensus, seeds.rng()))
    best = max([np.zeros_like(first), *runs], key=model.description_length_gain)
    return Shortest(best, resolution)


def _one_run(model: PlantedPartition, resolution: float, start: Array | None, rng: Rng) -> Array:
    """Two iterations of Leiden, of which `start` may be the first, and then greedy moves."""
    start = leiden(model.graph, resolution, rng) if start is None else start
    return refine_partition(model, leiden(model.graph, resolution, rng, start), rng)


def search_until(model: PlantedPartition, resolution: float, goal: float, rng: Rng) -> Array:
    """One search from single nodes, with the effort that it takes to gain about `goal`.

    A clear graph needs one iteration of Leiden. In a large and faint one, communities take several
    to form. It gives up once an iteration has raised the modularity little.
    """
    clusters, quality = np.arange(model.graph.n, dtype=np.int32), -np.inf
    for _ in range(_MOST_ITERATIONS):
        labels = merge(model, clusters := leiden(model.graph, resolution, rng, clusters))
        if model.description_length_gain(labels) >= (1 - _TOLERANCE) * goal:
            return labels
        last, quality = quality, modularity(model.graph, clusters, resolution)
        if quality - last < _STALLED * abs(quality):
            break
    return refine_partition(model, clusters, rng)


def _best_resolution(
    model: PlantedPartition, seeds: Seeds, workers: Workers
) -> tuple[float, Array, list[float]]:
    """The best power of 2, up from 1 and then down; its labels; and the gain of each one tried.

    In a large graph the resolutions move whole parts of one search's clusters, and not nodes.
    """
    graph, parts, found = model.graph, np.arange(model.graph.n), dict[int, tuple[float, Array]]()
    if graph.n > _LARGE_FROM_NODES or graph.matrix.nnz > _LARGE_FROM_ENTRIES:
        coarse = leiden(graph, 1.0, rng := seeds.rng("cores"))
        graph = graph.aggregated(parts := subdivide(graph, coarse, rng))

    def search(power: int) -> tuple[float, Array]:
        labels = leiden(graph, 2.0**power, seeds.rng(f"rung {power}"))
        inner = np.bincount(labels, graph.within(labels).degrees)
        return model.description_length_gain(labels[parts], inner), labels[parts]

    def gain_at(power: int, step: int) -> float:
        if power not in found:  # spare threads try the next ones meanwhile
            powers = range(power, power + step * workers.n_threads, step)
            results = workers.in_threads(search, [(each,) for each in powers], "Resolutions")
            found.update(zip(powers, results, strict=True))
        return found[power][0]

    best, gains = 0, [most := gain_at(0, 1)]
    for step in (1, -1):
        power, n_misses = 0, 0 if best == 0 else _PATIENCE - 1
        while n_misses < _PATIENCE:
            gains.append(gain := gain_at(power := power + step, step))
            n_misses = 0 if gain > most + _TOLERANCE * abs(most) else n_misses + 1
            if gain > most:
                best, most = power, gain
        most = max(most, 0)  # or it would go down to one cluster, which no move can undo
    return 2.0**best, found[best][1], gains


def with_k_clusters(model: PlantedPartition, labels: Array, k: int, rng: Rng) -> Array:
    """Merge or split the clusters into exactly `k`, at the least loss. `k` nodes must exist."""
    while (count := int(labels.max()) + 1) < k:
        parts = subdivide(model.graph, labels, rng)
        if parts.max() + 1 == count:  # only cliques are left, so any cut is as good as another
            members = np.flatnonzero(labels == np.bincount(labels).argmax())
            parts = renumbered(labels)
            parts[members[: len(members) // 2]] = count
        labels = merge(model, parts, within=labels, k=k)
    moved = reassign(model, labels := merge(model, labels, k=k))
    return moved if moved.max() + 1 == k else labels
