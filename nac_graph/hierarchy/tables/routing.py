"""Sending rows down a tree that was grown without them: every row of a large table.

A `Route` is the fitted tree without its members. It is all that labelling new rows would need.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.labels import parents_of
from nac_graph.data import DataMatrix, Dataset
from nac_graph.fitting import TableModel
from nac_graph.hierarchy.branches import Branch, Classifier, labels_of
from nac_graph.hierarchy.tables.outliers import Deviances
from nac_graph.runtime.passes import Summary


class Route(NamedTuple):
    """A classifier, and for each class the route onward or the number of a leaf."""

    classify: Classifier
    onward: dict[int, Route | int]


def route_all_rows(
    root: Branch, table: Dataset, groups: Array, confidence: Array, hints: Array | None
) -> Array:
    """Give the leaves all their rows, and return each row's confidence.

    The sketch's rows stay where the search put them: in these `groups`, with this `confidence`.
    """
    leaves = root.leaves()
    of_sketch, route = labels_of(leaves, root.size), _route_of(root, leaves)
    model = TableModel(table.sketch.corrected, groups, int(groups.max()) + 1)
    shared = route, parents_of(of_sketch, groups), model
    hints = np.zeros(table.n_rows, np.int8) if hints is None else hints
    labels, of_all, deviances = table.over_rows("Labelling", _route_chunk, shared, hints).by_row
    labels[table.sketch_rows], of_all[table.sketch_rows] = of_sketch, confidence
    for leaf, filled in zip(leaves, Branch.leaves_of(labels), strict=True):
        leaf.graft(filled)
    for branch in reversed([branch for branch in root.walk() if branch.sides]):
        first, second = branch.sides
        branch.graft(Branch.joining(first, second, branch.closeness, branch.evidence))
    return of_all * (1 - Deviances.compared(table, deviances).outlier_chances)


def _route_of(branch: Branch, leaves: list[Branch]) -> Route | int:
    if branch.router is None:
        return leaves.index(branch)
    classify, targets = branch.router
    return Route(classify, {label: _route_of(target, leaves) for label, target in targets.items()})


def _route_chunk(
    shared: tuple[Route | int, Array, TableModel], chunk: Dataset, hints: Array
) -> Summary:
    route, leaf_groups, model = shared
    leaves, confidence = _follow(route, chunk.corrected, hints)
    deviances = model.deviances(chunk.corrected.matrix)
    return Summary((leaves, confidence, deviances[np.arange(len(leaves)), leaf_groups[leaves]]))


def _follow(route: Route | int, data: DataMatrix, hints: Array) -> tuple[Array, Array]:
    """Each row's leaf, and the product of its chances on the way there."""
    leaves, confidence = np.zeros(data.n_items, np.int32), np.ones(data.n_items)
    if isinstance(route, int):
        return leaves + route, confidence
    classes, chances = route.classify(data, hints)
    is_known = np.isin(classes, list(route.onward))  # a group may have lost every vote
    classes = np.where(is_known, classes, min(route.onward))
    confidence *= chances * is_known
    for label, onward in route.onward.items():
        if len(rows := np.flatnonzero(classes == label)):
            leaves[rows], below = _follow(onward, data.take(rows), hints[rows])
            confidence[rows] *= below
    return leaves, confidence
