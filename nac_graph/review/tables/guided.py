"""The search for a table's groups, which tries a user's clusters where it finds no gap itself."""

from dataclasses import replace
from functools import partial

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import common_refinement, parents_of
from nac_graph.clustering.tables.pca import PcaEmbedding
from nac_graph.data import DataMatrix, Dataset
from nac_graph.hierarchy.branches import Branch, Router
from nac_graph.hierarchy.tables.agglomeration import Agglomeration
from nac_graph.hierarchy.tables.classifier import neighbour_share
from nac_graph.hierarchy.tables.distinct import DistinctSearch
from nac_graph.runtime.passes import Summary
from nac_graph.runtime.seeds import Seeds
from nac_graph.split_tests.tables.gap import FEWEST_ROWS, N_FOLDS, gap_test, held_out_scores

FEWEST_IN_A_PART = FEWEST_ROWS // 2


class GuidedSearch(DistinctSearch):
    _NEARLY_ALL = 0.9  # of a group's rows; a search among them would only repeat the group's

    def __init__(self, data: DataMatrix, alpha: float, given: Array) -> None:
        super().__init__(data, alpha)
        self._given = given

    def _agglomerate(
        self, rows: Array, data: DataMatrix, points: Array, isolation: float, rng: Rng
    ) -> Agglomeration:
        """If that finds one group, test each cluster against the rest, with Bonferroni's rule."""
        found, given = super()._agglomerate(rows, data, points, isolation, rng), self._given[rows]
        sizes = np.bincount(given)
        testable = np.flatnonzero(np.minimum(sizes, len(rows) - sizes) >= FEWEST_IN_A_PART)
        for cluster in () if found.groups.any() else testable:
            pieces = common_refinement(found.pieces, is_member := given == cluster)
            sides, piece_sizes = parents_of(pieces, is_member), np.bincount(pieces)
            # A piece needs a row for each fold, unless its side has none so large.
            least = np.minimum(N_FOLDS, [piece_sizes[sides == side].max() for side in (0, 1)])
            first, second = ((sides == side) & (piece_sizes >= least[side]) for side in (0, 1))
            scores = held_out_scores(points, pieces, first, second, rng)
            valley = gap_test(scores, data, self._alpha)
            pvalue = 1.0 if valley.is_confounded else min(valley.pvalue * len(testable), 1.0)
            if pvalue <= self._alpha:
                return Agglomeration(pieces, sides, {(0, 1): replace(valley, pvalue=pvalue)})
        return found

    def _without_a_gap(self, leaf: Branch, points: Array, seeds: Seeds) -> Branch:
        """Two types may touch a third and not each other, so each cluster is searched alone.

        It gets its share of the level by size. At each split the larger side stays with the rest of
        the group, and the smaller becomes a group of its own.
        """
        rows, subtrees, split_off = leaf.all_members(), {}, []
        sizes = np.bincount(given := self._given[rows])
        is_searched = (sizes >= FEWEST_ROWS) & (sizes < self._NEARLY_ALL * len(rows))
        for cluster in np.flatnonzero(is_searched):
            is_member, level = given == cluster, self._alpha * sizes[cluster] / len(rows)
            search = DistinctSearch(self.data.take(rows[is_member]), level)
            # Among fewer rows, copies might not be recognised, so they go in as strays.
            search.confidence = (self.confidence * ~self.data.is_copy)[rows[is_member]]
            branch = search.branch(np.arange(sizes[cluster]), seeds.child("within", int(cluster)))
            subtrees[int(cluster)] = branch
            while branch.sides:
                (branch, smaller), evidence = branch.sides, branch.evidence
                members = np.flatnonzero(is_member)[smaller.all_members()]
                # Rows that lie among another cluster's are misplaced, and no group of their own.
                at_home = neighbour_share(points[members], points, is_member, is_member[members])
                if at_home.mean() > 0.5:
                    split_off.append((smaller, Branch.leaf(np.sort(rows[members])), evidence))
        if not split_off:
            return leaf
        taken = np.concatenate([group.all_members() for _, group, _ in split_off])
        root = rest = Branch.leaf(np.setdiff1d(rows, taken))
        for _, group, evidence in split_off:
            root = self._joining(root, group, evidence)
        # Other rows go down their own cluster's subtree, and from its leaves on to the groups.
        targets = {end: group for smaller, group, _ in split_off for end in smaller.leaves()}
        for end in (end for subtree in subtrees.values() for end in subtree.leaves()):
            end.router = Router(partial(_hint_if_among, []), {-1: targets.get(end, rest)})
        root.router = Router(partial(_hint_if_among, list(subtrees)), subtrees | {-1: rest})
        return root

    def support(self, table: Dataset, rows: Array, labels: Array, asked: Array) -> Array:
        """For each of these rows, the share of its neighbours whose label is the one `asked`."""
        if not len(rows) or self.first_embedding is None:
            return np.zeros(len(rows))
        shared = self.first_embedding, self.first_points, labels[table.sketch_rows]
        return table.over_rows("Checking", _support_in_chunk, shared, asked, rows=rows).by_row[0]


def _hint_if_among(clusters: list[int], rows: DataMatrix, hints: Array) -> tuple[Array, float]:
    return np.where(np.isin(hints, clusters), hints, -1), 1.0


def _support_in_chunk(
    shared: tuple[PcaEmbedding, Array, Array], chunk: Dataset, asked: Array
) -> Summary:
    embedding, points, labels = shared
    chunk_points = embedding.transform(chunk.corrected.matrix)
    return Summary((neighbour_share(chunk_points, points, labels, asked),))
