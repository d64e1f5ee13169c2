"""Below a table's distinct groups: what goes with batch, and then gradients."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nac_graph._types import Array, Rng
from nac_graph.clustering.neighbours import centres
from nac_graph.clustering.space import Space
from nac_graph.fit_tests.gap import find_valley, held_out_scores
from nac_graph.fit_tests.gradient import agreement_pvalue
from nac_graph.fitting.batches import ENOUGH, tally_by_batch
from nac_graph.hierarchy.branches import Branch, Fork, Rule
from nac_graph.hierarchy.distinct import searchable
from nac_graph.hierarchy.evidence import CONFOUNDED, GRADIENT, Evidence
from nac_graph.hierarchy.groups import FEWEST_ROWS, Origins
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View
from nac_graph.runtime.seeds import Seeds

_WIDTH = 8  # only the first axes matter here
_MOST_HALVINGS = 3  # a continuum could be sliced for ever


class FinerSearch:
    """A split's `closeness` is its generation, so that each generation makes a level."""

    def __init__(self, problem: Problem, labels: Array, confidence: Array, alpha: float) -> None:
        self._problem, self._confidence, self._alpha = problem, confidence, alpha
        self._is_held = tally_by_batch(labels, problem.row_batches, int(labels.max()) + 1) >= ENOUGH

    def refine(self, group: Branch, label: int, seeds: Seeds) -> None:
        if self._problem.batches is not None:
            self._part_batches(group, label, seeds.rng("batches"))
        for number, part in enumerate(group.sides or [group]):
            self._slice_all(part, seeds.rng(number))

    def _part_batches(self, group: Branch, label: int, rng: Rng) -> None:
        """Show a gap between a group's batches that the other groups do not account for."""
        problem, rows = self._problem, group.all_members()
        searched = searchable(rows, self._confidence, rng)
        used, batches = np.unique(problem.row_batches[searched], return_inverse=True)
        if len(searched) < FEWEST_ROWS or len(used) < 2:
            return
        counts = problem.levelled if self._is_vouched_for(label) else problem
        points = Space(View(counts.take(searched).matrix, problem.kind), _WIDTH, rng).blurred(rng)
        middles = centres(points, batches, len(used)) - points.mean(axis=0)
        is_second = (
            middles @ np.linalg.svd(middles * np.sqrt(np.bincount(batches))[:, None])[2][0] > 0
        )
        scores = held_out_scores(points, batches, is_second, rng)
        valley = find_valley(scores, is_second[batches], Origins.of(problem)[searched].weights)
        if valley.pvalue <= self._alpha:
            found = Evidence.of(CONFOUNDED, valley.pvalue, valley.depth, scores, is_second[batches])
            rule = _ByBatch(used[is_second])
            _split(group, np.isin(problem.row_batches[rows], rule.second), 0, found, rule)

    def _is_vouched_for(self, label: int) -> bool:
        """Whether other groups link this one's batches, and so show what those do to any group."""
        others = sparse.csr_array(np.delete(self._is_held, label, axis=1).astype(np.int32))
        linked = connected_components(others @ others.T)[1]
        return len(np.unique(linked[self._is_held[:, label]])) <= 1

    def _slice_all(self, part: Branch, rng: Rng) -> None:
        view, rows = self._problem.levelled, part.all_members()
        searched = rng.permutation(searchable(_even(rows, view, rng), self._confidence, rng))
        if len(searched) < FEWEST_ROWS:
            part.pvalue = np.nan
            return
        _Slicer(view, rows, searched, self._alpha, rng).halve(part, 1, 0.0)


class _Slicer:
    """The first half of the `searched` rows shows the directions, and the second tests them."""

    def __init__(self, view: View, rows: Array, searched: Array, alpha: float, rng: Rng) -> None:
        self._view, self._rows, self._alpha = view, rows, alpha
        self._halves = [np.sort(half) for half in np.array_split(searched, 2)]
        self._seen = view.take(self._halves[0])
        self._space = Space(self._seen, _WIDTH, rng)
        self._points = self._space.place(view.take(rows).matrix)

    def halve(self, branch: Branch, generation: int, least: float) -> None:
        """Along its main direction, if held-out rows vary along it too.

        It gets its share of the level by size, and its p-value is at `least` its parent's.
        """
        view, seen, space, members = self._view, self._seen, self._space, branch.all_members()
        is_seen, is_tested = (np.isin(half, members) for half in self._halves)
        if generation > _MOST_HALVINGS or min(is_seen.sum(), is_tested.sum()) < FEWEST_ROWS // 2:
            branch.pvalue = np.nan
            return
        tested, direction = (
            self._halves[1][is_tested],
            space.main_direction(is_seen, seen.row_batches[is_seen]),
        )
        pvalue = agreement_pvalue(view.take(tested), space.by_column(direction), seen.column_totals)
        branch.pvalue = pvalue = float(np.clip(pvalue * view.n_items / branch.size, least, 1))
        if pvalue > self._alpha:
            return
        places = np.einsum("ij,j", self._points, direction)
        scores = places[self._rows.searchsorted(tested)]
        scores -= (middle := scores.mean())
        found = Evidence.of(
            GRADIENT, pvalue, find_valley(scores, scores > 0).depth, scores, scores > 0
        )
        is_second = places[self._rows.searchsorted(members)] > middle
        _split(branch, is_second, generation, found, _Along(space, direction, middle))
        for side in branch.sides:
            self.halve(side, generation + 1, pvalue)


def _even(rows: Array, view: View, rng: Rng) -> Array:
    """Some of a sketch's rows, among which the odd ones are hardly commoner than in the table."""
    if view.stands_for is None:
        return rows
    weights = view.stands_for[rows]
    return rows[rng.random(len(rows)) < weights / np.quantile(weights, 0.9)]


@dataclass(frozen=True, eq=False)
class _ByBatch:
    second: Array

    def __call__(self, rows: View, hints: Array) -> tuple[Array, float]:
        return np.isin(rows.row_batches, self.second), 1.0


@dataclass(frozen=True, eq=False)
class _Along:
    space: Space
    direction: Array
    middle: float

    def __call__(self, rows: View, hints: Array) -> tuple[Array, float]:
        places = np.einsum("ij,j", self.space.place(rows.matrix), self.direction)
        return places > self.middle, 1.0


def _split(
    branch: Branch, is_second: Array, generation: int, evidence: Evidence, rule: Rule
) -> None:
    if is_second.any() and not is_second.all():
        first, second = (branch.all_members()[own] for own in (~is_second, is_second))
        sides = Branch(len(first), first), Branch(len(second), second)
        branch.graft(Branch.joining(*sides, generation, evidence))
        branch.fork = Fork(rule, dict(enumerate(sides)))
