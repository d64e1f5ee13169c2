"""The clusterers, behind one interface."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.embedding import Embedding, degree_embedding, paper_embedding
from nac_graph.clustering.growth import can_grow, grow
from nac_graph.clustering.kmeans import KMeansPlan, kmeans
from nac_graph.clustering.refinement import refine
from nac_graph.clustering.residuals import holds_counts, residual_embedding
from nac_graph.clustering.row_mixture import refine_rows
from nac_graph.clustering.view import View
from nac_graph.kernels.sparse import padded_width
from nac_graph.seeds import Seeds

_PAPER_KMEANS = KMeansPlan(20, spread=False, sample_per_cluster=None, max_rounds=50, tolerance=0)
# An eigenvalue over the block's smallest: probably a community, and surely a well-defined one.
_ABOVE_NOISE, _CLEAR_OF_NOISE = 1.05, 1.15
_SMALL_GRAPH = 500  # nodes up to which the most careful search costs next to nothing


@dataclass(frozen=True)
class Effort:
    """How much work the refined clusterer spends."""

    products_per_digit: float  # a random start has further to go in a larger graph
    kmeans: KMeansPlan
    em_rounds: int

    def n_products(self, n: int) -> int:
        return round(self.products_per_digit * np.log10(max(n, 10_000)))


# Row labels are the answer. Column labels only have to be informative, and there are many of them.
FOR_ROWS = Effort(5.0, KMeansPlan(8, True, 100, 20, 0.002), em_rounds=10)
FOR_COLUMNS = Effort(3.0, KMeansPlan(2, True, 40, 8, 0.01), em_rounds=2)


@dataclass(eq=False)
class Labeller:
    """Labels one matrix at any K, and remembers what one K can lend to another.

    It holds no matrix, so it is cheap to send to a worker and back.

    Attributes:
        clusterer: `"refined"`, `"spectral"`, or a function `f(view, k, rng)`.
        largest_k: The largest K that is sure to be asked for. One embedding then serves them all.
    """

    clusterer: Any
    effort: Effort
    seeds: Seeds
    largest_k: int = 1
    _embedding: Embedding | None = None
    _refined: dict[int, Array] = field(default_factory=dict)
    _grown: dict[int, Array | None] = field(default_factory=dict)

    def labels(self, view: View, k: int) -> Array:
        """A label below `k` for each item."""
        if k == 1 or view.matrix.nnz == 0:
            return np.zeros(view.n_items, np.int32)
        if self.clusterer == "spectral":
            points = self._embed(view, k).vectors[:, :k]
            return kmeans(points, k, _PAPER_KMEANS, self.seeds.rng("k-means", k))
        if self.clusterer != "refined":
            function: Callable[..., Array] = self.clusterer
            return function(view, k, self.seeds.rng("external", k))
        grown = self._grow_to(view, k) if self.effort is FOR_ROWS else None
        return self._refine(view, k) if grown is None else grown

    def points(self, view: View, k: int) -> Array:
        """The coordinates in which the refined clusterer looks for `k` clusters."""
        embedding = self._embed(view, k)
        points, values = embedding.vectors[:, :k], embedding.values
        if not view.is_square:
            # The other side may have fewer clusters, and then some of these directions are noise.
            signal = np.sqrt(np.maximum(values[:k] ** 2 - 0.9 * values[-1] ** 2, 0))
            points = points * (signal / max(signal[0], 1e-20)).astype(np.float32)
        return points if embedding.is_centred else unit_rows(points)

    def hides_a_cluster(self, view: View, k: int) -> bool:
        """Whether there is evidence of a (k + 1)th cluster that the spectrum does not show."""
        if self.clusterer != "refined":
            return False
        return self._grow_to(view, k + 1, is_patient=False) is not None

    def grown_labels(self, view: View, k: int) -> Array:
        """`k` clusters, the last one grown from nothing, for a graph that hides one."""
        rival, grown = partial(self._refine, view, k), None
        if can_grow(view, k - 1):
            grown = grow(view.matrix, self._refine(view, k - 1), k - 1, rival, needs_evidence=False)
        return rival() if grown is None else grown

    def _grow_to(self, view: View, k: int, *, is_patient: bool = True) -> Array | None:
        if k in self._grown:
            return self._grown[k]
        if not can_grow(view, k - 1) or self._prominence(view, k) > _CLEAR_OF_NOISE:
            return None
        start = self._grow_to(view, k - 1)
        if start is None and self._prominence(view, k - 1) > _ABOVE_NOISE:
            start = self._refine(view, k - 1)
        if start is None:
            return None
        grown = grow(
            view.matrix, start, k - 1, partial(self._refine, view, k), is_patient=is_patient
        )
        if is_patient or grown is not None:
            self._grown[k] = grown
        return grown

    def _prominence(self, view: View, k: int) -> float:
        values = self._embed(view, k).values
        return float(values[k - 1] / max(values[-1], 1e-20))

    def _refine(self, view: View, k: int) -> Array:
        if k not in self._refined:
            effort = FOR_ROWS if view.n_items <= _SMALL_GRAPH else self.effort
            points = self.points(view, k)
            linked = np.flatnonzero(view.item_totals)
            labels = np.zeros(view.n_items, np.int32)
            points = points if len(linked) == len(points) else points[linked]
            labels[linked] = kmeans(points, k, effort.kmeans, self.seeds.rng("k-means", k))
            if view.is_square:
                labels = refine(view, labels, k, self.effort.em_rounds)
            elif not view.by_column:
                labels = refine_rows(view, labels, k, self.effort.em_rounds)
            self._refined[k] = labels
        return self._refined[k]

    def _embed(self, view: View, k: int) -> Embedding:
        width = min(padded_width(max(k, self.largest_k) + 2), view.n_items)
        if self._embedding is None or len(self._embedding.values) < width:
            rng = self.seeds.rng("embedding", width)
            if self.clusterer == "spectral":
                self._embedding = paper_embedding(view, width, rng)
            else:
                n_products = self.effort.n_products(view.n_items)
                embed = residual_embedding if holds_counts(view) else degree_embedding
                self._embedding = embed(view, width, n_products, rng)
        return self._embedding


def unit_rows(points: Array) -> Array:
    """Unit-length rows, laid out so that k-means need not copy them."""
    coordinates = np.array(points.T, np.float32, order="C")
    coordinates /= np.sqrt(np.einsum("ij,ij->j", coordinates, coordinates)) + np.float32(1e-20)
    return coordinates.T
