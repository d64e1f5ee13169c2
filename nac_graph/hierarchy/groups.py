"""Distinct groups of points: small pieces are merged until a gap parts all that are left."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import members
from nac_graph.clustering.neighbours import centres, pieces_of, squared_distances
from nac_graph.fit_tests.gap import Valley, find_valley, held_out_scores
from nac_graph.fitting.batches import tally_by_batch
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio

FEWEST_ROWS = 20  # two groups of ten are the least that a gap can show
# The share of the variance of the sides that batch may explain. Two bell curves far enough apart
# for a valley explain 0.7.
_BY_BATCH = 0.3
_TWINS = 0.7  # of the usual distance between groups; unrelated ones are at about 1


class Gap(NamedTuple):
    """It is confounded if the batches that hold both sides are too few to show it."""

    valley: Valley
    is_confounded: bool


@dataclass(frozen=True, eq=False)
class Origins:
    """Each point's batch and, in a sketch, how many rows it stands for."""

    batches: Array
    weights: Array | None

    @classmethod
    def of(cls, view: View) -> Self:
        return cls(view.row_batches, view.stands_for)

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(self.batches[rows], None if self.weights is None else self.weights[rows])


@dataclass(frozen=True, eq=False)
class Groups:
    """`owners` has each piece's group, and `gaps` the test of each pair of neighbouring groups."""

    pieces: Array
    owners: Array
    gaps: dict[tuple[int, int], Gap]

    @property
    def labels(self) -> Array:
        return self.owners[self.pieces]


def find_groups(
    points: Array, origins: Origins, alpha: float, remoteness: float, rng: Rng
) -> Groups:
    """The most closely linked pair without a gap is merged first.

    `remoteness` is how far these rows lie from the groups that were parted from them before.
    """
    pieces, links = pieces_of(points, rng)
    owners, tested = np.arange(len(links)), dict[tuple[bytes, bytes], Gap]()
    is_free = np.ones(len(links), bool)  # twins have no links to hold them together
    while True:
        labels, k, gaps = owners[pieces], int(owners.max()) + 1, {}
        middles = centres(points, labels, k)
        distances = np.sqrt(squared_distances(middles, middles))
        for pair in _neighbours(members(owners, k), links, distances):
            first, second = owners == pair[0], owners == pair[1]
            if (key := (first.tobytes(), second.tobytes())) not in tested:
                rows, scores, is_second = scores_between(points, pieces, (first, second), rng)
                tested[key] = judge(scores, is_second, origins[rows], alpha)
            gaps[pair] = gap = tested[key]
            if gap.valley.pvalue > alpha:
                break
            if gap.is_confounded and _are_twins(
                pair, distances, labels, origins.batches, remoteness
            ):
                is_free[first | second] = False
                break
        else:
            return Groups(pieces, owners, gaps)
        owners[second] = pair[0]
        owners = _settled(owners - (owners > pair[1]), links, is_free)


def _settled(owners: Array, links: Array, is_free: Array) -> Array:
    """Pieces move to the set that they have most links with, so borders slide into valleys."""
    between, places = links - np.diag(np.diag(links)), np.arange(len(owners))
    while True:
        pulls = between @ np.eye(owners.max() + 1)[owners]
        can_move = is_free & (np.bincount(owners)[owners] > 1)
        gains = (pulls.max(axis=1) - pulls[places, owners]) * can_move
        if gains.max() <= 0:
            return owners
        owners[gains.argmax()] = pulls[gains.argmax()].argmax()


def scores_between(
    points: Array, pieces: Array, sides: tuple[Array, Array], rng: Rng
) -> tuple[Array, Array, Array]:
    """The rows of two sets of pieces, their held-out scores, and whether each is of the second."""
    used = np.flatnonzero(sides[0] | sides[1])
    rows = np.flatnonzero((sides[0] | sides[1])[pieces])
    scores = held_out_scores(points[rows], used.searchsorted(pieces[rows]), sides[1][used], rng)
    return rows, scores, sides[1][pieces[rows]]


def _neighbours(by_group: Array, links: Array, distances: Array) -> Iterator[tuple[int, int]]:
    """The pairs that are linked, or of which one is the other's nearest, from the closest on."""
    between = by_group @ links @ by_group.T
    rates = between / np.outer(between.sum(axis=1), between.sum(axis=1))
    is_near = rates > 0
    apart = distances + np.diag(np.full(len(rates), np.inf))
    is_near[np.arange(len(rates)), apart.argmin(axis=1)] = True
    first, second = np.nonzero(np.triu(is_near | is_near.T, 1))
    order = np.lexsort((distances[first, second], -rates[first, second]))
    return zip(first[order].tolist(), second[order].tolist(), strict=True)


def judge(scores: Array, is_second: Array, origins: Origins, alpha: float) -> Gap:
    """The valley between two sides, within batches if the sides go with batch."""
    valley, batches = find_valley(scores, is_second, origins.weights), origins.batches
    tally = tally_by_batch(is_second, batches, 2)
    sizes, overall = tally.sum(axis=1), is_second.mean()
    leanings = ratio(tally[:, 1], sizes) - overall
    if np.average(leanings**2, weights=sizes) <= _BY_BATCH * overall * (1 - overall):
        return Gap(valley, False)
    # Batches that lean to different sides could make a valley that none of them has.
    halves = leanings[batches] > 0, leanings[batches] <= 0
    within = min(find_valley(scores[own], is_second[own], origins[own].weights) for own in halves)
    within = replace(within, pvalue=2 * within.pvalue)
    return Gap(within, False) if within.pvalue <= alpha else Gap(valley, True)


def _are_twins(
    pair: tuple[int, int], distances: Array, labels: Array, batches: Array, remoteness: float
) -> bool:
    """Whether two groups are much nearer to each other than to the rest of their own batches.

    They are then more likely one type, on which the batches have an effect of its own.
    """
    tally = tally_by_batch(labels, batches, len(distances))
    mates = tally[:, pair].sum(axis=1) @ tally
    mates[list(pair)] = 0
    if not mates.any():
        return True
    usual = np.average(distances[list(pair)], axis=1, weights=mates).min()
    return bool(distances[pair] < _TWINS * max(usual, remoteness))
