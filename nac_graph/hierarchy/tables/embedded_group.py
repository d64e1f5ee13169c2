"""A group of rows without a gap, in its own principal components, and its neighbour graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.tables.neighbours import (
    edges_between,
    graph_of_nearest,
    graph_of_points,
    pieces_of,
)
from nac_graph.clustering.tables.pca import N_COMPONENTS, PcaEmbedding
from nac_graph.data import DataMatrix
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.tables.classifier import enough_voters, vote_shares
from nac_graph.hierarchy.tables.distinct import DistinctSearch, searchable
from nac_graph.hierarchy.tables.stability import HalfSamples, candidate_neighbours
from nac_graph.kernels import ratio
from nac_graph.runtime.seeds import Seeds
from nac_graph.split_tests.tables.gap import FEWEST_ROWS
from nac_graph.split_tests.tables.gradient import GradientTest

# Of the edges between pieces, the share that goes to each one's two closest. It is 1 along a thin
# curve, and about a half in a cloud.
_CHAIN_FROM = 0.75


@dataclass(frozen=True, eq=False)
class CosineClassifier:
    """Nearest neighbours by the angle between points, as seen from their group's centre."""

    embedding: PcaEmbedding
    centre: Array
    directions: Array  # of the labelled points
    labels: Array

    def shares(self, points: Array) -> Array:
        """Points x labels: the shares of their neighbours' votes."""
        return vote_shares(_unit_length(points - self.centre), self.directions, self.labels)

    def __call__(self, rows: DataMatrix, hints: Array) -> tuple[Array, Array]:
        shares = self.shares(self.embedding.transform(rows.matrix))
        return shares.argmax(axis=1), shares.max(axis=1)


class EmbeddedGroup:
    """Neighbours go by cosine distance, since a shallow row's noise lengthens its point.

    Attributes:
        members: The group's rows in `data`.
        rows: Those that are searched. The graph, the pieces and all masks are of these.
        points: Their points, jittered.
    """

    def __init__(
        self, data: DataMatrix, members: Array, rows: Array, embedding: PcaEmbedding, seeds: Seeds
    ) -> None:
        self.data, self.members, self.rows, self.seeds = data, members, rows, seeds
        self._embedding, self.points = embedding, embedding.jittered(seeds.rng("jitter"))
        self._centre = self.points.mean(axis=0)
        self._directions = _unit_length(self.points - self._centre)
        self.neighbours = candidate_neighbours(self._directions)
        self.graph = graph_of_nearest(self.neighbours)

    @classmethod
    def of(
        cls, leaf: Branch, search: DistinctSearch, seeds: Seeds, fewest: int = FEWEST_ROWS
    ) -> "EmbeddedGroup | None":
        """In the embedding that the search left for it, if any. None with under `fewest` rows."""
        data, members, rng = search.data, leaf.all_members(), seeds.rng("embedding")
        if leaf in search.embeddings:
            return cls(data, members, *search.embeddings.pop(leaf), seeds)
        rows = searchable(data, members, search.confidence, rng)
        if len(rows) < fewest or np.count_nonzero((own := data.take(rows)).column_totals) < 2:
            return None
        return cls(data, members, rows, PcaEmbedding(own, N_COMPONENTS, rng), seeds)

    @cached_property
    def pieces(self) -> Array:
        return pieces_of(self.graph, self.seeds.rng("pieces"))

    @cached_property
    def half_samples(self) -> HalfSamples:
        return HalfSamples(self.neighbours, self.seeds.rng("halves"))

    @cached_property
    def is_trajectory(self) -> bool:
        """Whether its pieces form a chain or a ring. Here they go by Euclidean distance."""
        graph, shares = graph_of_points(self.points), []
        for repeat in range(3):  # one run of Leiden leaves the share too much to chance
            edges = edges_between(graph, pieces_of(graph, self.seeds.rng("chain", repeat)))
            np.fill_diagonal(edges, 0)
            shares.append(np.sort(edges, axis=1)[:, -2:].sum() / edges.sum() if edges.any() else 1)
        return bool(np.mean(shares) >= _CHAIN_FROM)

    @cached_property
    def gradient_test(self) -> GradientTest:
        return GradientTest(self.data, self.rows, self.seeds.rng("gradient"))

    def votes(self, labels: Array) -> Array:
        """Members x labels: the shares of the votes of the searched rows, with these labels."""
        points = self._embedding.points
        if len(self.rows) < len(self.members):
            points = self._embedding.transform(self.data.matrix[self.members])
        classifier = CosineClassifier(self._embedding, self._centre, self._directions, labels)
        return classifier.shares(points)

    def classifier(self, labels: Array) -> CosineClassifier:
        """A quick one, for the other rows of a large table. Label -1 has no vote."""
        voters = np.flatnonzero(labels >= 0)
        voters = voters[enough_voters(labels[voters], self.seeds.rng("voters"))]
        return CosineClassifier(
            self._embedding, self._centre, self._directions[voters], labels[voters]
        )


def _unit_length(points: Array) -> Array:
    return ratio(points, np.linalg.norm(points, axis=1, keepdims=True))
