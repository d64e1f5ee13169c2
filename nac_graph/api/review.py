"""`review_communities`."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from nac_graph._types import Array
from nac_graph.api.analysis import Analysis, DataKeywords
from nac_graph.api.evidence import marker_finder
from nac_graph.api.picture import make_picture
from nac_graph.fit_tests.hypothesis import Partition
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.hierarchy.tree import DEFAULT_LEVEL
from nac_graph.inputs.checks import check_fraction
from nac_graph.inputs.network import Side
from nac_graph.inputs.problem import Problem
from nac_graph.results.evidence import Markers
from nac_graph.results.review import ReviewResult, ReviewTree
from nac_graph.review.advice import review_graph, review_table
from nac_graph.review.names import in_natural_order, name_groups
from nac_graph.review.parts import Mending
from nac_graph.runtime.blas import single_threaded_blas


def review_communities(
    data: Any, labels: Any, *, alpha: float = DEFAULT_LEVEL, **options: Unpack[DataKeywords]
) -> ReviewResult:
    """Say which of your clusters to keep, merge or split, and which nodes are misplaced.

    A division stands if the default cut of `community_tree` makes it, once that search has had your
    clusters as a hint. They may have been fitted to this same data.

    Args:
        data: As in `nac_test`.
        labels: Your clusters, in any form that `nac_test` takes.
        alpha: The chance of any false split, as in `community_tree`.
        **options: As in `community_tree`: `batch`, `weight`, `layer`, `rng` and others.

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
    side, seeds = analysis.sides[0], analysis.seeds.child("tree")
    partition, names = analysis.given_partition(labels, "labels")
    given, names = in_natural_order(partition.labels, names)
    problem = analysis.problem.favouring(given)
    analysis = replace(analysis, problem=problem)
    with single_threaded_blas():
        if problem.is_square:
            review = review_graph(problem, given, float(alpha), seeds, analysis.workers)
        else:
            review = review_table(problem, given, float(alpha), seeds, analysis.workers)
        parts, outline = review.parts, review.outline
        numbers, mended_names = name_groups(parts, names)
        explained = analysis.structure(Partition(len(mended_names), numbers[parts.mended])).share
    return ReviewResult(
        given_names=names,
        community_names=mended_names,
        nodes=list(side.names),
        pvalues=np.array([own.pvalue for own in outline.findings], float),
        verdicts=tuple(own.verdict for own in outline.findings),
        confidence=problem.restore(review.confidence, float("nan")),
        likeliest=problem.restore(numbers[review.likeliest], -1),
        tree=ReviewTree(
            problem.restore(parts.of_nodes, -1),
            parts.clusters,
            numbers[parts.groups],
            outline.places,
            np.array([own.pvalue for own in outline.splits], float),
            tuple(own.verdict for own in outline.splits),
            None if problem.is_square else _markers(problem, analysis.sides[1], parts),
        ),
        alpha=float(alpha),
        picture=make_picture(problem, numbers[parts.mended]),
        warnings=(),
        run=analysis.untested_run(labels="given", alpha=float(alpha)),
        positions=None if problem.is_square else side.positions,
        explained=explained,
        map_data=analysis.map_data(parts.of_nodes),
    )


def _markers(problem: Problem, columns: Side, parts: Mending) -> tuple[Markers, ...]:
    """Each part against those that its advice is about: its siblings, its partners or all."""
    find, view = marker_finder(problem, columns), problem.sketch.levelled
    labels = parts.of_nodes[problem.sketch_rows]
    counts = GroupCounts.of(view.matrix, view.row_totals, labels, len(parts.groups))
    found = find(counts)

    def compare(chosen: Array) -> None:
        owners = np.full(counts.k, -1)
        owners[chosen] = np.arange(len(chosen))
        for part, markers in zip(chosen, find(counts.joined(owners, len(chosen))), strict=True):
            found[part] = markers

    is_merged = parts.is_merged[parts.clusters]
    for group in np.unique(parts.groups[is_merged]):
        compare(np.flatnonzero(is_merged & (parts.groups == group)))
    for cluster in np.flatnonzero(parts.is_split):
        compare(np.flatnonzero(parts.clusters == cluster))
    return tuple(found)
