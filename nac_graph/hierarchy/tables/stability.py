"""Whether independent rows put a border in the same place.

The points are dealt into two disjoint halves, several times over. Each half is clustered alone into
a tree, and its clusters are carried to the other half by nearest neighbours. A border is *stable*
if both halves' trees have a branch that ends along it. This is prediction strength (Tibshirani and
Walther 2005), taken for one border at a time as Hennig (2007) takes it for one cluster.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Rng
from nac_graph.clustering.tables.nearest import nearest
from nac_graph.clustering.tables.neighbours import (
    edges_between,
    n_neighbours,
    neighbour_graph,
    pieces_of,
)
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.paris import paris_tree
from nac_graph.kernels import ratio

_N_CANDIDATES = 40  # nearest neighbours, among which a point nearly always has enough in each half
_MOST_IN_A_SIDE = 150  # of a gap, which few rows suffice to find again


def candidate_neighbours(points: Array) -> Array:
    """Points x their nearest others, from the nearest on."""
    return nearest(points, points, min(_N_CANDIDATES + 1, len(points)))[1][:, 1:]


class _HalfSampleTree(NamedTuple):
    pieces: Array  # each point's, whether it is in the half or not
    branches: Array  # branches x pieces, True where it holds the piece

    @classmethod
    def of(cls, neighbours: Array, is_in_half: Array, rng: Rng) -> "_HalfSampleTree":
        n, is_near = len(neighbours), is_in_half[neighbours]
        is_near &= is_near.cumsum(axis=1) <= max(2 * n_neighbours(n) // 3, 2)
        sources, places = np.nonzero(is_near)[0], is_in_half.cumsum() - 1
        targets, is_inside = places[neighbours[is_near]], is_in_half[sources]
        graph = neighbour_graph(places[sources[is_inside]], targets[is_inside], places[-1] + 1)
        of_half = pieces_of(graph, rng)
        n_pieces, cells = of_half.max() + 1, (sources, of_half[targets])
        pieces = sparse.csr_array((np.ones(len(sources)), cells), (n, n_pieces)).toarray().argmax(1)
        pieces[is_in_half] = of_half
        root = paris_tree(Branch.leaves_of(np.arange(n_pieces)), edges_between(graph, of_half))
        branches = np.zeros((2 * n_pieces - 1, n_pieces), bool)
        for holds, branch in zip(branches, root.walk(), strict=True):
            holds[branch.all_members()] = True
        return cls(pieces, branches)

    def best_match(self, rows: Array, is_second: Array) -> Array:
        """These rows' sides by the branch that parts them most nearly as `is_second` does."""
        pieces, n_pieces = self.pieces[rows], self.branches.shape[1]
        sizes = self.branches @ np.bincount(pieces, minlength=n_pieces)
        covariances = self.branches @ np.bincount(pieces, is_second - is_second.mean(), n_pieces)
        best = np.abs(ratio(covariances, np.sqrt(sizes * (len(rows) - sizes)))).argmax()
        return self.branches[best, pieces] == (covariances[best] > 0)


class HalfSamples:
    """The trees of a few pairs of disjoint halves. `neighbours` are `candidate_neighbours`."""

    def __init__(self, neighbours: Array, rng: Rng, n_pairs: int = 4) -> None:
        halves = [rng.permutation(len(neighbours)) % 2 == 0 for _ in range(n_pairs)]
        self._pairs = [
            [_HalfSampleTree.of(neighbours, is_in, rng) for is_in in (half, ~half)]
            for half in halves
        ]

    def correlation(self, first: Array, second: Array) -> float:
        """From 0 to 1, how well the border between two sets of points is found again.

        The sets are masks. It is the mean correlation, over their points, between the sides that
        two disjoint halves give them. If the halves agree with each other more than with the border
        in question, they have found another, and their mean correlation with this one is taken.
        """
        return max(self._agreement(_correlation, first, second), 0.0)

    def jaccard_indices(self, first: Array, second: Array) -> tuple[float, float]:
        """The same for each set, by Jaccard's index. A small set sways a large one's little."""
        return self._agreement(_jaccard, second, first), self._agreement(_jaccard, first, second)

    def _agreement(
        self, measure: Callable[[Array, Array], float], first: Array, second: Array
    ) -> float:
        rows = np.flatnonzero(first | second)
        sides = second[rows]
        found = [[tree.best_match(rows, sides) for tree in pair] for pair in self._pairs]
        with_each_other = np.mean([measure(*pair) for pair in found])
        with_the_border = np.mean([measure(one, sides) for pair in found for one in pair])
        return float(min(with_each_other, with_the_border))


def stabilities_between(first: Array, second: Array, rng: Rng) -> tuple[float, float]:
    """The Jaccard indices of two sets of points, when only they are clustered."""
    first, second = (rng.permutation(side)[:_MOST_IN_A_SIDE] for side in (first, second))
    is_second = np.arange(len(first) + len(second)) >= len(first)
    neighbours = candidate_neighbours(np.vstack([first, second]))
    return HalfSamples(neighbours, rng, n_pairs=2).jaccard_indices(~is_second, is_second)


def _correlation(one: Array, other: Array) -> float:
    """Of two masks; 0 if either is constant."""
    deviations = one.std() * other.std()
    return float(np.mean(one & other) - one.mean() * other.mean()) / deviations if deviations else 0


def _jaccard(one: Array, other: Array) -> float:
    return int(np.sum(one & other)) / max(int(np.sum(one | other)), 1)
