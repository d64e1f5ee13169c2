"""`review_communities`."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from nac_graph.api.analysis import Analysis
from nac_graph.api.keywords import DataKeywords
from nac_graph.fit_tests.hypothesis import Partition
from nac_graph.hierarchy.tree import DEFAULT_LEVEL
from nac_graph.inputs.checks import check_fraction
from nac_graph.results.review import ReviewResult, ReviewTree
from nac_graph.review.names import in_natural_order, name_groups


def review_communities(
    data: Any,
    labels: Any,
    *,
    alpha: float = DEFAULT_LEVEL,
    skip_unlabelled: bool = False,
    **options: Unpack[DataKeywords],
) -> ReviewResult:
    """Say which of your clusters to keep, merge or split, and which nodes are misplaced.

    The clusters may have been fitted to this same data. In a graph, one stands if resampled data
    find it again. Others are kept too, unless a distinct border runs through them, they link
    alike, or they are slices of one distinct group.

    In a table, a division stands if the default cut of `community_tree` makes it, once that search
    has had your clusters as a hint. It also stands if the clusters touch, however faint they are,
    and clusters that are too small to test stay.

    Args:
        data: As in `nac_test`.
        labels: Your clusters, in any form that `nac_test` takes.
        alpha: The chance of any false split, as in `community_tree`.
        skip_unlabelled: As in `nac_test`. The search still takes in all of a graph's nodes.
        **options: As in `community_tree`: `batch`, `covariates`, `weight`, `layer`, `rng` and
            others.

    Returns:
        The advice for each cluster and its evidence, the mended partition under your names, and
        each node's confidence.

    Raises:
        InputError: If the data, the labels or an option cannot be used.

    Examples:
        >>> import networkx as nx
        >>> import nac_graph
        >>> labels = [0] * 40 + [1] * 20 + [2] * 10 + [3] * 10
        >>> nx.ring_of_cliques(4, 20).review_communities(labels, rng=0).verdict()
        'Of 4 clusters, 1 stands. Merge 2 and 3. Split 0 in two.'
    """
    check_fraction("alpha", alpha)
    analysis = Analysis.of("review_communities", data, options, accepted=DataKeywords)
    side, columns = analysis.sides
    strategy, seeds = analysis.strategy, analysis.seeds.child("tree")
    partition, names = analysis.given_partition(labels, "labels", skips=bool(skip_unlabelled))
    analysis, partition = analysis.without_unlabelled(partition)
    is_labelled, given = partition.labels >= 0, partition.labels.copy()
    given[is_labelled], names = in_natural_order(given[is_labelled], names)
    analysis = replace(analysis, dataset=analysis.dataset.oversampling(given))
    with analysis.workers.computing():
        review = strategy.review(analysis.dataset, given, float(alpha), seeds, analysis.workers)
        parts, mended = review.parts, given.copy()
        numbers, mended_names = name_groups(parts, names)
        mended[is_labelled] = numbers[parts.mended]
        explained = analysis.structure(Partition(len(mended_names), mended)).share
    dataset = (shown := analysis.only(is_labelled)).dataset
    return ReviewResult(
        given_names=names,
        community_names=mended_names,
        nodes=list(side.names),
        pvalues=np.array([evidence.pvalue for evidence in review.by_cluster], float),
        verdicts=tuple(evidence.verdict for evidence in review.by_cluster),
        confidence=dataset.restore(review.confidence, float("nan")),
        likeliest=dataset.restore(numbers[review.likeliest], -1),
        tree=ReviewTree(
            dataset.restore(parts.of_nodes, -1),
            parts.clusters,
            numbers[parts.groups],
            review.positions,
            np.array([evidence.pvalue for evidence in review.splits], float),
            tuple(evidence.verdict for evidence in review.splits),
            strategy.part_markers(dataset, columns, parts) if strategy.part_markers else None,
        ),
        alpha=float(alpha),
        picture=strategy.picture(dataset, numbers[parts.mended], None),
        warnings=(),
        run=analysis.with_notes_on(
            given, analysis.untested_run(labels="given", alpha=float(alpha))
        ),
        positions=side.positions,
        explained=explained,
        map_data=shown.map_data(parts.of_nodes),
        stabilities=review.stabilities,
    )
