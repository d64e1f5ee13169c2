"""A table's tree.

1. The default cut is the groups that gaps part (`distinct.py`), and within those the groups that
   touch (`touching.py`).
2. Below it lie the splits that go with batch, and then finer clusters (`finer.py`).
3. In a large table all that is done on the sketch, and the other rows then follow (`routing.py`).
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.clustering.tables.nearest import centroids, squared_distances
from nac_graph.hierarchy.branches import Branch, labels_of
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.tables.distinct import DistinctSearch
from nac_graph.hierarchy.tables.embedded_group import EmbeddedGroup
from nac_graph.hierarchy.tables.finer import FinerSearch
from nac_graph.hierarchy.tables.outliers import Deviances
from nac_graph.hierarchy.tables.routing import route_all_rows
from nac_graph.hierarchy.tables.touching import TouchingSearch
from nac_graph.hierarchy.tree import MOST_LEVELS, TreeSearch
from nac_graph.split_tests.evidence import TOUCHING, Evidence


class GapSearch(TreeSearch):
    """The tree of the groups that gaps part, and no more. A review starts from it."""

    @cached_property
    def distinct(self) -> DistinctSearch:
        return DistinctSearch(self.dataset.sketch.corrected, self.alpha)

    def default_cut(self) -> Branch:
        rows, seeds = np.arange(self.dataset.sketch.n_rows), self.seeds.child("distinct")
        root = self.distinct.branch(rows, seeds, workers=self.workers)
        self.components = self.distinct.first_points if self.distinct.first_embedding else None
        return root

    def extend(self, root: Branch) -> None:
        self._place_all_rows(root, labels_of(root.leaves(), root.size), self.distinct.confidence)

    def _place_all_rows(self, root: Branch, groups: Array, confidence: Array) -> None:
        """The sketch's rows are in these `groups`, with this `confidence` but for outliers."""
        table = self.dataset
        if table.sketch is table:
            outlier_chances = Deviances.of(table.corrected, groups).outlier_chances
            self.confidence = confidence * (1 - outlier_chances)
        else:
            self.confidence = route_all_rows(root, table, groups, confidence, self.hints)

    def evidence(self, cuts: Cuts, splits: list[Branch]) -> list[Evidence]:
        return [branch.evidence for branch in splits if branch.evidence]

    def affinities(self, labels: Array) -> Csr:
        """They fall with the distance between centroids, in the embedding of all rows."""
        centres = centroids(self.distinct.first_points, labels[self.dataset.sketch_rows])
        return sparse.csr_array(1 / (1 + squared_distances(centres, centres)))

    def levels(self, cuts: Cuts, splits: list[Branch], k: int) -> tuple[int, ...]:
        return (k,)


class TableSearch(GapSearch):
    _JUMP = 1.5  # in the distance across successive gaps, from which the coarser cut is a level
    _RESOLUTIONS = 0.3, 0.6, 1.2  # of the finer levels, about those at which people run Leiden

    _shares: Array  # of each row's neighbours, among groups that touch
    _undivided: dict[Branch, EmbeddedGroup]

    def default_cut(self) -> Branch:
        root = super().default_cut()
        self._shares, self._undivided = np.ones(root.size), {}
        tasks = [(leaf, number) for number, leaf in enumerate(root.leaves())]
        list(self.workers.in_threads(self._divide, tasks, "Touching groups"))
        return root

    def _divide(self, leaf: Branch, number: int) -> None:
        group = EmbeddedGroup.of(leaf, self.distinct, self.seeds.child("touching", number))
        if group is not None:
            search = TouchingSearch(group, self.distinct.weighted_points, self.alpha)
            self._shares[group.members] = search.divide(leaf)
            if not leaf.sides:
                self._undivided[leaf] = group

    def extend(self, root: Branch) -> None:
        leaves = root.leaves()
        labels = labels_of(leaves, root.size)
        finer = FinerSearch(self.dataset.sketch, labels, self.distinct, self.alpha)
        tasks = [
            (leaf, number, self._undivided.pop(leaf, None), self.seeds.child("finer", number))
            for number, leaf in enumerate(leaves)
        ]
        list(self.workers.in_threads(finer.split, tasks, "Finer levels"))
        self._place_all_rows(root, labels, self.distinct.confidence * self._shares)

    def levels(self, cuts: Cuts, splits: list[Branch], k: int) -> tuple[int, ...]:
        """The default cut, that of the gaps, one above if groups form families, and some below."""
        closeness = np.array([branch.closeness for branch in splits])
        n_gaps = sum(split.verdict != TOUCHING for split in self.evidence(cuts, splits[: k - 1]))
        distances = np.minimum.accumulate(-closeness[:n_gaps])
        jumps = distances[:-1] / np.maximum(distances[1:], 1e-12)
        above = [int(jumps.argmax()) + 2] if jumps.max(initial=0) >= self._JUMP else []
        below = k + np.maximum.accumulate(closeness[k - 1 :]).searchsorted(self._RESOLUTIONS)
        levels = dict.fromkeys([k, n_gaps + 1, *below.tolist(), *above])
        return tuple(sorted(list(levels)[:MOST_LEVELS]))
