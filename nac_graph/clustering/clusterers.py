"""The clusterers, behind one interface."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.block_mixture import mend_graph
from nac_graph.clustering.effort import FOR_COLUMNS, FOR_FAINT_STRUCTURE, FOR_FEW_COLUMNS, Effort
from nac_graph.clustering.embedding import (
    Embedding,
    degree_embedding,
    paper_embedding,
    regularised_scale,
    unit_rows,
)
from nac_graph.clustering.growth import can_grow, grow
from nac_graph.clustering.kmeans import KMeansPlan, kmeans
from nac_graph.clustering.refinement import refine
from nac_graph.clustering.residuals import holds_counts, residual_embedding
from nac_graph.clustering.table_rows import refine_rows
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import padded_width, select
from nac_graph.runtime.seeds import Seeds

_PAPER_KMEANS = KMeansPlan(20, spread=False, sample_per_cluster=None, max_rounds=50, tolerance=0)
_SMALL_GRAPH = 500  # items up to which many k-means starts cost next to nothing
_CLEAR_OF_NOISE = 1.15  # an eigenvalue this far above the block's smallest has converged
_NOISE_SPREAD = 7.0  # the top noise eigenvalues lie within this times n**(-2/3) of each other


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
    _embeddings: dict[int, Embedding] = field(default_factory=dict)
    _found: dict[int, Array] = field(default_factory=dict)
    _grown: dict[int, Array | None] = field(default_factory=dict)

    def labels(self, view: View, k: int) -> Array:
        """A label below `k` for each item."""
        grown = self._grow_to(view, k) if self._looks_closer else None
        return self._cluster(view, k) if grown is None else grown

    def hides_a_cluster(self, view: View, k: int) -> bool:
        """Whether there are signs of a (k + 1)th cluster that a quick search would miss."""
        if not (self._looks_closer and view.kind == "undirected") or view.n_items <= _SMALL_GRAPH:
            return False
        if self._is_faint(view, k + 1, self._embed(view, k + 1)):
            return True
        return self._grow_to(view, k + 1, is_patient=False) is not None

    def hidden_labels(self, view: View, k: int) -> Array:
        """The best that can be done for a graph that hides its `k`th cluster."""
        rival, grown = partial(self._cluster, view, k), None
        if can_grow(view, k - 1):
            grown = grow(view.matrix, self._cluster(view, k - 1), k - 1, [rival], is_strict=False)
        return rival() if grown is None else grown

    def points(self, view: View, k: int) -> Array:
        """The coordinates in which the refined clusterer looks for `k` clusters."""
        embedding = self._embed(view, k)
        points, values = embedding.vectors[:, :k], embedding.values
        if not view.is_square:
            # The other side may have fewer clusters, and then some of these directions are noise.
            # They keep a little weight, so that data without clusters can still be divided.
            noise = values[-1] ** 2
            signal = np.sqrt(np.maximum(values[:k] ** 2 - 1.1 * noise, 0.02 * noise))
            points = points * (signal / max(signal[0], 1e-20)).astype(np.float32)
        return unit_rows(points) if embedding.weights is None else points

    def patterns(self, view: View, k: int) -> tuple[Array, Array]:
        """The `k` strongest patterns in a table, as relative changes by item, and their sizes."""
        embedding = self._embed(view, k)
        if embedding.weights is None:  # its first direction is the degrees themselves
            scale, chosen = regularised_scale(view.item_totals), slice(1, k + 1)
        else:
            scale, chosen = embedding.weights, slice(k)
        return embedding.vectors[:, chosen] * scale[:, None], embedding.values[chosen]

    @property
    def _looks_closer(self) -> bool:
        return self.effort.looks_closer and self.clusterer == "refined"

    def _cluster(self, view: View, k: int) -> Array:
        if k == 1 or view.matrix.nnz == 0:
            return np.zeros(view.n_items, np.int32)
        if k not in self._found:
            rng = self.seeds.rng("labels", k)
            if self.clusterer == "refined":
                self._found[k] = self._refine(view, k, rng)
            elif self.clusterer == "spectral":
                self._found[k] = kmeans(self._embed(view, k).vectors[:, :k], k, _PAPER_KMEANS, rng)
            else:
                self._found[k] = self.clusterer(view, k, rng)
        return self._found[k]

    def _refine(self, view: View, k: int, rng: np.random.Generator) -> Array:
        effort = self.effort
        if effort == FOR_COLUMNS and view.n_items <= _SMALL_GRAPH:
            effort = FOR_FEW_COLUMNS
        plan = effort.kmeans
        points, is_linked = self.points(view, k), view.item_totals > 0
        weights = self._embed(view, k).weights
        if is_linked.all() or weights is not None:
            labels = kmeans(points, k, plan, rng, weights)
        else:
            labels = np.zeros(view.n_items, np.int32)
            labels[is_linked] = kmeans(points.T.compress(is_linked, axis=1).T, k, plan, rng)
        if view.is_square:
            labels = refine(view, labels, k, effort.em_rounds)
            return mend_graph(view, labels, k, effort, rng) if effort.looks_closer else labels
        if view.by_column:
            return labels

        def cut(rows: Array, n: int) -> Array:
            return kmeans(points[rows], n, plan, rng, None if weights is None else weights[rows])

        return refine_rows(view, labels, k, effort, cut, rng)

    def _grow_to(self, view: View, k: int, *, is_patient: bool = True) -> Array | None:
        if k in self._grown:
            return self._grown[k]
        if not can_grow(view, k - 1) or _prominence(self._embed(view, k), k) > _CLEAR_OF_NOISE:
            return None
        start = self._grow_to(view, k - 1)
        if start is None and _prominence(self._embed(view, k), k - 1) > _noise_ceiling(view):
            start = self._cluster(view, k - 1)
        if start is None:
            return None
        rivals = partial(self._cluster, view, k), partial(self._split_one, view, start, k - 1)
        grown = grow(view.matrix, start, k - 1, rivals, is_patient=is_patient)
        if is_patient or grown is not None:
            self._grown[k] = grown
        return grown

    def _split_one(self, view: View, labels: Array, k: int) -> Array:
        """Split the cluster whose own subgraph, free of the others' noise, divides most clearly."""
        best, split = 0.0, labels
        for cluster in range(k):
            members = np.flatnonzero(labels == cluster)
            inside = View(select(view.matrix, members, members), view.kind)
            if len(members) > 2 and inside.matrix.nnz:
                own = Labeller(
                    "refined", FOR_FAINT_STRUCTURE, self.seeds.child("split", k, cluster)
                )
                clarity = (_prominence(own._embed(inside, 2), 2) - 1) / (_noise_ceiling(inside) - 1)
                if clarity > best:
                    best, split = clarity, labels.copy()
                    split[members[own.labels(inside, 2) == 1]] = k
        return split

    @staticmethod
    def _is_faint(view: View, k: int, embedding: Embedding) -> bool:
        return _noise_ceiling(view) < _prominence(embedding, k) < _CLEAR_OF_NOISE

    def _embed(self, view: View, k: int) -> Embedding:
        width = min(padded_width(max(k, self.largest_k) + 2), view.n_items)
        if width not in self._embeddings:
            if not self._looks_closer:  # only the search for hidden clusters goes back down in K
                self._embeddings.clear()
            self._embeddings[width] = self._solve(view, width)
        return self._embeddings[width]

    def _solve(self, view: View, width: int) -> Embedding:
        rng = self.seeds.rng("embedding", width)
        if self.clusterer == "spectral":
            return paper_embedding(view, width, rng)
        embed = residual_embedding if holds_counts(view) else degree_embedding
        embedding = embed(view, width, self.effort.n_products(view.n_items), rng)
        n_clear = int(np.sum(embedding.values > _CLEAR_OF_NOISE * embedding.values[-1]))
        has_room = view.is_square and n_clear < min(width - 2, 8)
        if self._looks_closer and has_room and self._is_faint(view, n_clear + 1, embedding):
            return embed(view, width, FOR_FAINT_STRUCTURE.n_products(view.n_items), rng)
        return embedding


def _prominence(embedding: Embedding, k: int) -> float:
    """The `k`th eigenvalue over the smallest one computed."""
    return float(embedding.values[k - 1] / max(embedding.values[-1], 1e-20))


def _noise_ceiling(view: View) -> float:
    return 1 + max(_NOISE_SPREAD * view.n_items ** (-2 / 3), 0.02)
