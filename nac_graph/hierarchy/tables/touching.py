"""Groups that touch: no gap parts them, but independent rows find their borders again.

A group without a gap is cut into pieces, and neighbouring pieces are merged until every border that
is left *stands*: it is stable, its sides are further apart than the halves of a normal cloud, and
batch does not explain it. Even real types are no normal clouds, so the group is divided only if
some border also has a substantial share of the whole table's variance. That keeps faint subtypes
out of the default cut. A group whose pieces form a chain is left whole: every sample of a
trajectory is cut near its middle, so there a stable border is no sign of two types.
"""

from collections.abc import Callable

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.labels import renumbered
from nac_graph.clustering.tables.nearest import centroids, squared_distances
from nac_graph.clustering.tables.neighbours import edges_between
from nac_graph.hierarchy.branches import Branch, Router
from nac_graph.hierarchy.paris import paris_tree
from nac_graph.hierarchy.tables.agglomeration import neighbouring_pairs
from nac_graph.hierarchy.tables.borders import Border
from nac_graph.hierarchy.tables.embedded_group import EmbeddedGroup
from nac_graph.split_tests.evidence import TOUCHING, Evidence
from nac_graph.split_tests.tables.separation import WeightedPoints, valley_and_histogram

# Shares of the whole table's variance, in excess of what cutting a normal cloud gives: for any
# border, and at its lower bound for one that has the group divided. Variation within a real type,
# such as the cell cycle or depth, mostly stays below the second.
_LEAST_SHARE, _SUBSTANTIAL_SHARE = 0.002, 0.004


class TouchingSearch:
    """The search within one group. `table_points` are those of all rows, in their own embedding."""

    def __init__(self, group: EmbeddedGroup, table_points: WeightedPoints, alpha: float) -> None:
        self.group, self._table_points, self._alpha = group, table_points, alpha
        self._borders: dict[bytes, Border] = {}

    def border(self, first: Array, second: Array) -> Border:
        if (key := np.packbits([first, second]).tobytes()) not in self._borders:
            self._borders[key] = Border(self.group, (first, second), self._table_points)
        return self._borders[key]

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
        labels = self.merged(self.group.pieces, self._stands)
        return labels if self.has_substantial_border(labels) else np.zeros_like(labels)

    def _stands(self, border: Border) -> bool:
        return (
            border.share >= _LEAST_SHARE  # which spares working out the excess
            and border.share * border.excess >= _LEAST_SHARE
            and border.is_found_again(self._alpha)
        )

    def has_substantial_border(self, labels: Array) -> bool:
        """Whether the tree of these clusters has one, and they do not form a trajectory."""
        groups = dict(enumerate(Branch.leaves_of(labels)))
        for _, sides in self.splits_above(self.paris_tree(groups, labels), groups):
            border = self.border(*(np.isin(labels, side) for side in sides))
            excess_share = border.share * border.excess_lower_bound
            if excess_share > _SUBSTANTIAL_SHARE and border.is_clear(self._alpha):
                return not self.group.is_trajectory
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
            if any(sides):
                splits.append((branch, sides))
        return splits

    def _joined(self, groups: dict[int, Branch], labels: Array) -> Branch:
        """A split is as strong as the weakest border across it."""
        root, pairs = self.paris_tree(groups, labels), self.neighbouring_pairs(labels)
        for branch, sides in self.splits_above(root, groups):
            whole = self.border(*(np.isin(labels, side) for side in sides))
            across = [
                self.border(labels == a, labels == b) for a, b in pairs_across(pairs, sides)
            ] or [whole]
            jaccard_indices = self.group.half_samples.jaccard_indices
            stabilities = [
                jaccard_indices(*(side & border.is_in for side in whole.masks)) for border in across
            ]
            first, second = np.min(stabilities, axis=0).tolist()
            pvalue = max(border.pvalue for border in across)
            branch.evidence = Evidence(
                TOUCHING, pvalue, *valley_and_histogram(whole.scores), (first, second)
            )
        return root


def pairs_across(pairs: list[tuple[int, int]], sides: list[list[int]]) -> list[tuple[int, int]]:
    return [(a, b) for a, b in pairs if all(a in side or b in side for side in sides)]
