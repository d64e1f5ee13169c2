"""Clusterers that look for a graph's small and weak communities too."""

from functools import partial

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_FAINT_STRUCTURE, SMALL, Clusterer, Effort
from nac_graph.clustering.beliefs import can_grow, grow
from nac_graph.clustering.block_mixture import BlockMixture, least_separation
from nac_graph.clustering.embedding import Embedding, degree_embedding, regularised_scale
from nac_graph.clustering.graphs import GraphClusterer, refine
from nac_graph.clustering.merge_split import ALIKE_BELOW
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import one_hot
from nac_graph.kernels.sparse import LANES, product, select, with_values
from nac_graph.runtime.seeds import Seeds

_CLEAR_OF_NOISE = 1.15  # an eigenvalue this far above the block's smallest has converged
_ABOVE_THE_EDGE = 1.25  # the edge is only roughly known where degrees differ
_NOISE_SPREAD = 7.0  # the top noise eigenvalues lie within this times n**(-2/3) of each other
_LEAST_SPREAD = 0.02  # the rough solver cannot tell closer ones apart


def _noise_ceiling(view: View) -> float:
    return 1 + max(_NOISE_SPREAD * view.n_items ** (-2 / 3), _LEAST_SPREAD)


def _is_faint(view: View, embedding: Embedding, k: int) -> bool:
    """Whether the `k`th eigenvalue is only just out of the noise."""
    return _noise_ceiling(view) < embedding.prominence(k) < _CLEAR_OF_NOISE


def _is_above_any_noise(view: View, embedding: Embedding, k: int) -> bool:
    """With very many communities, the smallest eigenvalue that was computed is no noise either.

    Noise ends at about twice the root of a row's sum of squares (Wigner).
    """
    squares, matrix = regularised_scale(view.row_totals)[:, None] ** 2, view.matrix
    by_row = squares * product(with_values(matrix, matrix.data**2), squares)
    return bool(embedding.values[k - 1] > _ABOVE_THE_EDGE * 2 * np.quantile(by_row, 0.9) ** 0.5)


class CarefulGraphClusterer(GraphClusterer):
    """Solves again where an eigenvalue is faint, and puts a wasted cluster to better use."""

    keeps_all_embeddings = True  # `GrowingClusterer` goes back down in K

    def _embed(self, view: View, width: int, rng: Rng) -> Embedding:
        embedding = super()._embed(view, width, rng)
        n_clear = int(np.sum(embedding.values > _CLEAR_OF_NOISE * embedding.values[-1]))
        has_room = n_clear < min(width - self._SPARE_DIRECTIONS, LANES)
        if has_room and _is_faint(view, embedding, n_clear + 1):
            return degree_embedding(view, width, FOR_FAINT_STRUCTURE.n_products(view), rng)
        return embedding

    def _cluster(self, view: View, k: int, rng: Rng) -> Array:
        labels = super()._cluster(view, k, rng)
        members = one_hot(labels, k)
        tables = [view.gather(members), *([view.scatter(members)] if view.is_directed else [])]
        blocks = [(members.T @ table)[:k, :k].astype(np.float64) for table in tables]
        if k < 3 or least_separation(blocks, np.bincount(labels, minlength=k)) > ALIKE_BELOW:
            return labels
        mended = BlockMixture(*(table[:, :k] for table in tables)).mend(labels, k, self.effort, rng)
        return labels if mended is labels else refine(view, mended, k, self.effort.em_rounds)


class GrowingClusterer(Clusterer):
    """Reads communities from the spectrum while it shows any, and then grows one at a time."""

    def __init__(self, effort: Effort, seeds: Seeds, largest_k: int = 1) -> None:
        super().__init__(effort, seeds, largest_k)
        self._spectral = CarefulGraphClusterer(effort, seeds, largest_k)
        self._grown: dict[int, Array | None] = {}

    def _cluster(self, view: View, k: int, rng: Rng) -> Array:
        grown = self._grow_to(view, k)
        return self._spectral.labels(view, k) if grown is None else grown

    def hides_a_cluster(self, view: View, k: int) -> bool:
        if not view.is_symmetric or view.n_items <= SMALL:
            return False
        if _is_faint(view, self._spectral.embedding(view, k + 1), k + 1):
            return True
        return self._grow_to(view, k + 1, is_patient=False) is not None

    def _grow_to(self, view: View, k: int, *, is_patient: bool = True) -> Array | None:
        if k in self._grown or not can_grow(view, k - 1):
            return self._grown.get(k)
        embedding = self._spectral.embedding(view, k)
        if embedding.prominence(k) > _CLEAR_OF_NOISE or _is_above_any_noise(view, embedding, k):
            return None
        start = self._grow_to(view, k - 1)
        if start is None and embedding.prominence(k - 1) > _noise_ceiling(view):
            start = self._spectral.labels(view, k - 1)
        if start is None:
            return None
        rivals = partial(self._spectral.labels, view, k), partial(self._halved, view, start, k - 1)
        grown = grow(view.matrix, start, k - 1, *rivals, is_patient=is_patient)
        if is_patient or grown is not None:
            self._grown[k] = grown
        return grown

    def _halved(self, view: View, labels: Array, k: int) -> Array:
        """A start that halves the cluster whose subgraph, free of others' noise, is clearest."""
        best, start = 0.0, labels
        for cluster in range(k):
            members = np.flatnonzero(labels == cluster)
            inside = View(select(view.matrix, members, members), view.kind)
            if len(members) > 2 and inside.matrix.nnz:
                own = GraphClusterer(FOR_FAINT_STRUCTURE, self.seeds.child("split", k, cluster))
                excess = own.embedding(inside, 2).prominence(2) - 1
                if (clarity := excess / (_noise_ceiling(inside) - 1)) > best:
                    best, start = clarity, labels.copy()
                    start[members[own.labels(inside, 2) == 1]] = k
        return start


class HiddenClusterer(Clusterer):
    """For part of a graph that is known to hide its last cluster, so less evidence will do."""

    def __init__(self, seeds: Seeds) -> None:
        super().__init__(FOR_FAINT_STRUCTURE, seeds)
        self._spectral = GraphClusterer(self.effort, seeds)

    def _cluster(self, view: View, k: int, rng: Rng) -> Array:
        rival, grown = partial(self._spectral.labels, view, k), None
        if can_grow(view, k - 1):
            start = self._spectral.labels(view, k - 1)
            grown = grow(view.matrix, start, k - 1, rival, is_strict=False)
        return rival() if grown is None else grown
