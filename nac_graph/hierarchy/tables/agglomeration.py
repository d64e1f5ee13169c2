"""Groups of points: small pieces are merged until a gap parts all the groups that are left."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import membership_matrix, renumbered
from nac_graph.clustering.tables.nearest import centroids, squared_distances
from nac_graph.clustering.tables.neighbours import overcluster
from nac_graph.data import DataMatrix
from nac_graph.fitting import cross_tabulate
from nac_graph.split_tests.tables.gap import Valley, gap_test, held_out_scores

_ONE_TYPE_WITHIN = 0.7  # of the usual distance between groups; unrelated ones are at about 1


class Agglomeration(NamedTuple):
    pieces: Array  # each point's
    groups: Array  # each piece's
    valleys: dict[tuple[int, int], Valley]  # between each pair of neighbouring groups

    @property
    def labels(self) -> Array:
        return self.groups[self.pieces]


def agglomerate(
    points: Array, data: DataMatrix, alpha: float, isolation: float, rng: Rng
) -> Agglomeration:
    """The most closely linked pair without a gap is merged first.

    `points` are the rows of `data`. `isolation` is how far they lie from the groups that were
    parted from them before.
    """
    pieces, edges = overcluster(points, rng)
    groups, tested = np.arange(len(edges)), dict[tuple[bytes, bytes], Valley]()
    while True:
        labels, valleys = groups[pieces], {}
        centres = centroids(points, labels)
        distances = np.sqrt(squared_distances(centres, centres))
        for pair in neighbouring_pairs(groups, edges, distances):
            first, second = groups == pair[0], groups == pair[1]
            if (key := (first.tobytes(), second.tobytes())) not in tested:
                scores = held_out_scores(points, pieces, first, second, rng)
                tested[key] = gap_test(scores, data, alpha)
            valleys[pair] = valley = tested[key]
            if valley.pvalue > alpha:
                break
            if valley.is_confounded and _are_one_type(pair, distances, labels, data, isolation):
                break
        else:
            return Agglomeration(pieces, groups, valleys)
        groups = renumbered(np.where(second, pair[0], groups))


def neighbouring_pairs(groups: Array, edges: Array, distances: Array) -> Iterator[tuple[int, int]]:
    """The pairs that are linked, or of which one is the other's nearest, from the closest on."""
    members = membership_matrix(groups)
    between = members @ edges @ members.T
    rates = between / np.outer(between.sum(axis=1), between.sum(axis=1))
    is_near, to_others = rates > 0, distances + np.diag(np.full(len(rates), np.inf))
    is_near[np.arange(len(rates)), to_others.argmin(axis=1)] = True
    first, second = np.nonzero(np.triu(is_near | is_near.T, 1))
    order = np.lexsort((distances[first, second], -rates[first, second]))
    return zip(first[order].tolist(), second[order].tolist(), strict=True)


def _are_one_type(
    pair: tuple[int, int], distances: Array, labels: Array, data: DataMatrix, isolation: float
) -> bool:
    """Whether two groups are much nearer to each other than to the rest of their own batches.

    They are then more likely one type, on which the batches have an effect of its own.
    """
    by_batch = cross_tabulate(labels, data.row_batches, len(distances))
    n_batch_mates = by_batch[:, pair].sum(axis=1) @ by_batch
    n_batch_mates[list(pair)] = 0
    if not n_batch_mates.any():
        return True
    usual = np.average(distances[list(pair)], axis=1, weights=n_batch_mates).min()
    return bool(distances[pair] < _ONE_TYPE_WITHIN * max(usual, isolation))
