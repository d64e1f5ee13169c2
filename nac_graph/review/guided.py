"""The search for a table's groups, which asks a user's clusters where it finds no gap itself."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import overlap
from nac_graph.clustering.space import Space
from nac_graph.hierarchy.branches import Branch, Fork, Rule
from nac_graph.hierarchy.distinct import DistinctSearch
from nac_graph.hierarchy.groups import FEWEST_ROWS, Gap, Groups, Origins, judge, scores_between
from nac_graph.hierarchy.voters import votes
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View
from nac_graph.runtime.passes import Summary
from nac_graph.runtime.seeds import Seeds

FEWEST_IN_A_PART = FEWEST_ROWS // 2
_FEWEST_IN_A_PIECE = 5  # one for each fold
_NEARLY_ALL = 0.9  # of a group's rows; a search among them would only repeat the group's


class GuidedSearch(DistinctSearch):
    """`pvalues` has, by row, that of a gap between its cluster and the rest of its group."""

    def __init__(self, view: View, alpha: float, given: Array) -> None:
        super().__init__(view, alpha)
        self._given, self.pvalues = given, np.full(len(given), np.nan)

    def _groups(self, rows: Array, points: Array, remoteness: float, rng: Rng) -> Groups:
        """No cluster is merged if a gap parts it from the rest. They share the level."""
        groups, given = super()._groups(rows, points, remoteness, rng), self._given[rows]
        self.pvalues[rows], sizes = np.nan, np.bincount(given)
        is_testable = np.minimum(sizes, len(rows) - sizes) >= FEWEST_IN_A_PART
        for cluster in () if groups.owners.any() else np.flatnonzero(is_testable):
            is_own = given == cluster
            pieces = overlap(groups.pieces, is_own.astype(int))
            owners = (np.bincount(pieces, is_own) > 0).astype(int)
            gap = self._gap(rows, points, pieces, owners, rng)
            valley = replace(gap.valley, pvalue=min(gap.valley.pvalue * is_testable.sum(), 1.0))
            self.pvalues[rows[is_own]] = 1.0 if gap.is_confounded else valley.pvalue
            if valley.pvalue <= self._alpha and not gap.is_confounded:
                return Groups(pieces, owners, {(0, 1): Gap(valley, False)})
        return groups

    def _gap(self, rows: Array, points: Array, pieces: Array, owners: Array, rng: Rng) -> Gap:
        sizes = np.bincount(pieces)
        sides = [owners == side for side in (0, 1)]
        first, second = (
            own & (sizes >= min(_FEWEST_IN_A_PIECE, sizes[own].max())) for own in sides
        )
        used, scores, is_second = scores_between(points, pieces, (first, second), rng)
        return judge(scores, is_second, Origins.of(self._view)[rows[used]], self._alpha)

    def _without_a_gap(self, leaf: Branch, points: Array, seeds: Seeds) -> Branch:
        """Two types may touch a third and not each other, so each cluster is searched alone."""
        rows, carved, searches = leaf.all_members(), [], {}
        given = self._given[rows]
        sizes = np.bincount(given)
        for cluster in np.flatnonzero((sizes >= FEWEST_ROWS) & (sizes < _NEARLY_ALL * len(rows))):
            is_own, level = given == cluster, self._alpha * sizes[cluster] / len(rows)
            search = DistinctSearch(self._view.take(rows[is_own]), level)
            search.confidence = self.confidence[rows[is_own]]
            branch = search.branch(np.arange(sizes[cluster]), seeds.child("within", int(cluster)))
            searches[int(cluster)] = branch
            while branch.sides:  # the larger side stays with the rest of the group
                (branch, side), evidence = branch.sides, branch.evidence
                places = np.flatnonzero(is_own)[side.all_members()]
                # Rows that lie among another cluster's are misplaced, and no group of their own.
                if (
                    _support(points[places], points, is_own, np.ones(len(places), bool)).mean()
                    > 0.5
                ):
                    carved.append((side, Branch(len(places), np.sort(rows[places])), evidence))
        if not carved:
            return leaf
        left = np.setdiff1d(rows, np.concatenate([own.all_members() for _, own, _ in carved]))
        root = rest = Branch(len(left), left)
        homes = {part: own for side, own, _ in carved for part in side.walk()}
        for part in (part for found in searches.values() for part in found.walk()):
            part.fork = part.fork if part.sides else Fork(_by_hint(()), {-1: homes.get(part, rest)})
        for _, own, evidence in carved:
            root = Branch.joining(root, own, 0.0, evidence)
            root.is_default = True
        root.fork = Fork(_by_hint(searches), searches | {-1: rest})
        return self._ranked(root)

    def support(self, table: Problem, rows: Array, labels: Array, asked: Array) -> Array:
        """For each of these rows, the share of its neighbours whose label is the one `asked`."""
        if not len(rows) or self.first_space is None:
            return np.zeros(len(rows))
        shared = self.first_space, self._first_points, labels[table.sketch_rows]
        return table.over_rows("Checking", _support_of_part, shared, asked, rows=rows).by_row[0]


def _by_hint(clusters: Iterable[int]) -> Rule:
    return partial(_hint_if_among, list(clusters))


def _hint_if_among(clusters: list[int], rows: View, hints: Array) -> tuple[Array, float]:
    return np.where(np.isin(hints, clusters), hints, -1), 1.0


def _support_of_part(shared: tuple[Space, Array, Array], part: Problem, asked: Array) -> Summary:
    space, points, labels = shared
    return Summary((_support(space.place(part.levelled.matrix), points, labels, asked),))


def _support(points: Array, among: Array, labels: Array, asked: Array) -> Array:
    weights, places = (own[:, 1:] for own in votes(points, among))
    return np.average(labels[places] == asked[:, None], axis=1, weights=weights)
