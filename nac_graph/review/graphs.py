"""The review of a graph's clusters.

As in `parts.py`, the given *clusters* are divided into *parts*, and these are gathered into the
*groups* of the mended partition. *Communities* are those of the tree's default cut.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.graphs.full_block_model import FullBlockModel
from nac_graph.clustering.labels import commonest, renumbered
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.data import Dataset
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.graphs.gibbs import Posterior, posterior_labels
from nac_graph.hierarchy.graphs.resamples import Resample
from nac_graph.hierarchy.graphs.search import GraphSearch
from nac_graph.hierarchy.graphs.stability import VALID, Matches
from nac_graph.hierarchy.graphs.verdicts import are_distinct, split_verdicts
from nac_graph.hierarchy.tree import Tree
from nac_graph.kernels import select
from nac_graph.review.borders import SLIGHT, InnerBorder, Review, review_of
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

    The p-value within a community is that of the test that it is one. A node that is `given` the
    label -1 takes part in the search and in the model, but the review is of the others alone.
    """
    known = np.flatnonzero(given >= 0)
    hints, given = np.where(given < 0, given.max() + 1, given), given[known]
    tree = (search := GraphSearch(dataset, alpha, seeds, workers, hints)).grow()
    is_sure, is_stray = tree.confidence[known] >= _SURE, np.zeros(len(given), bool)
    all_communities, confirmed = tree.communities()
    communities = all_communities[known]
    by_community = find_parts(
        given, communities, confirmed[known], is_sure, is_stray, _FEWEST_NODES
    )
    is_in_cloud = search.is_in_cloud(tree)[known]
    compared = _without_misplaced(by_community, all_communities, known, is_sure)
    mergers = Mergers(FullBlockModel(search.model.data, search.model), compared)
    parts = _parted_if_unlike(by_community, mergers, is_in_cloud)

    posterior = _posterior(parts, search, all_communities, known, seeds.rng("review"))
    resamplings = [search.resamples]
    if parts.groups.max() > by_community.groups.max():
        resamplings.append(search.resamples_within(tree.cuts.labels_at(tree.k)))
    is_distinct = _are_groups_distinct(parts, search, resamplings, posterior)[parts.groups]
    resamplings = [[each.among(known) for each in resamples] for resamples in resamplings]
    probabilities = search.probabilities[known]
    group_stabilities = _stabilities(parts.mended, resamplings, probabilities)
    is_distinct &= group_stabilities[parts.groups] >= VALID
    likeliest = posterior.labels[known]
    likeliest = np.where(likeliest > parts.groups.max(), parts.mended, likeliest)

    inner, by_part = _evidence_within_communities(parts, tree, is_in_cloud, is_distinct)
    review = review_of(parts, tree, inner, by_part, likeliest, posterior.of_asked[known])
    if not given.any():
        is_mixed = tree.root_pvalue <= alpha and not parts.is_split[0]
        return (
            review._replace(by_cluster=[Evidence(GRADIENT, tree.root_pvalue)])
            if is_mixed
            else review
        )
    by_cluster = list(review.by_cluster)
    stabilities = _stabilities(given, resamplings, probabilities)
    for cluster in np.flatnonzero(~parts.is_split & ~parts.is_merged):
        part = parts.main[cluster]  # whose group may have taken in a part of another cluster
        by_cluster[cluster] = _on_kept(by_cluster[cluster], is_distinct[part], alpha)
        stabilities[cluster] = group_stabilities[parts.groups[part]]
    for cluster in np.flatnonzero(np.bincount(given) == 1):
        by_cluster[cluster], stabilities[cluster] = Evidence(UNTESTED), np.nan
    graph = WeightedGraph(select(search.model.graph.matrix, known, known))
    splits = _with_distinct_borders(review, graph, is_distinct)
    return review._replace(splits=splits, by_cluster=by_cluster, stabilities=stabilities)


def _with_distinct_borders(
    review: Review, graph: WeightedGraph, is_distinct: Array
) -> list[Evidence]:
    """The review's splits, with each `gradient` that runs along a distinct group made `distinct`.

    The splits come with the tree's verdicts on its own communities. Those differ from the review's
    groups by a few nodes, so one may miss the bar that its group clears. `is_distinct` is by part.
    """
    cuts, k = Cuts(review.parts.of_nodes, review.positions), int(review.parts.groups.max()) + 1
    is_group_distinct = commonest(cuts.leaf_labels(k), is_distinct)[0].astype(bool)
    is_gradient = np.array([split.verdict == GRADIENT for split in review.splits])
    verdicts = split_verdicts(
        cuts, graph.aggregated(cuts.leaves), is_gradient, {k: is_group_distinct}
    )
    return [
        replace(split, verdict=DISTINCT) if verdict == DISTINCT else split
        for split, verdict in zip(review.splits, verdicts, strict=True)
    ]


def _without_misplaced(parts: Parts, communities: Array, known: Array, is_sure: Array) -> Array:
    """The labels by which parts are compared: each node's part, unless the node is misplaced.

    A node that is surely in another community than its part gets a new label, one for each
    community. Left in the part, such nodes would make it link unlike the rest of its community.
    Nodes that are not among the `known` get those new labels too.
    """
    labels = len(parts.groups) + communities
    is_misplaced = is_sure & (communities[known] != parts.first_leaves[parts.of_nodes])
    labels[known] = np.where(is_misplaced, labels[known], parts.of_nodes)
    return renumbered(labels)


def _posterior(
    parts: Parts, search: GraphSearch, communities: Array, known: Array, rng: Rng
) -> Posterior:
    """Of all nodes, from the mended partition on.

    An unlabelled node starts in the group that holds most of its community. A community without
    labelled nodes is a further group.
    """
    n_groups, its_groups = parts.groups.max() + 1, renumbered(communities[known])
    by_community = n_groups + np.arange(communities.max() + 1)
    by_community[np.unique(communities[known])] = commonest(its_groups, parts.mended)[0]
    labels = by_community[communities]
    labels[known] = parts.mended
    asked = (labels := renumbered(labels)).copy()
    asked[known] = parts.destinations
    return posterior_labels(search.dataset, labels, search.model.dispersion, rng, asked)


def _parted_if_unlike(parts: Parts, mergers: Mergers, is_in_cloud: Array) -> Parts:
    """Call off the mergers of parts that link differently, unless they are slices of one cloud."""
    leaders = np.arange(len(parts.groups))
    is_slice = _by_part(parts, is_in_cloud)
    for group in np.flatnonzero(np.bincount(parts.groups) > 1):
        members = np.flatnonzero(parts.groups == group)
        leaders[members] = members[0]  # the largest
        if not is_slice[members[0]]:
            testable = members[parts.sizes[members] >= _FEWEST_NODES]
            leaders[testable] = mergers.leaders(testable)
    order = np.argsort(leaders, kind="stable")
    return parts.regrouped(order, (np.diff(leaders[order], prepend=-1) == 0).tolist())


def _by_part(parts: Parts, by_node: Array) -> Array:
    return commonest(parts.of_nodes, by_node)[0]


def _stabilities(
    labels: Array, resamplings: Sequence[list[Resample]], probabilities: Array
) -> Array:
    """Each cluster's, in the searches at the scale that suits it best."""
    matches = (Matches(labels, resamples, probabilities) for resamples in resamplings)
    return np.max([each.stabilities() for each in matches], axis=0)


def _are_groups_distinct(
    parts: Parts, search: GraphSearch, resamplings: Sequence[list[Resample]], posterior: Posterior
) -> Array:
    """Each is judged once its misplaced nodes have moved, since a few are no doubt about it."""
    labels = renumbered(posterior.labels)
    is_distinct = np.zeros(max(parts.groups.max(), posterior.labels.max()) + 1, bool)
    chances_shared = search.memberships(labels, posterior.probabilities).chances_shared
    stabilities = _stabilities(labels, resamplings, posterior.probabilities)
    is_distinct[np.unique(posterior.labels)] = are_distinct(labels, stabilities, chances_shared)
    return is_distinct


def _evidence_within_communities(
    parts: Parts, tree: Tree, is_in_cloud: Array, is_distinct: Array
) -> tuple[list[InnerBorder], list[Evidence | None]]:
    """For each part: its border with the one before it, and what its community says about it.

    The first counts only if the two are in one community. The second is None for a part whose
    group has the community to itself. `is_distinct` is by part.
    """
    inner, by_part = list[InnerBorder](), list[Evidence | None]()
    n_in_community = np.bincount(parts.first_leaves, ~parts.is_unplaced)[parts.first_leaves]
    is_alone = n_in_community == np.bincount(parts.groups)[parts.groups]
    is_slice = _by_part(parts, is_in_cloud)
    for part, (leaf, group) in enumerate(zip(parts.first_leaves, parts.groups, strict=True)):
        pvalue, both = tree.evidence_within(leaf).pvalue, slice(max(part - 1, 0), part + 1)
        if pvalue <= tree.alpha:
            if_merged = Evidence(GRADIENT if is_slice[part] else SLIGHT, pvalue)
            if_apart = Evidence(DISTINCT if is_distinct[both].any() else GRADIENT, pvalue)
        else:
            if_merged = if_apart = Evidence(SAME, pvalue)
        if part and group == parts.groups[part - 1]:
            inner.append(InnerBorder(if_merged, is_merged=True))
        else:
            inner.append(
                InnerBorder(Evidence(UNTESTED) if parts.is_unplaced[both].any() else if_apart)
            )
        if parts.is_merged[parts.clusters[part]]:
            by_part.append(if_merged)
        else:
            by_part.append(None if is_alone[part] else if_apart)
    return inner, by_part


def _on_kept(border: Evidence, is_distinct: bool, alpha: float) -> Evidence:
    """A cluster that is kept is judged as a tree's community is, and not by its border alone."""
    if np.isnan(border.pvalue):
        return border
    otherwise = GRADIENT if border.pvalue <= alpha else SAME
    return Evidence(DISTINCT if is_distinct else otherwise, border.pvalue)
