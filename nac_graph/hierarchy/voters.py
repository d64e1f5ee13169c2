"""Which group each row belongs to, by the votes of its neighbours, and whether it is a doublet."""

from copy import copy
from typing import Self

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Rng
from nac_graph.clustering.neighbours import nearest
from nac_graph.clustering.space import Space
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio

_N_VOTERS, _N_NEAR = 20, 5  # beyond the near ones a vote fades, or a small group would be outvoted
_ENOUGH_VOTERS, _ENOUGH_IN_A_GROUP = 4000, 100
_MOST_DOUBLETS = 0.2  # of the rows. A mixture that is commoner than this allows is a group.


class Voters:
    """Labelled rows, and doublets simulated from them as in Scrublet (Wolock and others 2019).

    Args:
        view: The rows that `space` was fitted to.
        labels: Their groups. Label -1 has no vote.
    """

    def __init__(self, view: View, space: Space, labels: Array, rng: Rng) -> None:
        batches, n, doublets = view.row_batches, len(labels), space.points[:0]
        first, second = (np.lexsort((rng.random(n), batches)) for _ in range(2))
        is_mixed = (labels[first] != labels[second]) & (
            np.minimum(labels[first], labels[second]) >= 0
        )
        if is_mixed.any():
            doublets = space.place(view.matrix[first[is_mixed]] + view.matrix[second[is_mixed]])
        self._space, self._labels = space, labels[labels >= 0]
        self._points = [space.points[labels >= 0], space.points[labels < 0], doublets]

    def vote(self, points: Array) -> tuple[Array, Array, Array]:
        """Each point's group, that group's share of the votes, and the most chance of a doublet."""
        found = [nearest(points, own, min(_N_VOTERS, len(own))) for own in self._points]
        weights, places = _fading(found[0][0]), found[0][1]
        cells = np.arange(len(points)).repeat(places.shape[1]), self._labels[places.ravel()]
        tally = sparse.csr_array((weights.ravel(), cells)).toarray()
        distances = np.hstack([own for own, _ in found])
        order = np.argsort(distances, axis=1)[:, :_N_VOTERS]
        is_doublet = order >= distances.shape[1] - found[2][0].shape[1]
        of_all = _fading(np.take_along_axis(distances, order, 1))
        # A row that is among the voters must not vouch for itself.
        real = (of_all * ~is_doublet)[:, 1:].sum(axis=1)
        due = _MOST_DOUBLETS * (of_all * is_doublet).sum(axis=1)
        shares = tally.max(axis=1) / weights.sum(axis=1)
        return tally.argmax(axis=1), shares, ratio(due, np.maximum(real, due))

    def fewer(self, rng: Rng) -> Self:
        """A sample of them, for labelling very many rows. A small group keeps all its voters."""
        labelled, *others = self._points
        share, sizes = _ENOUGH_VOTERS / len(labelled), np.bincount(self._labels)[self._labels]
        is_kept, fewer = (
            rng.random(len(labelled)) < np.maximum(share, _ENOUGH_IN_A_GROUP / sizes),
            copy(self),
        )
        fewer._points = [labelled[is_kept], *(own[rng.random(len(own)) < share] for own in others)]
        fewer._labels = self._labels[is_kept]
        return fewer

    def __call__(self, rows: View, hints: Array) -> tuple[Array, Array]:
        return sureness(*self.vote(self._space.place(rows.matrix)))


def sureness(labels: Array, shares: Array, doublets: Array) -> tuple[Array, Array]:
    """The labels of a vote, and the chance of each."""
    return labels, shares * (1 - doublets**2)  # most data have fewer doublets than the most


def votes(points: Array, among: Array) -> tuple[Array, Array]:
    """The weights of each point's voters, and their places, from the nearest on."""
    distances, places = nearest(points, among, min(_N_VOTERS, len(among)))
    return _fading(distances), places


def _fading(distances: Array) -> Array:
    near = distances[:, :_N_NEAR].max(axis=1, keepdims=True) + 1e-9
    return np.square(np.square(near / np.maximum(distances, near)))
