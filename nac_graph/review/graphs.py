"""The review of a graph's clusters."""

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.graphs.full_block_model import FullBlockModel
from nac_graph.clustering.labels import commonest, renumbered
from nac_graph.data import Dataset
from nac_graph.hierarchy.graphs.gibbs import posterior_labels
from nac_graph.hierarchy.graphs.search import GraphSearch
from nac_graph.hierarchy.graphs.stability import Matches
from nac_graph.hierarchy.graphs.verdicts import community_verdicts
from nac_graph.hierarchy.tree import Tree
from nac_graph.review.borders import SLIGHT, UNPLACED, InnerBorder, Review, review_of
from nac_graph.review.linking import Mergers
from nac_graph.review.parts import Parts, find_parts
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers
from nac_graph.split_tests.evidence import DISTINCT, GRADIENT, SAME, UNTESTED, Evidence

_FEWEST_NODES = 5  # in a part; fewer are too few to test
_SURE = 0.9  # confidence; the tree's own mistakes are then too few to split a cluster


def review_graph(
    dataset: Dataset, given: Array, alpha: float, seeds: Seeds, workers: Workers
) -> Review:
    """Clusters are split along distinct borders, and merged within a community if they link alike.

    The p-value within a community is that of the test that it is one.
    """
    tree = (search := GraphSearch(dataset, alpha, seeds, workers, given)).grow()
    is_sure, is_stray = tree.confidence >= _SURE, np.zeros(len(given), bool)
    in_communities = find_parts(given, *tree.communities(), is_sure, is_stray, _FEWEST_NODES)
    is_sliced = commonest(in_communities.of_nodes, search.is_in_cloud(tree))[0].astype(bool)
    parts, is_slice = _parted_if_unlike(
        in_communities, FullBlockModel(dataset, search.model), is_sliced
    )

    dispersion, rng = search.model.dispersion, seeds.rng("review")
    posterior = posterior_labels(dataset, parts.mended, dispersion, rng, asked=parts.destinations)
    resamplings = [search.resamples]
    if parts.groups.max() > in_communities.groups.max():
        resamplings.append(search.resamples_within(tree.cuts.labels_at(tree.k)))

    def stabilities(labels: Array, n_clusters: int) -> Array:
        found, used = np.zeros(n_clusters), np.unique(labels)
        matches = (
            Matches(renumbered(labels), each, posterior.probabilities) for each in resamplings
        )
        found[used] = np.max([each.stabilities() for each in matches], axis=0)
        return found

    # A few misplaced nodes are no doubt about a cluster, so a group is judged without them.
    of_groups = stabilities(posterior.labels, parts.groups.max() + 1)
    is_kept = ~parts.is_split & ~parts.is_merged & ~parts.is_unplaced[parts.main]
    of_clusters = np.where(
        is_kept, of_groups[parts.groups[parts.main]], stabilities(given, len(is_kept))
    )
    sizes, has_structure = np.bincount(parts.mended), tree.root_pvalue <= alpha
    verdicts = community_verdicts(of_groups, sizes, np.ones(len(sizes), bool), has_structure)
    is_distinct = verdicts[parts.groups] == DISTINCT

    inner, by_part = _within_communities(parts, tree, is_slice, is_distinct)
    review = review_of(parts, tree, inner, by_part, posterior.labels, posterior.of_asked)
    if len(is_kept) == 1:
        return review
    findings = zip(
        review.by_cluster, np.bincount(given), is_kept, is_distinct[parts.main], strict=True
    )
    by_cluster = [_on_cluster(*each, alpha) for each in findings]
    return review._replace(
        by_cluster=by_cluster, stabilities=np.where(np.bincount(given) > 1, of_clusters, np.nan)
    )


def _parted_if_unlike(parts: Parts, model: FullBlockModel, is_slice: Array) -> tuple[Parts, Array]:
    """Call off the mergers of parts that link differently, unless they are slices of one cloud.

    It also gives `is_slice` in the new order of the parts.
    """
    mergers, leaders = Mergers(model, parts.of_nodes), np.arange(len(parts.groups))
    for group in np.flatnonzero(np.bincount(parts.groups) > 1):
        members = np.flatnonzero(parts.groups == group)
        leaders[members] = members[0] if is_slice[members[0]] else mergers.leaders(members)
    order = np.argsort(leaders, kind="stable")
    joins_the_last = np.diff(leaders[order], prepend=-1) == 0
    return parts.regrouped(order, joins_the_last.tolist()), is_slice[order]


def _within_communities(
    parts: Parts, tree: Tree, is_slice: Array, is_distinct: Array
) -> tuple[list[InnerBorder], list[Evidence | None]]:
    """The `inner` and `by_part` of `review_of`. The last two arguments are by part."""
    inner, by_part = list[InnerBorder](), list[Evidence | None]()
    n_placed = np.bincount(parts.first_leaves, ~parts.is_unplaced)
    for part, (leaf, group) in enumerate(zip(parts.first_leaves, parts.groups, strict=True)):
        pvalue = tree.evidence_within(leaf).pvalue
        if_merged, if_apart = SAME, SAME
        if pvalue <= tree.alpha:
            if_merged = GRADIENT if is_slice[part] else SLIGHT
            if_apart = DISTINCT if is_distinct[max(part - 1, 0) : part + 1].any() else GRADIENT
        if part and group == parts.groups[part - 1]:
            inner.append(InnerBorder(Evidence(if_merged, pvalue), is_merged=True))
        elif parts.is_unplaced[max(part - 1, 0) : part + 1].any():
            inner.append(InnerBorder(Evidence(UNTESTED)))
        else:
            inner.append(InnerBorder(Evidence(if_apart, pvalue)))
        if parts.is_merged[parts.clusters[part]]:
            by_part.append(Evidence(if_merged, pvalue))
        else:
            is_alone = n_placed[leaf] == np.count_nonzero(parts.groups == group)
            by_part.append(None if is_alone else Evidence(if_apart, pvalue))
    return inner, by_part


def _on_cluster(
    border: Evidence, size: int, is_kept: bool, is_distinct: bool, alpha: float
) -> Evidence:
    """A cluster that is kept is judged as a tree's community is, and not by its border alone."""
    if size == 1:
        return Evidence(UNTESTED)
    if not is_kept or border.verdict == UNPLACED or np.isnan(border.pvalue):
        return border
    otherwise = GRADIENT if border.pvalue <= alpha else SAME
    return Evidence(DISTINCT if is_distinct else otherwise, border.pvalue)
