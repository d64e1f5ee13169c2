"""Blocks: the shared communities, and any others that a layer shows by itself.

The sum of the layers blurs a community that only some of them have. So each layer is also searched
alone. What it shows is only a proposal: the tests decide which layers have a block, and which nodes
are in it there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.graphs.local_search import refine_partition
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.graphs.search import minimum_description_partition
from nac_graph.clustering.labels import by_size, common_refinement, renumbered
from nac_graph.comparison.model import Layer
from nac_graph.comparison.sharp_borders import with_sharp_borders
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_LEAST_OVERLAP = 0.1  # of a layer's community, with the block that it is taken for


class Blocks(NamedTuple):
    """Blocks are numbered as the communities of `shared` are, and then the others follow.

    Attributes:
        shared: Each node's community. A new block is one if at least half of the layers propose it.
        labels: Each node's block.
        proposed: Layers x nodes: its block by that layer's own search, or -1.
        k: The number of blocks.
    """

    shared: Array
    labels: Array
    proposed: Array
    k: int


def find_blocks(layers: Sequence[Layer], shared: Array, seeds: Seeds, workers: Workers) -> Blocks:
    labels, k = shared.copy(), int(shared.max()) + 1
    proposed, n_blocks = np.full((len(layers), len(shared)), -1, np.int32), k
    for number, (layer, of_layer) in enumerate(zip(layers, proposed, strict=True)):
        blocks = labels[layer.nodes]
        own = _own_partition(layer, renumbered(blocks), seeds.child(number), workers)
        if own.any():
            of_layer[layer.nodes] = _matched(own, blocks, n_blocks)[own]
            labels = np.where(of_layer >= n_blocks, of_layer, labels)
            n_blocks = max(n_blocks, int(of_layer.max()) + 1)
    votes = sum(np.bincount(own[own >= 0], minlength=n_blocks) > 0 for own in proposed)
    is_shared = (np.arange(n_blocks) < k) | (2 * votes >= len(layers))
    shared = np.where(is_shared[labels], labels, shared)
    numbers = np.append(_ranks_by_size(shared, n_blocks), -1)
    return Blocks(numbers[shared], numbers[labels], numbers[proposed], n_blocks)


def _own_partition(layer: Layer, start: Array, seeds: Seeds, workers: Workers) -> Array:
    """The shorter description of the layer: from `start` on, or by a search from single nodes."""
    model, rng = PlantedPartition(layer.dataset), seeds.rng("from shared")
    afresh = minimum_description_partition(model, seeds, workers, n_runs=1).labels
    labels = max(refine_partition(model, start, rng), afresh, key=model.description_length_gain)
    return with_sharp_borders(model, labels, rng)


def _matched(communities: Array, blocks: Array, n_blocks: int) -> Array:
    """For each community a block, from the largest overlap down, or else a new number.

    A union of many blocks, such as a sparse layer gives, is nothing new.
    """
    _, firsts, overlaps = np.unique(
        common_refinement(communities, blocks), return_index=True, return_counts=True
    )
    sizes = np.bincount(communities)
    matches, is_free = np.full(len(sizes), -1), np.ones(n_blocks, bool)
    holds_block = 2 * overlaps > np.bincount(blocks)[blocks[firsts]]
    enough = np.flatnonzero(holds_block | (overlaps >= _LEAST_OVERLAP * sizes[communities[firsts]]))
    for node in firsts[enough[np.argsort(-overlaps[enough], kind="stable")]]:
        if matches[communities[node]] < 0 and is_free[blocks[node]]:
            matches[communities[node]], is_free[blocks[node]] = blocks[node], False
    return np.where(matches < 0, n_blocks + np.cumsum(matches < 0) - 1, matches)


def _ranks_by_size(labels: Array, k: int) -> Array:
    """The new number of each label, as `by_size` gives it. Unused ones come last."""
    return by_size(np.append(labels, np.arange(k)), k)[len(labels) :]
