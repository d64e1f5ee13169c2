"""The review of a table's clusters.

They are laid over the groups that gaps part, which says what to split. Those that share a group are
then reviewed pair by pair (`pairs.py`), which says what to merge.
"""

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Dataset
from nac_graph.hierarchy.branches import Branch
from nac_graph.hierarchy.tables.distinct import STRAY_BELOW, DistinctSearch
from nac_graph.hierarchy.tables.embedded_group import CosineClassifier, EmbeddedGroup
from nac_graph.hierarchy.tables.search import GapSearch
from nac_graph.hierarchy.tables.touching import TouchingSearch
from nac_graph.review.borders import InnerBorder, Review, review_of
from nac_graph.review.parts import Parts, find_parts
from nac_graph.review.tables.guided import FEWEST_IN_A_PART, GuidedSearch
from nac_graph.review.tables.pairs import PairReview, PairSearch
from nac_graph.runtime.passes import Summary
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers
from nac_graph.split_tests.evidence import UNTESTED, Evidence
from nac_graph.split_tests.tables.spacing import FEWEST_ON_A_SIDE


def review_table(
    table: Dataset, given: Array, alpha: float, seeds: Seeds, workers: Workers
) -> Review:
    search, sketch_rows = GapSearch(table, alpha, seeds, workers, given), table.sketch_rows
    search.distinct = guided = GuidedSearch(table.sketch.corrected, alpha, given[sketch_rows])
    tree = search.grow()
    (default, confirmed), is_sure = tree.communities(), tree.confidence >= STRAY_BELOW
    parts = find_parts(given, default, confirmed, is_sure, ~is_sure, FEWEST_IN_A_PART)
    is_at_home = default == parts.first_leaves[parts.of_nodes]
    by_row = np.where(is_at_home, parts.of_nodes, -1)[sketch_rows]
    group_by_row, tasks = np.append(parts.groups, -1)[by_row], []
    for group in np.flatnonzero(np.bincount(parts.groups) > 1).tolist():
        of_group = np.where(group_by_row == group, by_row, -1)
        tasks.append((guided, of_group, alpha, seeds.child("pairs", group)))
    reviews = [found for found in workers.in_threads(_review_group, tasks, "Borders") if found]
    order, inner, by_part = _in_order(parts, reviews)
    parts = parts.regrouped(order, [border.is_merged for border in inner])

    likeliest = np.where(is_at_home | ~is_sure, parts.mended, parts.groups_at(default))
    confidence, is_voted_on = tree.confidence.copy(), np.zeros(len(given), bool)
    for reviewed, (_, _, classifier) in reviews:
        if classifier is None:
            continue
        # Among groups that touch, a row's neighbours say which it is likeliest in.
        places = np.argsort(order)[reviewed]
        groups, is_here = parts.groups[places], is_sure & (default == parts.first_leaves[places[0]])
        is_candidate = np.isin(parts.destinations, groups[classifier.labels])
        rows = np.flatnonzero(is_here & (is_candidate | ~is_at_home))
        job = _vote_in_chunk, (classifier, groups), parts.destinations[rows]
        likeliest[rows], shares = table.over_rows("Checking", *job, rows=rows).by_row
        confidence[rows] *= np.where(is_candidate[rows], shares, 1)
        is_voted_on[rows] = is_candidate[rows]
    misplaced = np.flatnonzero((likeliest != parts.destinations) & ~is_voted_on)
    support = guided.support(table, misplaced, likeliest, parts.destinations[misplaced])
    confidence[misplaced] = np.minimum(support, 1 - confidence[misplaced])
    return review_of(parts, tree, inner, by_part, likeliest, confidence)


def _review_group(
    search: DistinctSearch, parts: Array, alpha: float, seeds: Seeds
) -> tuple[Array, PairReview] | None:
    """Which parts were reviewed, and how. `parts` has each sketch row's, or -1 if elsewhere."""
    leaf = Branch.leaf(np.flatnonzero(parts >= 0))
    if (group := EmbeddedGroup.of(leaf, search, seeds, 2 * FEWEST_ON_A_SIDE)) is None:
        return None
    reviewed, clusters = np.unique(parts[group.rows], return_inverse=True)
    return reviewed, PairSearch(
        TouchingSearch(group, search.weighted_points, alpha), clusters, alpha
    ).review()


def _in_order(
    parts: Parts, reviews: list[tuple[Array, PairReview]]
) -> tuple[Array, list[InnerBorder], list[Evidence | None]]:
    """The parts in the order of their trees; and for each, the border before it and its evidence.

    Of those that share a group, any that was not reviewed comes last, and is untested.
    """
    n, is_sharing = len(parts.groups), np.bincount(parts.groups)[parts.groups] > 1
    ranks, inner = np.full(n, n), [InnerBorder(Evidence(UNTESTED))] * n
    by_part = [Evidence(UNTESTED) if shares else None for shares in is_sharing]
    for reviewed, found in reviews:
        ranks[reviewed[found.root.all_members()]] = np.arange(len(reviewed))
        for part, evidence in zip(reviewed, found.by_cluster, strict=True):
            by_part[part] = evidence
        for depth, branch in enumerate(found.root.walk(), 1):
            if branch.evidence is not None:
                first_after = reviewed[branch.sides[1].all_members()[0]]
                inner[first_after] = InnerBorder(branch.evidence, not branch.is_default, depth)
    order = np.lexsort((ranks, parts.groups))
    return order, [inner[part] for part in order], [by_part[part] for part in order]


def _vote_in_chunk(shared: tuple[CosineClassifier, Array], chunk: Dataset, asked: Array) -> Summary:
    """The group that most of each row's neighbours are in, and their share for the one `asked`."""
    classifier, groups = shared
    shares = classifier.shares(classifier.embedding.transform(chunk.corrected.matrix))
    is_asked = groups[: shares.shape[1]] == asked[:, None]
    return Summary((groups[shares.argmax(axis=1)], (shares * is_asked).sum(axis=1)))
