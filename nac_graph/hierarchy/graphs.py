"""The two ways in which a graph divides: into communities, and into blocks with partners."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.blocks import block_totals
from nac_graph.clustering.leiden import subdivide
from nac_graph.clustering.links import Links
from nac_graph.fit_tests.held_out import Arena, branch_scores
from nac_graph.fit_tests.moments import best_of
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.joining import by_links, by_profiles
from nac_graph.inputs.problem import Problem


@dataclass(frozen=True, eq=False)
class Communities:
    """Groups that are known by the links inside them."""

    links: Links

    def join(self, labels: Array) -> Branch:
        return self._trees(labels, np.zeros_like(labels))[0]

    def scores(self, labels: Array, rng: Rng) -> Array:
        return branch_scores(Arena.of_inner_links(self.links, labels), rng)

    def divide(self, labels: Array, rng: Rng) -> list[Branch]:
        """The nodes that are left out are carried along as a last cluster without links."""
        n_clusters = int(labels.max()) + 1
        inside, labels = self.links.inside(labels), np.where(labels < 0, n_clusters, labels)
        return self._trees(subdivide(inside, labels, rng), labels)[:n_clusters]

    def _trees(self, pieces: Array, labels: Array) -> list[Branch]:
        owners = np.empty(pieces.max() + 1, np.int32)
        owners[pieces] = labels
        blocks = self.links.inside(labels).merged(pieces)
        volumes = np.bincount(pieces, self.links.volumes)
        return by_links(Branch.leaves_of(pieces), blocks, volumes, owners)

    def separations(self, cuts: Cuts) -> Array:
        """A link goes to the first side, to the second, or elsewhere."""
        totals = self.links.merged(cuts.leaves).matrix
        return np.array([_separation(totals, span, is_pooled=True) for span in cuts.spans])


@dataclass(frozen=True, eq=False)
class Blocks:
    """Groups that are known by whom they link to. The search for them leaves none to divide."""

    problem: Problem

    def join(self, labels: Array) -> Branch:
        return by_profiles(Branch.leaves_of(labels), self._totals(labels).toarray())

    def scores(self, labels: Array, rng: Rng) -> Array:
        """Out-links and in-links share the level, since a node may have more of one by nature."""
        arenas = (Arena.of_all_links(view, labels) for view in self.problem.directions)
        scores = np.array([branch_scores(arena, rng) for arena in arenas])
        return np.array([best_of(list(own), [1.0] * len(own)) for own in scores.T])

    def divide(self, labels: Array, rng: Rng) -> list[Branch]:
        return Branch.leaves_of(labels + 1)[1:]

    def separations(self, cuts: Cuts) -> Array:
        """A link goes to, or comes from, one of the leaves."""
        totals = self._totals(cuts.leaves)
        return np.array([_separation(totals, span, is_pooled=False) for span in cuts.spans])

    def _totals(self, labels: Array) -> Csr:
        return sparse.hstack([block_totals(own, labels) for own in self.problem.directions], "csr")


def _separation(totals: Csr, span: Array, is_pooled: bool) -> float:
    """The total variation distance between where the two sides' links go."""
    start, place, end = totals.indptr[span]
    targets, weights = totals.indices[start:end], totals.data[start:end]
    if is_pooled:
        targets = span.searchsorted(targets, "right") % 3
    first, second = np.split(weights, [place - start])
    shares = np.concatenate([first / first.sum(), -second / second.sum()])
    return min(float(np.abs(np.bincount(targets, shares)).sum() / 2), 1.0)
