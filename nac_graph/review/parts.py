"""A partition laid over a tree: the parts of its clusters, and which belong together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.labels import overlap, renumbered
from nac_graph.hierarchy.cuts import Cuts

_BULK = 0.75  # of a cluster; the rest may be misplaced nodes, and no reason to split it


@dataclass(frozen=True, eq=False)
class Mending:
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
    def homes(self) -> Array:
        """For each node, the group that its given label stands for.

        A label that is only too coarse is not wrong, so a part that founds a group is at home.
        """
        taken = self.groups[self.main]
        return np.where(np.isin(self.groups, taken), taken[self.clusters], self.groups)[
            self.of_nodes
        ]


@dataclass(frozen=True, eq=False)
class Parts(Mending):
    """They are in the order of the tree, and so are the groups.

    Attributes:
        places: For each, the first leaf of the default community that holds most of it.
        is_adrift: Whether the tree has no place for it, so that it is left as it is.
    """

    places: Array
    is_adrift: Array

    def groups_at(self, places: Array) -> Array:
        """For each node, the group at this place or, if none is there, its own."""
        found, placed = np.full(places.max() + 1, -1), np.flatnonzero(~self.is_adrift)[::-1]
        found[self.places[placed]] = self.groups[placed]
        return np.where(found[places] < 0, self.mended, found[places])


def best_in_each(owners: Array, scores: Array) -> Array:
    """For each owner, from 0 without gaps, the place of its highest score. The first wins a tie."""
    order = np.lexsort((-scores, owners))
    return order[owners[order].searchsorted(np.arange(owners.max() + 1))]


def commonest(owners: Array, values: Array) -> tuple[Array, Array]:
    """For each owner, the value that most of its nodes have, and their share."""
    _, firsts, counts = np.unique(overlap(owners, values), return_index=True, return_counts=True)
    best = best_in_each(owners[firsts], counts)
    return values[firsts[best]], counts[best] / np.bincount(owners)


def starts_of(cuts: Cuts, splits: Array) -> Array:
    """For each node, the first leaf of its branch when only these splits are made."""
    borders = np.sort(np.append(0, cuts.places[splits]))
    return borders[borders.searchsorted(cuts.leaves, "right") - 1]


def find_parts(
    given: Array, default: Array, confirmed: Array, is_sure: Array, is_stray: Array, fewest: int
) -> Parts:
    """Clusters are split only along confirmed splits, and merged only within default communities.

    Args:
        given: Each node's cluster.
        default: Its branch in the default cut, as from `starts_of`.
        confirmed: Its branch when only the confirmed splits of that cut are made.
        is_sure: Whether the tree is sure enough of it for it to speak for a split.
        is_stray: Whether it is like no community.
        fewest: How many nodes a part needs.
    """
    of_nodes = _divided(given, confirmed, is_sure, fewest)
    places, shares = commonest(of_nodes, default)
    is_adrift = commonest(of_nodes, confirmed)[1] <= 0.5
    is_adrift |= np.bincount(of_nodes, is_stray) > np.bincount(of_nodes) / 2
    is_alone = is_adrift | (shares <= 0.5)
    groups = overlap(places, np.where(is_alone, 1 + np.arange(len(places)), 0))
    order = np.lexsort((-np.bincount(of_nodes), groups))
    by_part = commonest(of_nodes, given)[0], groups, places, is_adrift
    return Parts(np.argsort(order)[of_nodes], *(own[order] for own in by_part))


def _divided(given: Array, branches: Array, is_sure: Array, fewest: int) -> Array:
    """A cluster has a part in the fewest branches that hold its bulk, and in any that it leads."""
    cells = overlap(given, branches)
    firsts, counts = np.unique(cells, return_index=True)[1], np.bincount(cells, is_sure)
    clusters, order = given[firsts], np.lexsort((-counts, given[firsts]))
    before, totals = np.empty(len(counts)), np.bincount(clusters, counts)
    before[order] = counts[order].cumsum() - counts[order]
    is_part = before - (totals.cumsum() - totals)[clusters] < _BULK * totals[clusters]
    is_part[best_in_each(renumbered(branches[firsts]), counts)] = True
    is_part &= counts >= fewest
    largest = best_in_each(clusters, counts)
    return renumbered(np.where(is_part[cells], cells, largest[given]))
