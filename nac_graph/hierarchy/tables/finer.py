"""Below a table's default cut: what goes with batch, and then the clusters within each group."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nac_graph._types import Array, Rng
from nac_graph.clustering.tables.nearest import centroids
from nac_graph.clustering.tables.neighbours import edges_between
from nac_graph.clustering.tables.pca import PcaEmbedding
from nac_graph.data import DataMatrix, Dataset
from nac_graph.fitting.batches import FEWEST_IN_A_BATCH, cross_tabulate
from nac_graph.hierarchy.branches import Branch, Router
from nac_graph.hierarchy.paris import paris_tree
from nac_graph.hierarchy.tables.distinct import DistinctSearch, searchable
from nac_graph.hierarchy.tables.embedded_group import CosineClassifier, EmbeddedGroup
from nac_graph.runtime.seeds import Seeds
from nac_graph.split_tests.evidence import CONFOUNDED, GRADIENT, Evidence, Histogram
from nac_graph.split_tests.tables.gap import FEWEST_ROWS, find_valley, held_out_scores
from nac_graph.split_tests.tables.separation import discriminant_scores, valley_and_histogram

_N_COMPONENTS = 8  # in which batches are compared; only the first matter


class FinerSearch:
    """A split's `closeness` is the resolution at which modularity would make it in the whole table.

    That is the weight of the edges across it, over what the degrees of its sides lead one to
    expect. A split by batch has 0.
    """

    def __init__(
        self, dataset: Dataset, labels: Array, search: DistinctSearch, alpha: float
    ) -> None:
        self._dataset, self._search, self._alpha = dataset, search, alpha
        by_batch = cross_tabulate(labels, dataset.row_batches, int(labels.max()) + 1)
        self._is_in_batch = by_batch >= FEWEST_IN_A_BATCH

    def split(self, leaf: Branch, label: int, group: EmbeddedGroup | None, seeds: Seeds) -> None:
        """`group` is the leaf's own, if it has been embedded already."""
        self._split_by_batch(leaf, label, seeds.rng("batches"))
        for number, part in enumerate(leaf.sides or [leaf]):
            if group is None or leaf.sides:
                group = EmbeddedGroup.of(part, self._search, seeds.child(number))
            part.pvalue = np.nan
            if group is not None:
                self._cluster(part, group)

    def _split_by_batch(self, group: Branch, label: int, rng: Rng) -> None:
        """Show a gap between a group's batches that the other groups do not account for."""
        dataset, rows = self._dataset, group.all_members()
        searched = searchable(self._search.data, rows, self._search.confidence, rng)
        used, batches = np.unique(dataset.row_batches[searched], return_inverse=True)
        if len(searched) < FEWEST_ROWS or len(used) < 2:
            return
        data = (dataset.corrected if self._has_controls(label) else dataset).take(searched)
        points = PcaEmbedding(DataMatrix(data.matrix, data.kind), _N_COMPONENTS, rng).jittered(rng)
        centres = centroids(points, batches) - points.mean(axis=0)
        main_axis = np.linalg.svd(centres * np.sqrt(np.bincount(batches))[:, None]).Vh[0]
        is_second = centres @ main_axis > 0
        _, scores, sides = held_out_scores(points, batches, ~is_second, is_second, rng)
        if (valley := find_valley(scores, sides, data.sampling_weights)).pvalue <= self._alpha:
            evidence = Evidence(
                CONFOUNDED, valley.pvalue, valley.depth, Histogram.of(scores, sides)
            )
            by_row = np.isin(dataset.row_batches[rows], used[is_second])
            first, second = Branch.leaf(rows[~by_row]), Branch.leaf(rows[by_row])
            group.graft(Branch.joining(first, second, 0.0, evidence))
            group.router = Router(partial(_by_batch, used[is_second]), {0: first, 1: second})

    def _has_controls(self, label: int) -> bool:
        """Whether other groups link this one's batches, and so show what those do to any group."""
        others = sparse.csr_array(np.delete(self._is_in_batch, label, axis=1).astype(np.int32))
        linked = connected_components(others @ others.T)[1]
        return len(np.unique(linked[self._is_in_batch[:, label]])) <= 1

    def _cluster(self, leaf: Branch, group: EmbeddedGroup) -> None:
        """Join the group's pieces into a tree, and keep its splits while the gradient test rejects.

        A branch's p-value is at least its parent's.
        """
        leaf.pvalue = group.gradient_test.pvalue(group.members)
        if not leaf.pvalue <= self._alpha:
            return
        pieces, of_members = group.pieces, group.votes(group.pieces).argmax(axis=1)
        present = np.unique(of_members)
        parts = [Branch.leaf(group.members[of_members == piece]) for piece in present]
        edges = edges_between(group.graph, pieces)[np.ix_(present, present)]
        leaf.graft(paris_tree(parts, edges))
        piece_of = dict(zip(parts, present.tolist(), strict=True))
        all_edges = edges.sum() * self._dataset.n_rows / leaf.size
        targets, waiting = dict[int, Branch](), [leaf]
        for branch in waiting:
            sides = [[piece_of[end] for end in side.leaves()] for side in branch.sides]
            if not (sides and branch.pvalue <= self._alpha):
                targets |= {piece_of.get(end, present[0]): branch for end in branch.leaves()}
                branch.prune()
                continue
            first, second = (np.isin(pieces, side) for side in sides)
            scores = discriminant_scores(group.points, first, second, group.seeds.rng("folds"))
            branch.evidence = Evidence(GRADIENT, branch.pvalue, *valley_and_histogram(scores))
            branch.closeness *= all_edges
            for side in branch.sides:
                pvalue = group.gradient_test.pvalue(side.all_members())
                side.pvalue = float(np.maximum(pvalue, branch.pvalue))
            waiting += branch.sides
        if leaf.sides:
            leaf.router = Router(partial(_by_piece, group.classifier(pieces)), targets)


def _by_batch(second: Array, rows: DataMatrix, hints: Array) -> tuple[Array, float]:
    return np.isin(rows.row_batches, second), 1.0


def _by_piece(classify: CosineClassifier, rows: DataMatrix, hints: Array) -> tuple[Array, float]:
    """Doubt between pieces is none about a row's place in the default cut."""
    return classify(rows, hints)[0], 1.0
