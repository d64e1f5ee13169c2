"""One partition for all the layers.

It starts as the default cut of their sum. The sum is a sufficient statistic if the layers have the
same rates, and otherwise EM gives each its own. Rates can cancel in the sum only if some layer has
*partners*: blocks that link to each other more than by chance, and inside less. So the blocks of
`cancelling.py` compete only if they have partners, or if the sum shows nothing.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_COLUMNS, FOR_FAINT_STRUCTURE
from nac_graph.clustering.graphs.full_block_model import FullBlockModel
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.labels import by_size, renumbered
from nac_graph.comparison.cancelling import blocks_of_squares
from nac_graph.comparison.em import Labelling
from nac_graph.comparison.mixing import mixing_changes
from nac_graph.comparison.model import Layer, likeliest
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL

_EM_ROUNDS = 30


def shared_partition(layers: Sequence[Layer], of_sum: Array, rng: Rng) -> Array:
    """The labels, from the largest community down. `of_sum` are those of the layers' sum."""
    labels = _with_own_rates(layers, of_sum) if _rates_differ(layers, of_sum) else of_sum
    models = [FullBlockModel(layer.dataset, PlantedPartition(layer.dataset)) for layer in layers]

    def gain(labels: Array) -> float:
        """How many nats shorter the description is than with one block. Labels are sent once."""
        sizes = np.bincount(labels)
        of_edges = (
            model.edge_gain(renumbered(labels[layer.nodes])) - model.cost_of_rates(len(sizes))
            for layer, model in zip(layers, models, strict=True)
        )
        return float(sum(of_edges) + special.xlogy(sizes, sizes / len(labels)).sum())

    def has_partners(labels: Array) -> bool:
        own = (renumbered(labels[layer.nodes]) for layer in layers)
        return any(
            model.partners_merged(blocks).max() < blocks.max()
            for model, blocks in zip(models, own, strict=True)
        )

    to_beat = gain(labels) if labels.any() else -np.inf
    # Only blocks that are far out of the noise could beat labels that shorten the description.
    blocks = blocks_of_squares(layers, FOR_COLUMNS if to_beat > 0 else FOR_FAINT_STRUCTURE, rng)
    if blocks.any() and (not labels.any() or has_partners(blocks)):
        blocks = _with_own_rates(layers, blocks)
        labels = blocks if blocks.any() and gain(blocks) > to_beat else labels
    return by_size(labels, int(labels.max()) + 1)


def _rates_differ(layers: Sequence[Layer], labels: Array) -> bool:
    k = int(labels.max()) + 1
    changes = mixing_changes([layer.block_table(labels, k)[:, :k] for layer in layers])
    return min(change.pvalue for change in changes) * len(changes) < USUAL_LEVEL


def _with_own_rates(layers: Sequence[Layer], labels: Array) -> Array:
    fitted = likeliest(Labelling.of(labels, len(layers)).fitted(layers, _EM_ROUNDS).shared)
    return renumbered(np.where(fitted < 0, labels, fitted))
