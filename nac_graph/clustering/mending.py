"""Shortening a partition's description. No one resolution suits large and small communities."""

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.description import Code, Groups
from nac_graph.clustering.labels import joined, members, renumbered
from nac_graph.clustering.leiden import subdivide
from nac_graph.clustering.links import Links, mutual_best
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import entry_rows

_MOST_SWEEPS = 5
_LEAST_GAIN = 1e-6  # above rounding


def mend(code: Code, labels: Array, rng: Rng) -> Array:
    """Move nodes, merge clusters and split them, where that saves."""
    labels = merge(code, reassign(code, labels))
    return reassign(code, _split(code, labels, rng))


def reassign(code: Code, labels: Array) -> Array:
    """Give each node the likeliest of its neighbours' clusters, while that saves."""
    links, groups = code.links, code.groups(labels)
    for _ in range(_MOST_SWEEPS):
        counts = links.by_cluster(labels)
        nodes, clusters = entry_rows(counts), counts.indices
        scores = _scores(code, groups, counts.data, nodes, clusters, labels[nodes] == clusters)
        best = np.full(links.n, -np.inf)
        np.maximum.at(best, nodes, scores)
        moved, is_best = labels.copy(), scores == best[nodes]
        moved[nodes[is_best]] = clusters[is_best]
        if np.array_equal(moved, labels):
            break
        regrouped = code.groups(moved := renumbered(moved))
        after, before = (code.saving_of(code.terms(own).sum(axis=0)) for own in (regrouped, groups))
        if after <= before:
            break
        labels, groups = moved, regrouped
    return labels


def _scores(
    code: Code, groups: Groups, counts: Array, nodes: Array, clusters: Array, is_own: Array
) -> Array:
    """The log likelihood of each node in each cluster, given its links into that cluster."""
    outer, volumes = groups.outer + code.lump, np.maximum(groups.volumes, code.lump)
    reach = outer / np.sqrt(max(outer.sum() - outer @ outer / outer.sum(), code.lump))
    readiness = reach / volumes
    rates = np.maximum(ratio(groups.inner, groups.exposure), readiness**2)
    expected = rates * volumes + readiness * (reach.sum() - reach)
    degrees = code.links.volumes[nodes]
    scores = counts * np.log(rates / readiness**2)[clusters]
    scores += degrees * ((np.log(readiness) - expected)[clusters])
    scores += degrees**2 * rates[clusters] * is_own  # a node does not link to itself
    return scores / code.lump + np.log(groups.sizes)[clusters]


def merge(code: Code, labels: Array, *, within: Array | None = None, k: int | None = None) -> Array:
    """Join clusters while that saves or, if `k` is given, until that many are left.

    `within` is a coarser partition whose borders are kept.
    """
    blocks = (code.links if within is None else code.links.inside(within)).merged(labels)
    while (n_spare := blocks.n - (k or 1)) > 0:
        groups = code.groups(labels, blocks.matrix.diagonal())
        pairs = blocks.pairs() if within is not None else _with_islands(blocks, groups)
        terms, (first, second, _) = code.terms(groups), pairs
        change = code.terms(groups.unions(*pairs)) - terms[first] - terms[second]
        gains = _gains(code, terms, change)
        wanted = np.flatnonzero(gains > _LEAST_GAIN)
        if k and not len(wanted):
            wanted = np.argsort(-gains, kind="stable")[: -(-n_spare // 2)]
        chosen = wanted[mutual_best(first[wanted], second[wanted], gains[wanted], blocks.n)]
        if not len(chosen):
            break
        step = joined(first[chosen[:n_spare]], second[chosen[:n_spare]], blocks.n)
        labels, blocks = step[labels], blocks.merged(step)
    return labels


def _with_islands(blocks: Links, groups: Groups) -> tuple[Array, ...]:
    """The linked pairs. A cluster with no link out is paired with those next to it in size."""
    linked, order = blocks.pairs(), np.argsort(groups.volumes, kind="stable")
    is_island = np.bincount(np.concatenate(linked[:2]), minlength=blocks.n)[order] == 0
    places = np.flatnonzero(is_island[:-1] | is_island[1:])
    unlinked = order[places], order[places + 1], np.zeros(len(places))
    return tuple(map(np.concatenate, zip(linked, unlinked, strict=True)))


def _split(code: Code, labels: Array, rng: Rng) -> Array:
    pieces = merge(code, subdivide(code.links, labels, rng), within=labels)
    terms, owners = code.terms(code.groups(labels)), np.empty(pieces.max() + 1, np.int32)
    owners[pieces] = labels
    change = members(owners, len(terms)) @ code.terms(code.groups(pieces)) - terms
    is_split = _gains(code, terms, change) > _LEAST_GAIN
    return renumbered(np.where(is_split[labels], len(terms) + pieces, labels))


def _gains(code: Code, terms: Array, changes: Array) -> Array:
    """What each change would save by itself."""
    sums = terms.sum(axis=0)
    return code.saving_of(sums + changes) - code.saving_of(sums)
