"""Groups that touch: no gap parts them, but independent rows find their borders again.

A group without a gap is cut into pieces, and neighbouring pieces are merged until every border that
is left *stands*: it is stable, its sides are further apart than the halves of a normal cloud, and
batch does not explain it. Even real types are no normal clouds, so the group is divided only if
some border also has a substantial share of the whole table's variance. That keeps faint subtypes
out of the default cut. A trajectory is never divided, since any rows put its middle in one place.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.labels import renumbered
from nac_graph.clustering.tables.neighbours import (
    centroids,
    edges_between,
    overcluster,
    squared_distances,
)
from nac_graph.hierarchy.branches import Branch, Router
from nac_graph.hierarchy.paris import paris_tree
from nac_graph.hierarchy.tables.agglomeration import neighbouring_pairs
from nac_graph.hierarchy.tables.embedded_group import EmbeddedGroup
from nac_graph.hierarchy.tables.stability import HalfSamples
from nac_graph.split_tests.evidence import TOUCHING, Evidence
from nac_graph.split_tests.tables.gap import Scores, goes_with_batch
from nac_graph.split_tests.tables.separation import (
    between_share,
    discriminant_scores,
    excess_over_normal,
    excess_standard_error,
    valley_and_histogram,
)

# Slices of a simulated cloud seldom reach these, and few of those that do have any excess.
_STABLE, _CLEARLY_STABLE = 0.6, 0.7
# Shares of the whole table's variance, in excess of what cutting a normal cloud gives. Variation
# within a real type, such as the cell cycle or depth, stays below the second.
_LEAST_EXCESS, _SUBSTANTIAL_EXCESS = 0.002, 0.004
# Of the edges between pieces, the share that goes to each one's two closest. It is 1 along a thin
# curve, and about a half in a cloud.
_CHAIN_FROM = 0.8


class Border:
    """The border between two sets of a group's rows. Each figure is worked out when first asked."""

    def __init__(self, search: "TouchingSearch", first: Array, second: Array) -> None:
        self._search, self._group, self.masks = search, search.group, (first, second)
        self._rows = self._group.rows[first | second]

    @cached_property
    def scores(self) -> Scores:
        rng = self._group.seeds.rng("folds")
        return discriminant_scores(self._group.points, *self.masks, rng)

    @cached_property
    def share(self) -> float:
        """Of the whole table's variance, that which lies between its sides."""
        sides = (self._group.rows[mask] for mask in self.masks)
        return between_share(self._search.table_points, self._search.weights, *sides)

    @cached_property
    def excess(self) -> float:
        """The part of `share` that cutting a normal cloud would not give."""
        return self.share * excess_over_normal(self.scores, self._search.weights[self._rows])

    @cached_property
    def stability(self) -> float:
        return self._search.half_samples.stability(*self.masks)

    @cached_property
    def goes_with_batch(self) -> bool:
        first, second = self.masks
        return goes_with_batch(second[first | second], self._group.data.row_batches[self._rows])

    @cached_property
    def pvalue(self) -> float:
        """That of the gradient test, for its sides being one population of independent columns."""
        return self._group.gradient_test.pvalue(self._rows)

    @property
    def least_excess(self) -> float:
        """`excess` less two standard errors, since the border was picked from many."""
        sizes = (int(mask.sum()) for mask in self.masks)
        return self.excess - 2 * self.share * excess_standard_error(*sizes)

    def is_found_again(self, alpha: float, stability: float = _STABLE) -> bool:
        return not self.goes_with_batch and self.stability >= stability and self.pvalue <= alpha

    def stands(self, alpha: float) -> bool:
        is_large_enough = self.share >= _LEAST_EXCESS and self.excess >= _LEAST_EXCESS
        return is_large_enough and self.is_found_again(alpha)

    def is_clear(self, alpha: float, excess: float = 0.0) -> bool:
        """Whether it shows by itself that the group is not one cloud."""
        return self.least_excess > excess and self.is_found_again(alpha, _CLEARLY_STABLE)


class TouchingSearch:
    """The search within one group. `table_points` are those of all rows, in their own embedding."""

    def __init__(self, group: EmbeddedGroup, table_points: Array, alpha: float) -> None:
        self.group, self.table_points, self._alpha = group, table_points, alpha
        weights = group.data.sampling_weights
        self.weights = np.ones(len(table_points)) if weights is None else weights
        self._borders: dict[tuple[bytes, bytes], Border] = {}

    @cached_property
    def half_samples(self) -> HalfSamples:
        return HalfSamples(self.group.neighbours, self.group.seeds.rng("halves"))

    @cached_property
    def is_trajectory(self) -> bool:
        """Whether the group's pieces form a chain or a ring, by Euclidean distance."""
        edges = overcluster(self.group.points, self.group.seeds.rng("chain"))[1]
        np.fill_diagonal(edges, 0)
        return bool(np.sort(edges, axis=1)[:, -2:].sum() >= _CHAIN_FROM * edges.sum())

    def border(self, first: Array, second: Array) -> Border:
        key = np.packbits(first).tobytes(), np.packbits(second).tobytes()
        return self._borders.setdefault(key, Border(self, first, second))

    def divide(self, leaf: Branch) -> Array | float:
        """Split the group's leaf into those that touch, and return its members' confidence."""
        labels = self.touching_groups()
        if not labels.any():
            return 1.0
        shares = self.group.votes(labels)
        winners = shares.argmax(axis=1)
        groups = {n: Branch.leaf(self.group.members[winners == n]) for n in np.unique(winners)}
        leaf.graft(self._joined(groups, labels))
        leaf.router = Router(self.group.classifier(labels), groups) if leaf.sides else None
        return shares.max(axis=1)

    def touching_groups(self) -> Array:
        """The label of each searched row. All are 0 unless some border is substantial."""
        labels = self.merged(self.group.pieces, lambda border: border.stands(self._alpha))
        return labels * self.has_substantial_border(labels)

    def has_substantial_border(self, labels: Array) -> bool:
        """Whether any split of the tree of these clusters is one, other than across a trajectory."""
        groups = dict(enumerate(Branch.leaves_of(labels)))
        for _, sides in self.splits_above(self.paris_tree(groups, labels), groups):
            border = self.border(*(np.isin(labels, side) for side in sides))
            if border.is_clear(self._alpha, _SUBSTANTIAL_EXCESS):
                return not self.is_trajectory
        return False

    def merged(self, labels: Array, stands: Callable[[Border], bool]) -> Array:
        """Merge the most closely linked pair whose border does not stand, until none is left."""
        while True:
            for first, second in self.neighbouring_pairs(labels):
                if not stands(self.border(labels == first, labels == second)):
                    labels = renumbered(np.where(labels == second, first, labels))
                    break
            else:
                return labels

    def neighbouring_pairs(self, labels: Array) -> list[tuple[int, int]]:
        centres = centroids(self.group.points, labels)
        edges, clusters = edges_between(self.group.graph, labels), np.arange(len(centres))
        return list(neighbouring_pairs(clusters, edges, squared_distances(centres, centres)))

    def paris_tree(self, groups: dict[int, Branch], labels: Array) -> Branch:
        """Join these groups' branches, which go by the labels of the searched rows."""
        edges = edges_between(self.group.graph, labels)[np.ix_(list(groups), list(groups))]
        return paris_tree(list(groups.values()), edges)

    @staticmethod
    def splits_above(
        root: Branch, groups: dict[int, Branch]
    ) -> list[tuple[Branch, list[list[int]]]]:
        """The splits that join those groups, each with the labels on its two sides."""
        label_of, splits = {branch: label for label, branch in groups.items()}, []
        for branch in root.walk():
            sides = [
                [label_of[end] for end in side.walk() if end in label_of] for side in branch.sides
            ]
            splits += [(branch, sides)] * any(sides)
        return splits

    def _joined(self, groups: dict[int, Branch], labels: Array) -> Branch:
        """A split is as strong as the weakest border across it."""
        root, pairs = self.paris_tree(groups, labels), self.neighbouring_pairs(labels)
        for branch, sides in self.splits_above(root, groups):
            whole = self.border(*(np.isin(labels, side) for side in sides))
            across = [self.border(labels == a, labels == b) for a, b in pairs_across(pairs, sides)]
            pvalue = max(border.pvalue for border in across or [whole])
            stability = min(border.stability for border in across or [whole])
            branch.evidence = Evidence(
                TOUCHING, pvalue, *valley_and_histogram(whole.scores), stability
            )
        return root


def pairs_across(pairs: list[tuple[int, int]], sides: list[list[int]]) -> list[tuple[int, int]]:
    return [(a, b) for a, b in pairs if all(a in side or b in side for side in sides)]
