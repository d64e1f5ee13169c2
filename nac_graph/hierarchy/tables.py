"""A table's tree: its distinct groups are the default cut, and gradients lie below."""

import numpy as np

from nac_graph._types import Array
from nac_graph.hierarchy.branches import Branch, flatten, labels_of
from nac_graph.hierarchy.deviances import Deviances
from nac_graph.hierarchy.distinct import DistinctSearch
from nac_graph.hierarchy.finer import FinerSearch
from nac_graph.hierarchy.levels import MOST_LEVELS
from nac_graph.hierarchy.placing import place_all
from nac_graph.hierarchy.tree import Tree
from nac_graph.inputs.problem import Problem
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_JUMP = 1.5  # in the distance across successive splits, from which the coarser cut is a level


def table_tree(
    table: Problem,
    alpha: float,
    seeds: Seeds,
    workers: Workers,
    search: DistinctSearch | None = None,
    hints: Array | None = None,
) -> Tree:
    """A `search` of your own is of the table's sketch, and may have used `hints` for each row."""
    problem = table.sketch
    search = search or DistinctSearch(problem.levelled, alpha)
    root = search.branch(np.arange(problem.n_rows), seeds.child("distinct"), workers=workers)
    groups = [branch for branch in root.walk() if not branch.sides]
    labels, k = labels_of(groups, root.size), len(groups)
    confidence = search.confidence * (1 - Deviances.of(problem.levelled, labels).outlier_chances)
    finer = FinerSearch(problem, labels, confidence, alpha)
    tasks = [(group, label, seeds.child("finer", label)) for label, group in enumerate(groups)]
    list(workers.in_threads(finer.refine, tasks, "Gradients"))
    if problem is not table:
        confidence = place_all(root, table, labels, search.confidence, hints)
    cuts, splits, leaves = flatten(root)
    evidence = tuple(branch.evidence for branch in splits if branch.evidence)
    return Tree(
        cuts,
        k,
        k == 1,
        alpha,
        _levels(splits, k),
        np.array([own.pvalue for own in evidence]),
        np.array([own.separation for own in evidence]),
        np.array([branch.pvalue for branch in leaves]),
        confidence,
        evidence,
    )


def _levels(splits: list[Branch], k: int) -> tuple[int, ...]:
    """The default cut, one above it if the groups fall in families, and each generation below."""
    closeness: Array = np.array([branch.closeness for branch in splits])
    distances = np.minimum.accumulate(-closeness[: k - 1])
    jumps = distances[:-1] / np.maximum(distances[1:], 1e-12)
    above = [int(jumps.argmax()) + 2] if jumps.max(initial=0) >= _JUMP else []
    below = k + np.unique(closeness[k - 1 :], return_counts=True)[1].cumsum()
    return (*above, k, *below.tolist())[:MOST_LEVELS]
