"""Clusterers that look for a graph's faint communities: those at or below the edge of the noise.

An eigenvalue's *prominence* is its ratio to the smallest one that was computed, which is noise.
"""

from functools import partial

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_FAINT_STRUCTURE, Clusterer, Effort
from nac_graph.clustering.embedding import Embedding, degree_embedding, regularised_scale
from nac_graph.clustering.graphs.belief_propagation import add_community, can_add_community
from nac_graph.clustering.graphs.spectral_em import SpectralEmClusterer
from nac_graph.data import DataMatrix
from nac_graph.kernels import product, with_values
from nac_graph.kernels.arrays import LANES
from nac_graph.runtime.seeds import Seeds

_CLEAR_OF_NOISE = 1.15  # a prominence from which an eigenvector has converged
# The largest noise eigenvalues lie within the first, times n**(-2/3), of each other. The rough
# solver cannot tell apart any that are closer than the second.
_NOISE_SPREAD, _LEAST_SPREAD = 7.0, 0.02


class _ConvergedClusterer(SpectralEmClusterer):
    """Solves again, with more products, if an eigenvalue is only just out of the noise."""

    def _embed(self, data: DataMatrix, width: int, rng: Rng) -> Embedding:
        rough = super()._embed(data, width, rng)
        n_clear = int(np.sum(rough.values > _CLEAR_OF_NOISE * rough.values[-1]))
        has_room = n_clear < min(width - self._SPARE_DIRECTIONS, LANES)
        if has_room and rough.prominence(n_clear + 1) > _noise_ceiling(data):
            return degree_embedding(data, width, FOR_FAINT_STRUCTURE.n_products(data), rng)
        return rough


class FaintClusterer(Clusterer):
    """Reads communities from the spectrum while it shows any, and then adds one at a time."""

    _FEWEST_NODES = 500  # a smaller graph's noise has no sharp edge
    _ABOVE_THE_EDGE = 1.25  # times Wigner's edge, which is only rough where degrees differ

    def __init__(self, effort: Effort, seeds: Seeds, largest_k: int = 1) -> None:
        super().__init__(effort, seeds, largest_k)
        self._spectral = _ConvergedClusterer(effort, seeds, largest_k)
        self._grown: dict[int, Array | None] = {}

    def _cluster(self, data: DataMatrix, k: int, rng: Rng) -> Array:
        grown = self._grow_to(data, k)
        return self._spectral.labels(data, k) if grown is None else grown

    def has_faint_cluster(self, data: DataMatrix, k: int) -> bool:
        if not data.is_symmetric or data.pair_factors or data.n_items <= self._FEWEST_NODES:
            return False
        prominence = self._spectral.embedding(data, k + 1).prominence(k + 1)
        if _noise_ceiling(data) < prominence < _CLEAR_OF_NOISE:
            return True
        return self._grow_to(data, k + 1, is_patient=False) is not None

    def shows_many_clusters(self, data: DataMatrix) -> bool:
        """Whether all eight leading eigenvalues, which a small K needs too, exceed the noise."""
        last = self._spectral.embedding(data, 1).values[-1]
        return bool(last > self._ABOVE_THE_EDGE * _wigner_edge(data))

    def _grow_to(self, data: DataMatrix, k: int, *, is_patient: bool = True) -> Array | None:
        """Labels by belief propagation, or None if it is not needed or finds no `k`th community."""
        if k in self._grown or not can_add_community(data, k - 1):
            return self._grown.get(k)
        embedding = self._spectral.embedding(data, k)
        is_prominent = embedding.prominence(k) > _CLEAR_OF_NOISE
        # With very many communities, the smallest eigenvalue that was computed is no noise either.
        if is_prominent or embedding.values[k - 1] > self._ABOVE_THE_EDGE * _wigner_edge(data):
            return None
        start = self._grow_to(data, k - 1)
        if start is None and embedding.prominence(k - 1) > _noise_ceiling(data):
            start = self._spectral.labels(data, k - 1)
        if start is None:
            return None
        spectral = partial(self._spectral.labels, data, k)
        grown = add_community(data.matrix, start, k - 1, spectral, is_patient=is_patient)
        if is_patient or grown is not None:
            self._grown[k] = grown
        return grown


class FaintFoldClusterer(Clusterer):
    """For a fold of a graph that has signs of a faint last community, so less evidence will do."""

    def __init__(self, seeds: Seeds) -> None:
        super().__init__(FOR_FAINT_STRUCTURE, seeds)
        self._spectral = SpectralEmClusterer(self.effort, seeds)

    def _cluster(self, data: DataMatrix, k: int, rng: Rng) -> Array:
        spectral, grown = partial(self._spectral.labels, data, k), None
        if can_add_community(data, k - 1):
            start = self._spectral.labels(data, k - 1)
            grown = add_community(data.matrix, start, k - 1, spectral, is_strict=False)
        return spectral() if grown is None else grown


def _noise_ceiling(data: DataMatrix) -> float:
    """The largest prominence that noise has."""
    return 1 + max(_NOISE_SPREAD * data.n_items ** (-2 / 3), _LEAST_SPREAD)


def _wigner_edge(data: DataMatrix) -> float:
    """Where the normalised matrix's noise ends: about twice the root of a row's sum of squares."""
    squared_scale, matrix = regularised_scale(data.row_totals)[:, None] ** 2, data.matrix
    by_row = squared_scale * product(with_values(matrix, matrix.data**2), squared_scale)
    return float(2 * np.quantile(by_row, 0.9) ** 0.5)
