"""Assortative communities in any number, in time linear in the edges."""

from functools import reduce

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.description import Code
from nac_graph.clustering.labels import overlap, renumbered
from nac_graph.clustering.leiden import leiden, prices_at, subdivide
from nac_graph.clustering.mending import mend, merge, reassign
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_RUNG = 2.0  # between resolutions; mending covers what lies between two
_PATIENCE = 2  # rungs without a gain
# A larger graph leaves the cache, so its rungs move whole parts of one search's clusters.
_MOST_ENTRIES_FOR_EVERY_RUNG = 5_000_000
_AS_GOOD = 1e-3  # of the saving


def shortest_partition(code: Code, seeds: Seeds, workers: Workers, n_runs: int) -> Array:
    """The partition with the shortest description that the search finds. It may be one cluster.

    Modularity at any resolution is the likelihood of some planted partition (Newman 2016), so its
    optima make good starts. Nodes that all runs keep together then start one more, which makes the
    answer better and steadier (Ovelgönne and Geyer-Schulz 2013). One run is enough if two
    resolutions have already found what it finds.
    """
    resolution, first, savings = _best_resolution(code, seeds, workers)
    runs = [_one_run(code, resolution, first, seeds.rng(0))]
    is_plain = sorted(savings)[-2] >= (1 - _AS_GOOD) * max(code.saving(runs[0]), 1)
    if n_runs > 1 and not is_plain:
        tasks = [(resolution, None, seeds.rng(run)) for run in range(1, n_runs)]
        runs += workers.map(_one_run, code, tasks, "Communities")
        runs.append(mend(code, merge(code, reduce(overlap, runs)), seeds.rng()))
    return max([np.zeros_like(first), *runs], key=code.saving)


def _one_run(code: Code, resolution: float, start: Array | None, rng: Rng) -> Array:
    prices = prices_at(code.links, resolution)
    start = leiden(code.links, prices, rng) if start is None else start
    return mend(code, leiden(code.links, prices, rng, start), rng)


def _best_resolution(
    code: Code, seeds: Seeds, workers: Workers
) -> tuple[float, Array, list[float]]:
    """With its labels, and what each resolution saved."""
    found: dict[int, tuple[float, Array]] = {}
    links, cores = code.links, np.arange(code.links.n)
    if links.matrix.nnz > _MOST_ENTRIES_FOR_EVERY_RUNG:
        coarse = leiden(links, prices_at(links, 1.0), rng := seeds.rng("cores"))
        links = links.merged(cores := subdivide(links, coarse, rng))

    def search(rung: int) -> tuple[float, Array]:
        labels = leiden(links, prices_at(links, _RUNG**rung), seeds.rng(f"rung {rung}"))
        inner = np.bincount(labels, links.inside(labels).volumes)
        return code.saving(labels[cores], inner), labels[cores]

    def saving_at(rung: int, step: int) -> float:
        if rung not in found:  # spare threads try the next rungs meanwhile
            rungs = range(rung, rung + step * workers.n_threads, step)
            found.update(
                zip(rungs, workers.in_threads(search, [*zip(rungs)], "Resolutions"), strict=True)
            )
        return found[rung][0]

    best, savings = 0, [most := saving_at(0, 1)]
    for step in (1, -1):
        rung, n_misses = 0, 0 if best == 0 else _PATIENCE - 1
        while n_misses < _PATIENCE:
            savings.append(saving := saving_at(rung := rung + step, step))
            n_misses = 0 if saving > most + _AS_GOOD * abs(most) else n_misses + 1
            if saving > most:
                best, most = rung, saving
        most = max(most, 0)  # or it would go down to one cluster, which mending cannot undo
    return _RUNG**best, found[best][1], savings


def with_k_clusters(code: Code, labels: Array, k: int, rng: Rng) -> Array:
    """Merge or split the clusters into exactly `k`, at the least loss. `k` nodes must exist."""
    while (count := int(labels.max()) + 1) < k:
        pieces = subdivide(code.links, labels, rng)
        if pieces.max() + 1 == count:  # only cliques are left, so any cut is as good as another
            members = np.flatnonzero(labels == np.bincount(labels).argmax())
            pieces = renumbered(labels)
            pieces[members[: len(members) // 2]] = count
        labels = merge(code, pieces, within=labels, k=k)
    moved = reassign(code, labels := merge(code, labels, k=k))
    return moved if moved.max() + 1 == k else labels
