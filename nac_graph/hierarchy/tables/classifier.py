"""Which group each row belongs to, by the votes of its neighbours, and whether it is a doublet."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.tables.nearest import nearest
from nac_graph.clustering.tables.pca import PcaEmbedding
from nac_graph.data import DataMatrix
from nac_graph.kernels import ratio
from nac_graph.runtime.threads import in_parts

_N_NEIGHBOURS, _N_NEAR = 20, 5  # beyond the near ones a vote fades, or a small group would lose
_ENOUGH, _ENOUGH_IN_A_GROUP = 4000, 100  # labelled rows, for labelling very many others
_ENTRIES_AT_ONCE = 400_000


class Votes(NamedTuple):
    labels: Array
    shares: Array  # of the votes, for that label
    doublet_chances: Array  # if doublets are as common as they can be

    @property
    def confidence(self) -> Array:
        return self.shares * (1 - self.doublet_chances**2)  # most data have fewer doublets


class NeighbourClassifier:
    """Weighted nearest neighbours, with doublets simulated as in Scrublet (Wolock and others 2019).

    A simulated doublet is the sum of two rows of one batch and different groups. A row's chance of
    being one is the weight of those among its neighbours, times the doublet rate, over the weight
    of the real ones.

    Args:
        data: The rows that `embedding` was fitted to.
        labels: Their groups. Label -1 has no vote.
    """

    _DOUBLET_RATE = 0.2  # at the most. A mixture that is commoner than this allows is a group.

    def __init__(self, data: DataMatrix, embedding: PcaEmbedding, labels: Array, rng: Rng) -> None:
        first, second = (np.lexsort((rng.random(len(labels)), data.row_batches)) for _ in range(2))
        is_mixed = (labels[first] != labels[second]) & (labels[first] >= 0) & (labels[second] >= 0)
        self._doublets = _simulated_doublets(
            data.matrix, first[is_mixed], second[is_mixed], embedding
        )
        self._labelled = embedding.points[labels >= 0]
        self._unlabelled = embedding.points[labels < 0]
        self._embedding, self._labels = embedding, labels[labels >= 0]

    def vote(self, points: Array) -> Votes:
        voters = np.vstack([self._labelled, self._unlabelled, self._doublets])
        distances, closest = _nearest(points, voters)
        is_doublet = closest >= len(voters) - len(self._doublets)
        voter_weights = _vote_weights(distances)
        # Most points have only labelled neighbours, and so need no second search.
        n_votes = min(_N_NEIGHBOURS, len(self._labelled))
        to_labelled, neighbours = distances[:, :n_votes].copy(), closest[:, :n_votes].copy()
        again = np.flatnonzero((neighbours >= len(self._labelled)).any(axis=1))
        to_labelled[again], neighbours[again] = _nearest(points[again], self._labelled)
        weights = _vote_weights(to_labelled)
        by_group = _tally(self._labels[neighbours], weights, self._labels.max() + 1)
        # The nearest is left out, since it may be the row itself.
        real = (voter_weights * ~is_doublet)[:, 1:].sum(axis=1)
        simulated = self._DOUBLET_RATE * (voter_weights * is_doublet).sum(axis=1)
        shares = by_group.max(axis=1) / weights.sum(axis=1)
        return Votes(by_group.argmax(axis=1), shares, ratio(simulated, np.maximum(real, simulated)))

    def subsampled(self, rng: Rng) -> Self:
        """A quicker copy."""
        share, is_kept = _ENOUGH / len(self._labels), enough_voters(self._labels, rng)
        smaller = copy(self)
        smaller._labelled, smaller._labels = self._labelled[is_kept], self._labels[is_kept]
        smaller._unlabelled = self._unlabelled[rng.random(len(self._unlabelled)) < share]
        smaller._doublets = self._doublets[rng.random(len(self._doublets)) < share]
        return smaller

    def __call__(self, rows: DataMatrix, hints: Array) -> tuple[Array, Array]:
        votes = self.vote(self._embedding.transform(rows.matrix))
        return votes.labels, votes.confidence


def _simulated_doublets(matrix: Csr, first: Array, second: Array, embedding: PcaEmbedding) -> Array:
    """Embed the sums of pairs of rows, a few at a time so that they stay in the cache."""
    points = np.empty((len(first), embedding.points.shape[1]))
    step = max(_ENTRIES_AT_ONCE * matrix.shape[0] // matrix.nnz, 1)

    def place(first_step: int, last_step: int) -> None:
        for start in range(first_step * step, last_step * step, step):
            pairs = slice(start, start + step)
            points[pairs] = embedding.transform(matrix[first[pairs]] + matrix[second[pairs]])

    in_parts(place, -(-len(first) // step), 30 * matrix.nnz)
    return points


def enough_voters(labels: Array, rng: Rng) -> Array:
    """A mask of a sample of the labelled rows. A small group keeps all its rows."""
    sizes = np.bincount(labels)[labels]
    return rng.random(len(sizes)) < np.maximum(_ENOUGH / len(sizes), _ENOUGH_IN_A_GROUP / sizes)


def vote_shares(points: Array, among: Array, labels: Array) -> Array:
    """Points x labels: the shares of the votes of their neighbours `among` labelled points."""
    distances, neighbours = _nearest(points, among)
    votes = _tally(labels[neighbours], _vote_weights(distances), labels.max() + 1)
    return votes / votes.sum(axis=1, keepdims=True)


def neighbour_share(points: Array, among: Array, labels: Array, asked: Array) -> Array:
    """The share of each point's votes for the label `asked`. The nearest, itself, has none."""
    distances, neighbours = _nearest(points, among)
    is_for = labels[neighbours[:, 1:]] == asked[:, None]
    return np.average(is_for, axis=1, weights=_vote_weights(distances)[:, 1:])


def _tally(labels: Array, weights: Array, n_labels: int) -> Array:
    """From points x neighbours to points x labels."""
    cells = np.arange(len(labels)).repeat(labels.shape[1]), labels.ravel()
    return sparse.csr_array((weights.ravel(), cells), (len(labels), n_labels)).toarray()


def _nearest(points: Array, among: Array) -> tuple[Array, Array]:
    return nearest(points, among, min(_N_NEIGHBOURS, len(among)))


def _vote_weights(distances: Array) -> Array:
    """1 for the near neighbours, and then falling as the fourth power of the distance."""
    near = distances[:, :_N_NEAR].max(axis=1, keepdims=True) + 1e-9
    return np.square(np.square(near / np.maximum(distances, near)))
