"""The top of a table's tree: distinct groups, each of which is embedded again and searched."""

import numpy as np
from scipy.cluster.hierarchy import linkage

from nac_graph._types import Array, Rng
from nac_graph.clustering.neighbours import at_most, centres
from nac_graph.clustering.space import WIDTH, Space
from nac_graph.fitting.batches import is_shared
from nac_graph.hierarchy.branches import Branch, Fork, labels_of
from nac_graph.hierarchy.deviances import Deviances
from nac_graph.hierarchy.evidence import CONFOUNDED, DISTINCT, Evidence
from nac_graph.hierarchy.groups import (
    FEWEST_ROWS,
    Gap,
    Groups,
    Origins,
    find_groups,
    judge,
    scores_between,
)
from nac_graph.hierarchy.voters import Voters, sureness
from nac_graph.inputs.view import View
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_MOST_ROWS = 20_000  # of a branch are searched, since finding neighbours takes quadratic time
_ROUGH_LEVEL = 0.05
_STRAY_BELOW = 0.5  # confidence; such a row gets a label, but no say in the next search


def searchable(rows: Array, confidence: Array, rng: Rng) -> Array:
    """The rows that a search looks at."""
    return at_most(rows[confidence[rows] >= _STRAY_BELOW], _MOST_ROWS, rng)


def rough_groups(view: View, seeds: Seeds) -> Array:
    """The groups of one search, within which to measure the batches' factors."""
    search = DistinctSearch(view, _ROUGH_LEVEL, most_searches=1)
    leaves = search.branch(np.arange(view.n_items), seeds).walk()
    return labels_of([branch for branch in leaves if not branch.sides], view.n_items)


class DistinctSearch:
    """`confidence` is the product, down the tree, of each row's chance of being where it is."""

    def __init__(self, view: View, alpha: float, most_searches: float = np.inf) -> None:
        self._view, self._alpha, self._searches_left = view, alpha, most_searches
        self.confidence = np.ones(view.n_items)
        self.first_space: Space | None = None
        self._first_points = np.empty((0, 0))

    def branch(
        self, rows: Array, seeds: Seeds, remoteness: float = 0.0, workers: Workers | None = None
    ) -> Branch:
        """The tree of these rows' groups. `remoteness` is as in `find_groups`."""
        rng, leaf = seeds.rng("search"), Branch(len(rows), rows)
        searched = searchable(rows, self.confidence, rng)
        if len(searched) < FEWEST_ROWS or not self._searches_left:
            return leaf
        self._searches_left -= 1
        view = self._view.take(searched)
        if np.count_nonzero(view.column_totals) < 2:  # all rows then have the same shares
            return leaf
        space = Space(view, WIDTH, rng)
        blurred = space.blurred(rng)
        is_whole = len(searched) == len(rows)
        points = space.points if is_whole else space.place(self._view.take(rows).matrix)
        if not len(self._first_points):
            self.first_space, self._first_points = space, points
        groups = self._groups(searched, blurred, remoteness, rng)
        if not groups.owners.any():
            return self._without_a_gap(leaf, points, seeds)
        voters, is_astray, vote = _voters(view, space, groups.labels, rng)
        labels, chances = sureness(
            *(vote if is_whole and not is_astray.any() else voters.vote(points))
        )
        self.confidence[rows] *= chances
        self.confidence[searched[is_astray]] = 0
        if len(kept := np.unique(labels).tolist()) == 1:
            return leaf
        tasks = []
        for own in kept:
            is_own = labels == own
            apart = np.linalg.norm(points[~is_own] - points[is_own].mean(axis=0), axis=1).mean()
            tasks.append((rows[is_own], seeds.child(own), max(apart, remoteness)))
        parts = dict(
            zip(kept, (workers or Workers()).in_threads(self.branch, tasks, "Groups"), strict=True)
        )
        root = _join(parts, groups, blurred, Origins.of(view), self._alpha, rng)
        root.fork = Fork(voters.fewer(seeds.rng("voters")), parts)
        return self._ranked(root)

    def _groups(self, rows: Array, points: Array, remoteness: float, rng: Rng) -> Groups:
        return find_groups(points, Origins.of(self._view)[rows], self._alpha, remoteness, rng)

    def _without_a_gap(self, leaf: Branch, points: Array, seeds: Seeds) -> Branch:
        return leaf

    def _ranked(self, root: Branch) -> Branch:
        """Each search has a scale of its own, so all splits are ranked on that of the first."""
        for branch in root.walk():
            if branch.sides and not branch.closeness:
                sides = [self._first_points[own.all_members()].mean(axis=0) for own in branch.sides]
                branch.closeness = -float(np.linalg.norm(sides[0] - sides[1]))
        return root


def _voters(
    view: View, space: Space, labels: Array, rng: Rng
) -> tuple[Voters, Array, tuple[Array, Array, Array]]:
    """Groups that are mostly doublets or outliers are dissolved.

    It also says which rows they had, and how the vote went before that.
    """
    voters = Voters(view, space, labels, rng)
    vote = voters.vote(space.points)
    is_stray = (vote[2] > 0.5) | Deviances.of(view, labels).is_astray
    sizes = np.bincount(labels)
    is_dissolved = (np.bincount(labels, is_stray) > sizes / 2) & (sizes < sizes.max())
    if is_dissolved.any():
        voters = Voters(view, space, np.where(is_dissolved[labels], -1, labels), rng)
    return voters, is_dissolved[labels], vote


def _weakest(across: list[Gap], whole: Gap, alpha: float) -> Gap:
    """A split is as strong as the weakest gap across it, of those that batch cannot explain."""
    sure = [gap for gap in across if not gap.is_confounded]
    if not sure and not whole.is_confounded and whole.valley.pvalue <= alpha:
        return whole
    return max(sure or across or [whole])


def _join(
    parts: dict[int, Branch],
    groups: Groups,
    points: Array,
    origins: Origins,
    alpha: float,
    rng: Rng,
) -> Branch:
    """By average linkage. `parts` are by group."""
    middles = centres(points, groups.labels, int(groups.owners.max()) + 1)[list(parts)]
    held, branches = [{own} for own in parts], list(parts.values())
    for one, other, *_ in linkage(middles, "average"):
        first, second = held[int(one)], held[int(other)]
        sides = np.isin(groups.owners, list(first)), np.isin(groups.owners, list(second))
        rows, scores, is_second = scores_between(points, groups.pieces, sides, rng)
        across = [gap for pair, gap in groups.gaps.items() if first & {*pair} and second & {*pair}]
        gap = _weakest(across, judge(scores, is_second, origins[rows], alpha), alpha)
        is_sure = not gap.is_confounded and is_shared(is_second, origins.batches[rows])
        verdict, valley = DISTINCT if is_sure else CONFOUNDED, gap.valley
        evidence = Evidence.of(verdict, valley.pvalue, valley.depth, scores, is_second)
        branches.append(Branch.joining(branches[int(one)], branches[int(other)], 0.0, evidence))
        branches[-1].is_default = True
        held.append(first | second)
    return branches[-1]
