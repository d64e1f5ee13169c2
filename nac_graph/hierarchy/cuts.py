"""A tree laid flat: its leaves stand in a row, and each split cuts the row once more."""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.labels import by_size


class Parting(NamedTuple):
    """The split that made a cluster, the side of it that this is, and the clusters on the other."""

    split: int
    side: int
    others: Array


@dataclass(frozen=True, eq=False)
class Cuts:
    """Nested partitions.

    Attributes:
        leaves: Each node's leaf, or -1.
        positions: For each split, from the root's on, the first leaf of its second side.
    """

    leaves: Array
    positions: Array

    @classmethod
    def of_linkage(cls, labels: Array, linkage: Array) -> Cuts:
        """The inverse of `linkage`. `labels` are those of the finest cut."""
        n, sides = len(linkage) + 1, linkage[:, :2].astype(np.int64)
        widths, starts = np.append(np.ones(n), linkage[:, 3]), np.zeros(2 * n - 1, np.int64)
        for branch, (first, second) in reversed(list(enumerate(sides, n))):
            starts[first], starts[second] = starts[branch], starts[branch] + widths[first]
        return cls(np.append(starts[:n], -1)[labels], starts[sides[::-1, 1]])

    @property
    def n_leaves(self) -> int:
        return len(self.positions) + 1

    def leaf_labels(self, k: int) -> Array:
        """Each leaf's cluster when there are `k`, numbered from the largest down."""
        in_order = np.sort(self.positions[: k - 1]).searchsorted(np.arange(self.n_leaves), "right")
        leaves, leaf_labels = self.leaves[self.leaves >= 0], np.empty(self.n_leaves, np.int64)
        leaf_labels[leaves] = by_size(in_order[leaves], k)
        return leaf_labels

    def labels_at(self, k: int) -> Array:
        return np.append(self.leaf_labels(k), -1)[self.leaves]

    def first_leaves(self, positions: Array) -> Array:
        """For each node, the first leaf of its branch when only these positions are cut."""
        borders = np.sort(np.append(0, positions))
        return borders[borders.searchsorted(self.leaves, "right") - 1]

    @cached_property
    def spans(self) -> Array:
        """Splits x 3: the leaves at which each starts, cuts and ends, as in a slice."""
        borders, spans = [0, self.n_leaves], np.empty((len(self.positions), 3), np.int64)
        for span, middle in zip(spans, self.positions.tolist(), strict=True):
            after = bisect(borders, middle)
            span[:] = borders[after - 1], middle, borders[after]
            borders.insert(after, middle)
        return spans

    def sides_of(self, split: int) -> Array:
        """Each leaf's side of this split: 0 or 1, and -1 or 2 if it lies outside."""
        return self.spans[split].searchsorted(np.arange(self.n_leaves), "right") - 1

    def splits_between(self, first: Array, second: Array) -> Array:
        """The split that parts each pair of leaves, of which the first lies before the second.

        It is the earliest split of those between the two, found by doubling the run of leaves.
        """
        earliest = np.argsort(self.positions)  # among the `width` borders after each leaf
        found, width, distances = np.empty(len(first), np.int64), 1, second - first
        while width < self.n_leaves:
            fits = (width <= distances) & (distances < 2 * width)
            found[fits] = np.minimum(earliest[first[fits]], earliest[second[fits] - width])
            earliest, width = np.minimum(earliest[:-width], earliest[width:]), 2 * width
        return found

    def partings(self, k: int) -> list[Parting]:
        """For each of `k` clusters, how it was made. There are none if it is the only one."""
        starts = np.sort(np.append(0, self.positions[: k - 1]))
        in_order, found = self.leaf_labels(k)[starts], dict[int, Parting]()
        for split, (start, middle, end) in enumerate(starts.searchsorted(self.spans[: k - 1])):
            sides = in_order[start:middle], in_order[middle:end]
            for side in (0, 1):
                if len(sides[side]) == 1:
                    found[sides[side][0]] = Parting(split, side, sides[1 - side])
        return [found[cluster] for cluster in sorted(found)]

    def by_side(self, by_leaf: Array) -> Array:
        """Splits x 2: the sum over each side's leaves."""
        return np.diff(np.append(0, by_leaf.cumsum())[self.spans], axis=1)

    @property
    def leaf_sizes(self) -> Array:
        return np.bincount(self.leaves[self.leaves >= 0], minlength=self.n_leaves)

    def linkage(self) -> Array:
        """In SciPy's format, with the leaves numbered as in the finest cut."""
        n = self.n_leaves
        starting_at, rows = self.leaf_labels(n), np.empty((n - 1, 4))
        for step, (start, middle, end) in enumerate(self.spans[::-1]):
            height = np.log(n / (n - 1 - step))
            rows[step] = starting_at[start], starting_at[middle], height, end - start
            starting_at[start] = n + step
        return rows


def is_linkage(rows: Array) -> bool:
    """Whether each row joins two branches that exist and are free, and counts their leaves."""
    widths = dict.fromkeys(range(len(rows) + 1), 1.0)
    for branch, (first, second, _, width) in enumerate(rows.tolist(), len(rows) + 1):
        if widths.pop(first, np.nan) + widths.pop(second, np.nan) != width:
            return False
        widths[branch] = width
    return True
