"""Which group each row belongs to, if any: it may be a doublet, or unlike every group."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Rng
from nac_graph.clustering.neighbours import nearest
from nac_graph.clustering.residuals import null_model, precisions
from nac_graph.clustering.space import Space
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.sparse import product, tile_sums, with_values

_N_VOTERS, _N_NEAR = 20, 5  # beyond the near ones a vote fades, or a small group would be outvoted
_MOST_DOUBLETS = 0.2  # of the rows. A mixture that is commoner than this allows is a group.
_OUTLYING = 5.0  # robust deviations
_LEAST_SPREAD = 0.1  # of the log deviance, so that an outlier's is at least 1.6 times the usual


class Voters:
    """Labelled rows, and doublets simulated from them as in Scrublet (Wolock and others 2019).

    Args:
        view: The rows that `space` was fitted to.
        labels: Their groups. Label -1 has no vote.
    """

    def __init__(self, view: View, space: Space, labels: Array, rng: Rng) -> None:
        self._labels, self._points = labels, space.points
        batches, n = view.row_batches, len(labels)
        first, second = (np.lexsort((rng.random(n), batches)) for _ in range(2))
        is_mixed = (labels[first] != labels[second]) & (
            np.minimum(labels[first], labels[second]) >= 0
        )
        if is_mixed.any():
            first, second = first[is_mixed], second[is_mixed]
            sums = view.matrix[first] + view.matrix[second]
            self._points = np.vstack([space.points, space.place(sums)])

    def vote(self, points: Array) -> tuple[Array, Array, Array]:
        """Each point's group, that group's share of the votes, and the most chance of a doublet."""
        labelled = np.flatnonzero(self._labels >= 0)
        weights, places = votes(points, self._points[labelled])
        cells = (
            np.arange(len(points)).repeat(places.shape[1]),
            self._labels[labelled][places.ravel()],
        )
        tally = sparse.csr_array((weights.ravel(), cells))
        shares = tally.max(axis=1).toarray().ravel() / weights.sum(axis=1)
        weights, places = votes(points, self._points)
        # A row that is among the voters must not vouch for itself.
        real = (weights * (places < len(self._labels)))[:, 1:].sum(axis=1)
        due = _MOST_DOUBLETS * (weights * (places >= len(self._labels))).sum(axis=1)
        return tally.argmax(axis=1), shares, ratio(due, np.maximum(real, due))


def votes(points: Array, among: Array) -> tuple[Array, Array]:
    """The weights of each point's voters, and their places, from the nearest on."""
    distances, places = nearest(points, among, min(_N_VOTERS, len(among)))
    near = distances[:, :_N_NEAR].max(axis=1, keepdims=True) + 1e-9
    return (near / np.maximum(distances, near)) ** 4, places


@dataclass(frozen=True, eq=False)
class Deviances:
    """How far each row's counts are from its own group's shares, and from the best other's."""

    own: Array
    other: Array
    usual: Array  # of a row of its size
    spread: float  # of the log of `own`

    @classmethod
    def of(cls, view: View, labels: Array) -> "Deviances":
        matrix = view.matrix
        sizes, shares, dispersion = null_model(view)
        weights = precisions(view, dispersion)
        sums = tile_sums(matrix, labels, np.arange(matrix.shape[1])).T
        sums += shares[:, None] * sizes.mean() + 1e-9  # a typical row, so that zero forbids nothing
        fits = product(matrix, weights * np.log(sums / (weights * sums).sum(axis=0)))
        exact = with_values(matrix, special.xlogy(matrix.data, matrix.data, dtype=np.float32))
        every = np.maximum(product(exact, weights) - (sizes * np.log(sizes))[:, None] - fits, 0.01)
        own = every[np.arange(len(labels)), labels]
        every[np.arange(len(labels)), labels] = np.inf
        depths = np.log(view.row_totals)
        trend = np.vander(depths - depths.mean(), 3)
        residuals = np.log(own) - trend @ np.linalg.lstsq(trend, np.log(own))[0]
        for batch in np.unique(batches := view.row_batches):
            residuals[batches == batch] -= np.median(residuals[batches == batch])
        spread = max(float(np.median(np.abs(residuals)) / special.ndtri(0.75)), _LEAST_SPREAD)
        return cls(own, every.min(axis=1), own / np.exp(residuals), spread)

    @property
    def outlier_chances(self) -> Array:
        return special.ndtr(np.log(self.own / self.usual) / self.spread - _OUTLYING)

    @property
    def is_astray(self) -> Array:
        """Outliers that their own group explains little better than another does."""
        return (self.outlier_chances > 0.5) & (self.other - self.own < self.own - self.usual)
