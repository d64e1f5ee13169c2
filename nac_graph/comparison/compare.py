"""The steps of a comparison, in order."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.comparison.blocks import Blocks, find_blocks
from nac_graph.comparison.borders import BorderTests
from nac_graph.comparison.em import Labelling
from nac_graph.comparison.events import events_between
from nac_graph.comparison.held_out import held_out_counts
from nac_graph.comparison.mixing import MixingChange, mixing_changes
from nac_graph.comparison.model import Layer, aggregated
from nac_graph.comparison.moves import discoveries, find_moves
from nac_graph.comparison.node_likelihoods import LayerLikelihood
from nac_graph.comparison.shared import shared_partition
from nac_graph.data import Dataset
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_EM_ROUNDS, _MIXTURE_ROUNDS = 20, 50
_SURE = 0.9  # a posterior probability
_N_TESTS = 2  # which share the level: of single nodes, and of borders


class Comparison(NamedTuple):
    """`ComparisonResult` documents the fields. `mixing` is from each layer to the next."""

    labels: Array
    labels_by_layer: Array
    pvalue: float
    move_probabilities: Array
    is_moved: Array
    placed_share: float
    mixing: list[MixingChange]

    @classmethod
    def of_one_community(cls, is_present: Array) -> "Comparison":
        n_layers, n = is_present.shape
        mixing = [MixingChange(np.nan, 1.0)] * (n_layers - 1)
        labels, unknown = np.zeros(n, np.int32), np.full(n, np.nan)
        return cls(labels, is_present - 1, 1.0, unknown, np.zeros(n, bool), np.nan, mixing)


def compare(
    layers: Sequence[Layer],
    total: Dataset,
    alpha: float,
    fdr: float,
    seeds: Seeds,
    workers: Workers,
) -> Comparison:
    """`total` is the layers' sum."""
    shared = shared_partition(layers, total, seeds.child("tree"), workers)
    blocks, level = find_blocks(layers, shared, seeds.child("blocks"), workers), alpha / _N_TESTS
    is_present = np.array([layer.is_present for layer in layers])
    if blocks.k == 1:
        return Comparison.of_one_community(is_present)

    start = Labelling.of_proposals(blocks.labels, blocks.proposed, blocks.k)
    start = start.fitted(layers, _EM_ROUNDS)
    counts = held_out_counts(layers, blocks.labels, start, seeds.rng("folds"))
    mixture = start.fitted_to(counts, _MIXTURE_ROUNDS)
    likelihoods = list(map(LayerLikelihood.fit, counts, mixture.by_layer))
    moves = find_moves(likelihoods, blocks.labels, mixture.priors)
    is_named = discoveries(moves.probabilities, fdr) & (moves.pvalue <= level)
    paths = np.where(is_named, moves.paths, blocks.labels)

    dispersions = [each.dispersion for each in likelihoods]
    borders = BorderTests(layers, dispersions, paths, blocks.k, level, seeds.rng("borders"))
    communities = borders.communities(blocks.labels)
    labels = _labels_by_layer(blocks, communities, paths, is_present)

    # A node that went along with its block has moved if it is truly a member.
    as_member = mixture.shared[np.arange(len(shared)), blocks.labels]
    with_block = as_member * (_have_moved(labels) & ~is_named)
    by_layer = zip(mixture.by_layer, counts, communities, dispersions, strict=True)
    block_tables = [
        aggregated(memberships.T @ of_layer[0], groups, blocks.k) / dispersion
        for memberships, of_layer, groups, dispersion in by_layer
    ]
    return Comparison(
        blocks.shared,
        labels,
        min(1.0, _N_TESTS * min(moves.pvalue, borders.pvalue)),
        np.where(with_block > 0, with_block, moves.probabilities),
        (is_named & _have_two_labels(labels)) | discoveries(with_block, fdr),
        _placed_share(likelihoods, is_present),
        mixing_changes(block_tables),
    )


def _placed_share(likelihoods: Sequence[LayerLikelihood], is_present: Array) -> float:
    is_placed = [each.posteriors.max(axis=1).toarray().ravel() >= _SURE for each in likelihoods]
    return float(np.mean(np.sum(is_placed, axis=0)[is_present.sum(axis=0) > 1] > 1))


def _labels_by_layer(blocks: Blocks, communities: Array, paths: Array, is_present: Array) -> Array:
    """A block that few layers proposed and that none lacks is no change, so it is undone."""
    k = int(blocks.shared.max()) + 1
    is_undone = np.arange(blocks.k) >= k
    for own, has_edges in zip(communities, is_present, strict=True):
        is_alone = (own >= 0) & (np.bincount(own + 1)[own + 1] == 1)
        is_undone &= is_alone | (np.bincount(blocks.labels[has_edges], minlength=blocks.k) == 0)
    paths = np.where(is_undone[paths], blocks.shared, paths)
    labels = np.where(is_present, np.take_along_axis(communities, paths, axis=1), -1)
    labels[labels >= k] = k + np.unique(labels[labels >= k], return_inverse=True)[1]
    return labels


def _have_moved(labels: Array) -> Array:
    """For each node, whether its label ever changes, other than by a split or a merger."""
    n_labels, have_moved = int(labels.max()) + 1, np.zeros(labels.shape[1], bool)
    for before, after in pairwise(labels.astype(np.int64)):
        events = events_between(before, after)
        steps = [old * n_labels + new for _, *ends in events for old, new in product(*ends)]
        is_changed = (before != after) & (before >= 0) & (after >= 0)
        have_moved |= is_changed & ~np.isin(before * n_labels + after, steps)
    return have_moved


def _have_two_labels(labels: Array) -> Array:
    return np.any((labels >= 0) & (labels != labels.max(axis=0)), axis=0)
