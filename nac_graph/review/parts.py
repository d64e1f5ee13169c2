"""A partition laid over a tree: the parts of its clusters, and which belong together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.labels import best_in_each, common_refinement, commonest, renumbered

_BULK = 0.75  # of a cluster; the rest may be misplaced nodes, and no reason to split it


@dataclass(frozen=True, eq=False)
class Regrouping:
    """How clusters become groups, by way of parts. A cluster that is not split is one part.

    Attributes:
        of_nodes: Each node's part.
        clusters: The given cluster that each part is of.
        groups: Its community in the mended partition.
    """

    of_nodes: Array
    clusters: Array
    groups: Array

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.of_nodes, minlength=len(self.groups))

    @cached_property
    def is_split(self) -> Array:
        """By cluster."""
        return np.bincount(self.clusters) > 1

    @cached_property
    def is_merged(self) -> Array:
        """By cluster. One that only takes in a part of another is not."""
        n_whole = np.bincount(self.groups, ~self.is_split[self.clusters])
        return ~self.is_split & (n_whole[self.groups[self.main]] > 1)

    @cached_property
    def main(self) -> Array:
        """Each cluster's part that is most its own: large, and not lost in a larger community."""
        totals = np.bincount(self.groups, self.sizes)[self.groups]
        return best_in_each(self.clusters, self.sizes**2 / totals)

    @property
    def mended(self) -> Array:
        """Each node's group."""
        return self.groups[self.of_nodes]

    @cached_property
    def destinations(self) -> Array:
        """For each node, the group that its given label stands for.

        A label that is only too coarse is not wrong, so a part that founds a group stands for it.
        """
        taken = self.groups[self.main]
        by_part = np.where(np.isin(self.groups, taken), taken[self.clusters], self.groups)
        return by_part[self.of_nodes]


@dataclass(frozen=True, eq=False)
class Parts(Regrouping):
    """They are in the order of the tree, and so are the groups.

    Attributes:
        first_leaves: For each, the first leaf of the default community that holds most of it.
        is_unplaced: Whether the tree has no place for it, so that it is left as it is.
    """

    first_leaves: Array
    is_unplaced: Array

    def regrouped(self, order: Array, joins_the_last: Sequence[bool]) -> "Parts":
        """In this order, with each part in the group of the one before it, or in a new one."""
        groups = np.cumsum(~np.array(joins_the_last)) - 1
        return Parts(
            np.argsort(order)[self.of_nodes],
            self.clusters[order],
            groups,
            self.first_leaves[order],
            self.is_unplaced[order],
        )

    def groups_at(self, first_leaves: Array) -> Array:
        """For each node, the group at this first leaf or, if none is there, its own."""
        found, placed = np.full(first_leaves.max() + 1, -1), np.flatnonzero(~self.is_unplaced)[::-1]
        found[self.first_leaves[placed]] = self.groups[placed]
        return np.where(found[first_leaves] < 0, self.mended, found[first_leaves])


def find_parts(
    given: Array, default: Array, confirmed: Array, is_sure: Array, is_stray: Array, fewest: int
) -> Parts:
    """Clusters are split only along confirmed splits, and merged only within default communities.

    Args:
        given: Each node's cluster.
        default: Its branch in the default cut, named by its first leaf.
        confirmed: Its branch when only the confirmed splits of that cut are made.
        is_sure: Whether the tree is sure enough of it for it to speak for a split.
        is_stray: Whether it is like no community.
        fewest: How many nodes a part needs.
    """
    of_nodes = _divided(given, confirmed, is_sure, fewest)
    first_leaves, shares = commonest(of_nodes, default)
    is_unplaced = commonest(of_nodes, confirmed)[1] <= 0.5
    is_unplaced |= np.bincount(of_nodes, is_stray) > np.bincount(of_nodes) / 2
    stays_alone = is_unplaced | (shares <= 0.5)
    groups = common_refinement(first_leaves, stays_alone * (1 + np.arange(len(shares))))
    order = np.lexsort((-np.bincount(of_nodes), groups))
    by_part = commonest(of_nodes, given)[0], groups, first_leaves, is_unplaced
    return Parts(np.argsort(order)[of_nodes], *(values[order] for values in by_part))


def _divided(given: Array, branches: Array, is_sure: Array, fewest: int) -> Array:
    """A cluster has a part in the fewest branches that hold its bulk, and in any that it leads."""
    cells = common_refinement(given, branches)
    firsts, counts = np.unique(cells, return_index=True)[1], np.bincount(cells, is_sure)
    clusters, order = given[firsts], np.lexsort((-counts, given[firsts]))
    before, totals = np.empty(len(counts)), np.bincount(clusters, counts)
    before[order] = counts[order].cumsum() - counts[order]
    is_part = before - (totals.cumsum() - totals)[clusters] < _BULK * totals[clusters]
    is_part[best_in_each(renumbered(branches[firsts]), counts)] = True
    is_part &= counts >= fewest
    largest = best_in_each(clusters, counts)
    return renumbered(np.where(is_part[cells], cells, largest[given]))
