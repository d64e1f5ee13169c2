"""One partition for all the layers.

It starts from the tree's search on their sum. The sum is a sufficient statistic if the layers have
the same rates, and otherwise EM gives each its own. Rates may also cancel in the sum, and then the
blocks of `cancelling.py` take over.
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
from nac_graph.comparison.sharp_borders import with_sharp_borders
from nac_graph.data import Dataset
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL
from nac_graph.hierarchy.graphs.first_partition import FirstSearch
from nac_graph.hierarchy.graphs.gibbs import posterior_labels
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_EM_ROUNDS = 30


def shared_partition(
    layers: Sequence[Layer], total: Dataset, seeds: Seeds, workers: Workers
) -> Array:
    """The labels, from the largest community down. `total` is the layers' sum."""
    # The tree goes on to unite communities whose border is unsteady, as it is if nodes move.
    first, fit = FirstSearch(USUAL_LEVEL, seeds).run(total, None, workers)
    labels = with_sharp_borders(fit.model, first.labels, rng := seeds.rng("shared"))
    labels = renumbered(posterior_labels(total, labels, fit.model.dispersion, rng).labels)
    if _rates_differ(layers, labels):
        labels = _with_own_rates(layers, labels)
    labels = _with_cancelling_rates(layers, FullBlockModel(total, fit.model), labels, rng)
    return by_size(labels, int(labels.max()) + 1)


def _rates_differ(layers: Sequence[Layer], labels: Array) -> bool:
    k = int(labels.max()) + 1
    changes = mixing_changes([layer.block_table(labels, k)[:, :k] for layer in layers])
    return min(change.pvalue for change in changes) * len(changes) < USUAL_LEVEL


def _with_own_rates(layers: Sequence[Layer], labels: Array) -> Array:
    if not labels.any():
        return labels
    fitted = likeliest(Labelling.of(labels, len(layers)).fitted(layers, _EM_ROUNDS).shared)
    return renumbered(np.where(fitted < 0, labels, fitted))


def _with_cancelling_rates(
    layers: Sequence[Layer], of_sum: FullBlockModel, labels: Array, rng: Rng
) -> Array:
    """The `labels`, or blocks with a shorter description.

    The full block model also gains by cutting communities into cores and fringes. So most of what
    the blocks add must be lost in the sum. And unless the sum shows nothing, some layer must have
    partners among them, without which no rates can cancel.
    """
    models = [FullBlockModel(layer.dataset, PlantedPartition(layer.dataset)) for layer in layers]

    def by_layer(labels: Array) -> list[tuple[FullBlockModel, Array]]:
        return [(m, renumbered(labels[each.nodes])) for m, each in zip(models, layers, strict=True)]

    def of_edges(labels: Array) -> float:
        return sum(model.edge_gain(own) for model, own in by_layer(labels))

    def gain(labels: Array) -> float:
        """That of the edges, less the cost of each layer's rates, and once of the labels."""
        sizes = np.bincount(labels)
        of_rates = sum(model.cost_of_rates(len(sizes)) for model in models)
        return float(of_edges(labels) - of_rates + special.xlogy(sizes, sizes / len(labels)).sum())

    def has_partners(labels: Array) -> bool:
        return any(model.partners_merged(own).max() < own.max() for model, own in by_layer(labels))

    # Only blocks that are far out of the noise could beat labels that shorten the description.
    is_clear = labels.any() and gain(labels) > 0
    starts = blocks_of_squares(layers, FOR_COLUMNS if is_clear else FOR_FAINT_STRUCTURE, rng)
    blocks = next(starts)
    if is_clear and not has_partners(blocks):
        return labels
    blocks = _with_own_rates(layers, blocks)
    for start in starts:  # EM can raise a block whose eigenvector is still in the noise
        if gain(more := _with_own_rates(layers, start)) <= max(gain(blocks), 0):
            break
        blocks = more
    added_in_sum = of_sum.edge_gain(blocks) - of_sum.edge_gain(labels)
    added_in_sum *= sum(model.n_effective_edges for model in models) / of_sum.n_effective_edges
    is_hidden = added_in_sum < (of_edges(blocks) - of_edges(labels)) / 2
    is_better = not labels.any() or (has_partners(blocks) and gain(blocks) > gain(labels))
    return blocks if blocks.any() and is_hidden and is_better else labels
