"""The top of a table's tree: the groups that gaps part.

The rows are embedded, and agglomerated into groups. Every row is then labelled by its neighbours,
and each group is embedded again and searched in the same way.
"""

from functools import cached_property
from itertools import product

import numpy as np
from scipy.cluster.hierarchy import linkage

from nac_graph._types import Array, Rng
from nac_graph.clustering.tables.nearest import centroids, squared_distances
from nac_graph.clustering.tables.pca import N_COMPONENTS, PcaEmbedding
from nac_graph.data import DataMatrix
from nac_graph.fitting.batches import FEWEST_IN_A_BATCH, cross_tabulate
from nac_graph.hierarchy.branches import Branch, Router, labels_of
from nac_graph.hierarchy.tables.agglomeration import Agglomeration, agglomerate
from nac_graph.hierarchy.tables.classifier import NeighbourClassifier, Votes
from nac_graph.hierarchy.tables.outliers import Deviances
from nac_graph.hierarchy.tables.stability import stabilities_between
from nac_graph.hierarchy.tree import DEFAULT_LEVEL
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers
from nac_graph.split_tests.evidence import CONFOUNDED, DISTINCT, Evidence, Histogram
from nac_graph.split_tests.tables.gap import FEWEST_ROWS, gap_test, held_out_scores
from nac_graph.split_tests.tables.separation import WeightedPoints

STRAY_BELOW = 0.5  # confidence; such a row is a doublet, an outlier or between groups
_MOST_ROWS = 20_000  # of a branch are searched, since finding neighbours takes quadratic time


def searchable(data: DataMatrix, rows: Array, confidence: Array, rng: Rng) -> Array:
    """Those of these rows that a search looks at. A stray or a copy gets a label, but no say.

    A held-out row would otherwise meet its own copy among the training rows.
    """
    rows = rows[(confidence[rows] >= STRAY_BELOW) & ~data.is_copy[rows]]
    return rows if len(rows) <= _MOST_ROWS else np.sort(rng.choice(rows, _MOST_ROWS, replace=False))


def rough_groups(data: DataMatrix, seeds: Seeds) -> Array:
    """The groups of one search, within which to measure the batch factors."""
    search, rows = DistinctSearch(data, DEFAULT_LEVEL, max_searches=1), np.arange(data.n_items)
    return labels_of(search.branch(rows, seeds).leaves(), len(rows))


class DistinctSearch:
    """The recursive search.

    Attributes:
        confidence: The product, down the tree, of each row's chance of being where it is.
        first_embedding: That of all the rows, once they have been searched.
        first_points: Their points in it.
        embeddings: For each group in which no gap was found: the rows that were searched, and
            their embedding.
    """

    def __init__(self, data: DataMatrix, alpha: float, max_searches: float = np.inf) -> None:
        self.data, self._alpha, self._searches_left = data, alpha, max_searches
        self.confidence, self.first_points = np.ones(data.n_items), np.empty((0, 0))
        self.first_embedding: PcaEmbedding | None = None
        self.embeddings: dict[Branch, tuple[Array, PcaEmbedding]] = {}

    def branch(
        self, rows: Array, seeds: Seeds, isolation: float = 0.0, workers: Workers | None = None
    ) -> Branch:
        """The tree of these rows' groups. `isolation` is as in `agglomerate`."""
        rng, leaf = seeds.rng("search"), Branch.leaf(rows)
        searched = searchable(self.data, rows, self.confidence, rng)
        if len(searched) < FEWEST_ROWS or not self._searches_left:
            return leaf
        self._searches_left -= 1
        data = self.data.take(searched)
        if np.count_nonzero(data.column_totals) < 2:  # all rows then have the same shares
            return leaf
        embedding = PcaEmbedding(data, N_COMPONENTS, rng)
        jittered, is_whole = embedding.jittered(rng), len(searched) == len(rows)
        points = embedding.points if is_whole else embedding.transform(self.data.matrix[rows])
        if self.first_embedding is None:
            self.first_embedding, self.first_points = embedding, points
        found = self._agglomerate(searched, data, jittered, isolation, rng)
        if not found.groups.any():
            self.embeddings[leaf] = searched, embedding
            return self._without_a_gap(leaf, points, seeds)

        classifier = NeighbourClassifier(data, embedding, found.labels, rng)
        votes = classifier.vote(embedding.points)
        if (is_dissolved := _is_in_a_group_of_strays(data, found.labels, votes)).any():
            voting_labels = np.where(is_dissolved, -1, found.labels)
            classifier = NeighbourClassifier(data, embedding, voting_labels, rng)
        votes = votes if is_whole and not is_dissolved.any() else classifier.vote(points)
        self.confidence[rows] *= votes.confidence
        self.confidence[searched[is_dissolved]] = 0
        if len(groups := np.unique(votes.labels).tolist()) == 1:
            return leaf

        tasks = []
        for group in groups:
            is_member = votes.labels == group
            to_others = np.linalg.norm(points[~is_member] - points[is_member].mean(axis=0), axis=1)
            tasks.append((rows[is_member], seeds.child(group), max(to_others.mean(), isolation)))
        subtrees = (workers or Workers()).in_threads(self.branch, tasks, "Groups")
        by_group = dict(zip(groups, subtrees, strict=True))
        root = self._join(by_group, found, jittered, data, rng, seeds)
        root.router = Router(classifier.subsampled(seeds.rng("voters")), by_group)
        return root

    @cached_property
    def weighted_points(self) -> WeightedPoints:
        """`first_points`, once the search is over. Rows that were too few to embed all lie at 0."""
        points = self.first_points if self.first_embedding else np.zeros((self.data.n_items, 1))
        return WeightedPoints(points, self.data.sampling_weights)

    def _agglomerate(
        self, rows: Array, data: DataMatrix, points: Array, isolation: float, rng: Rng
    ) -> Agglomeration:
        return agglomerate(points, data, self._alpha, isolation, rng)

    def _without_a_gap(self, leaf: Branch, points: Array, seeds: Seeds) -> Branch:
        return leaf

    def _join(
        self,
        by_group: dict[int, Branch],
        found: Agglomeration,
        points: Array,
        data: DataMatrix,
        rng: Rng,
        seeds: Seeds,
    ) -> Branch:
        """By average linkage. A split is as strong as the weakest gap across it.

        Its stabilities are those of the two nearest groups across it.

        Gaps that batch could explain count only if there is no other, and the sides as a whole show
        none within batches.
        """
        unions, branches = [[group] for group in by_group], list(by_group.values())
        centres = centroids(points, found.labels)
        distances = squared_distances(centres, centres)
        for one, other in linkage(centres[list(by_group)], "average")[:, :2].astype(int):
            first, second = np.isin(found.groups, unions[one]), np.isin(found.groups, unions[other])
            scores = held_out_scores(points, found.pieces, first, second, rng)
            whole = gap_test(scores, data, self._alpha)
            pairs = (sorted(pair) for pair in product(unions[one], unions[other]))
            across = [found.valleys[a, b] for a, b in pairs if (a, b) in found.valleys]
            unconfounded = [valley for valley in across if not valley.is_confounded]
            if not unconfounded and not whole.is_confounded and whole.pvalue <= self._alpha:
                unconfounded = [whole]
            valley = max(unconfounded or across or [whole])
            by_batch = cross_tabulate(scores.is_second, data.row_batches[scores.rows], 2)
            enough = min(FEWEST_IN_A_BATCH, *by_batch.sum(axis=0))
            share_batches = by_batch.min(axis=1).sum() >= enough
            verdict = DISTINCT if share_batches and not valley.is_confounded else CONFOUNDED
            histogram = Histogram.of(scores.values, scores.is_second)
            nearest = min(product(unions[one], unions[other]), key=distances.__getitem__)
            here, there = (points[found.labels == group] for group in nearest)
            stabilities = stabilities_between(here, there, seeds.rng("stability", len(unions)))
            evidence = Evidence(verdict, valley.pvalue, valley.depth, histogram, stabilities)
            branches.append(self._joining(branches[one], branches[other], evidence))
            unions.append(unions[one] + unions[other])
        return branches[-1]

    def _joining(self, first: Branch, second: Branch, evidence: Evidence | None) -> Branch:
        """Each search has a scale of its own, so all splits are ranked on that of the first."""
        means = [self.first_points[side.all_members()].mean(axis=0) for side in (first, second)]
        return Branch.joining(first, second, -float(np.linalg.norm(means[0] - means[1])), evidence)


def _is_in_a_group_of_strays(data: DataMatrix, labels: Array, votes: Votes) -> Array:
    """For each row, whether its group is mostly doublets and outliers, and is not the largest."""
    is_stray = (votes.doublet_chances > 0.5) | Deviances.of(data, labels).is_stray
    sizes = np.bincount(labels)
    return ((np.bincount(labels, is_stray) > sizes / 2) & (sizes < sizes.max()))[labels]
