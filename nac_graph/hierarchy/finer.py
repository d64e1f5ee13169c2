"""Below a table's distinct groups: what goes with batch, and then gradients."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nac_graph._types import Array, Rng
from nac_graph.clustering.neighbours import centres
from nac_graph.clustering.space import Space
from nac_graph.fit_tests.gap import find_valley, held_out_scores
from nac_graph.fit_tests.gradient import agreement_pvalue
from nac_graph.fitting.batches import ENOUGH, tally_by_batch
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.distinct import searchable
from nac_graph.hierarchy.evidence import CONFOUNDED, GRADIENT, Evidence
from nac_graph.hierarchy.groups import FEWEST_ROWS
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
            self._slice(part, 1, 0.0, seeds.child(number))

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
        if (valley := find_valley(scores, is_second[batches])).pvalue <= self._alpha:
            found = Evidence.of(CONFOUNDED, valley.pvalue, valley.depth, scores, is_second[batches])
            _split(group, np.isin(problem.row_batches[rows], used[is_second]), 0, found)

    def _is_vouched_for(self, label: int) -> bool:
        """Whether other groups link this one's batches, and so show what those do to any group."""
        others = sparse.csr_array(np.delete(self._is_held, label, axis=1).astype(np.int32))
        linked = connected_components(others @ others.T)[1]
        return len(np.unique(linked[self._is_held[:, label]])) <= 1

    def _slice(self, branch: Branch, generation: int, least: float, seeds: Seeds) -> None:
        """Halve it along its main axis, if held-out rows vary along that axis too.

        A branch gets its share of the level by size, and its p-value is at `least` its parent's.
        """
        view, rows, rng = self._problem.levelled, branch.all_members(), seeds.rng("gradient")
        searched = rng.permutation(searchable(rows, self._confidence, rng))
        if generation > _MOST_HALVINGS or len(searched) < FEWEST_ROWS:
            branch.pvalue = np.nan
            return
        seen, held_out = (view.take(np.sort(half)) for half in np.array_split(searched, 2))
        space = Space(seen, _WIDTH, rng)
        pvalue = agreement_pvalue(held_out, space.first_axis, seen.column_totals)
        branch.pvalue = pvalue = float(np.clip(pvalue * view.n_items / branch.size, least, 1))
        if pvalue > self._alpha:
            return
        places = space.place(view.take(rows).matrix)[:, 0]
        scores = places[rows.searchsorted(searched[seen.n_items :])]
        middle = scores.mean()
        depth = find_valley(scores - middle, scores > middle).depth
        found = Evidence.of(GRADIENT, pvalue, depth, scores - middle, scores > middle)
        _split(branch, places > middle, generation, found)
        for number, side in enumerate(branch.sides):
            self._slice(side, generation + 1, pvalue, seeds.child(number))


def _split(branch: Branch, is_second: Array, generation: int, evidence: Evidence) -> None:
    if is_second.any() and not is_second.all():
        first, second = (branch.all_members()[own] for own in (~is_second, is_second))
        sides = Branch(len(first), first), Branch(len(second), second)
        branch.graft(Branch.joining(*sides, generation, evidence))
