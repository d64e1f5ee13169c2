"""The review: a tree is grown with the user's clusters as a hint, and they are laid over it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.description import Code
from nac_graph.hierarchy.confidence import likeliest
from nac_graph.hierarchy.evidence import DISTINCT, SAME
from nac_graph.hierarchy.tables import table_tree
from nac_graph.hierarchy.tree import Tree, graph_tree
from nac_graph.inputs.problem import Problem
from nac_graph.review.guided import FEWEST_IN_A_PART, GuidedSearch
from nac_graph.review.outline import SLIGHT, Finding, Outline
from nac_graph.review.parts import Parts, find_parts, starts_of
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_FEWEST_NODES = 5  # in a part of a graph; fewer are too few to test
_SURE_NODE = 0.9  # the tree's own mistakes are then too few to split a cluster
_SURE_ROW = 0.5  # below it a row is a doublet, an outlier or between groups


@dataclass(frozen=True, eq=False)
class Review:
    """`likeliest` is each node's best group, and `confidence` the chance of its cluster's."""

    parts: Parts
    outline: Outline
    likeliest: Array
    confidence: Array


def review_graph(
    problem: Problem, given: Array, alpha: float, seeds: Seeds, workers: Workers
) -> Review:
    tree = graph_tree(problem, alpha, seeds, workers, given)
    verdicts = np.where(tree.pvalues <= alpha, DISTINCT, SAME)
    is_sure, is_stray = tree.confidence >= _SURE_NODE, np.zeros(len(given), bool)
    parts = find_parts(given, *_branches(tree, verdicts), is_sure, is_stray, _FEWEST_NODES)
    pvalues = _below_the_cut(tree, tree.pvalues, tree.leaf_pvalues)[parts.places]
    merges = [Finding(own, SLIGHT if own <= alpha else SAME) for own in pvalues]
    model = problem, parts.mended, Code(problem).lump, seeds.rng("review")
    best, _, confidence = likeliest(*model, asked=parts.homes)
    return Review(parts, Outline.of(parts, tree, verdicts, merges), best, confidence)


def review_table(
    problem: Problem, given: Array, alpha: float, seeds: Seeds, workers: Workers
) -> Review:
    search = GuidedSearch(problem.sketch.levelled, alpha, given[seen := problem.sketch_rows])
    tree = table_tree(problem, alpha, seeds, workers, search, given)
    verdicts = np.array([own.verdict for own in tree.evidence], object)
    (default, confirmed), is_sure = _branches(tree, verdicts), tree.confidence >= _SURE_ROW
    parts = find_parts(given, default, confirmed, is_sure, ~is_sure, FEWEST_IN_A_PART)
    pvalues, is_there = np.full(len(parts.places), np.nan), default == parts.places[parts.of_nodes]
    np.fmax.at(pvalues, parts.of_nodes[seen][is_there[seen]], search.pvalues[is_there[seen]])
    within = _below_the_cut(tree, verdicts, np.full(tree.cuts.n_leaves, SAME, object))
    merges = list(map(Finding, pvalues, within[parts.places]))
    best = np.where(is_sure, parts.groups_at(default), parts.mended)
    confidence, elsewhere = tree.confidence.copy(), np.flatnonzero(best != parts.homes)
    support = search.support(problem, elsewhere, best, parts.homes[elsewhere])
    confidence[elsewhere] = np.minimum(support, 1 - confidence[elsewhere])
    return Review(parts, Outline.of(parts, tree, verdicts, merges), best, confidence)


def _branches(tree: Tree, verdicts: Array) -> tuple[Array, Array]:
    """Each node's branch in the default cut, and when only its distinct splits are made."""
    splits = np.arange(tree.k - 1)
    confirmed = splits[verdicts[splits] == DISTINCT]
    return starts_of(tree.cuts, splits), starts_of(tree.cuts, confirmed)


def _below_the_cut(tree: Tree, by_split: Array, by_leaf: Array) -> Array:
    """At each default community's first leaf: the value of its first split, or else its own."""
    values = by_leaf.copy()
    starts, firsts = np.unique(tree.cuts.spans[tree.k - 1 :, 0], return_index=True)
    values[starts] = by_split[tree.k - 1 + firsts]
    return values
