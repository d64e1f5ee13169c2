"""Joining clusters into a tree, the closest first."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import linkage

from nac_graph._types import Array
from nac_graph.clustering.labels import joined
from nac_graph.clustering.links import Links, mutual_best
from nac_graph.hierarchy.branches import Branch


def by_links(parts: Sequence[Branch], blocks: Links, volumes: Array, owners: Array) -> list[Branch]:
    """A tree for each owner, by average linkage on the rate of links (Bonald and others 2018).

    A union is never closer to anything than both its parts were, so all pairs of mutual nearest
    neighbours can be joined at once. `blocks` has no link between different owners.
    """
    parts = list(parts)
    while len(parts) > owners.max() + 1:
        first, second, weights = blocks.pairs()
        if len(first):
            rates = weights / (volumes[first] * volumes[second])
            chosen = mutual_best(first, second, rates, blocks.n)
            first, second, rates = first[chosen], second[chosen], rates[chosen]
        else:
            first, second = _unlinked_pairs(volumes, owners)
            rates = np.zeros(len(first))
        for one, other, rate in zip(first, second, rates, strict=True):
            parts[one] = Branch.joining(parts[one], parts[other], rate)
        step, kept = joined(first, second, blocks.n), np.delete(np.arange(blocks.n), second)
        parts, owners = [parts[place] for place in kept], owners[kept]
        blocks, volumes = blocks.merged(step), np.bincount(step, volumes)
    return [parts[place] for place in np.argsort(owners)]


def _unlinked_pairs(volumes: Array, owners: Array) -> tuple[Array, Array]:
    """Neighbours in size, from each owner's smallest up, so that the tree stays shallow."""
    order = np.lexsort((volumes, owners))
    ranks = np.arange(len(order)) - owners[order].searchsorted(owners[order])
    odd = np.flatnonzero(ranks % 2)
    return order[odd], order[odd - 1]


def by_profiles(parts: Sequence[Branch], totals: Array) -> Branch:
    """A tree by average linkage on Hellinger's distance between the rows of `totals`."""
    parts = list(parts)
    if len(parts) > 1:
        points = np.sqrt(totals / totals.sum(axis=1, keepdims=True))
        for first, second, distance, _ in linkage(points, "average"):
            parts.append(Branch.joining(parts[int(first)], parts[int(second)], -distance))
    return parts[-1]
