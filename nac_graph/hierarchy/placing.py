"""Sending every row of a large table down a tree that was grown on its sketch."""

from __future__ import annotations

from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.fitting.profiles import Profiles
from nac_graph.hierarchy.branches import Branch, labels_of
from nac_graph.hierarchy.deviances import Deviances
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View
from nac_graph.runtime.passes import Summary


def place_all(
    root: Branch, table: Problem, groups: Array, chances: Array, hints: Array | None
) -> Array:
    """Give the leaves all their rows, and return each row's confidence.

    The sketch's rows stay where the search put them: in these `groups`, with these `chances`.
    """
    leaves = [branch for branch in root.walk() if not branch.sides]
    of_sketch, owners = labels_of(leaves, root.size), np.empty(len(leaves), np.int32)
    owners[of_sketch] = groups
    route = _route(root, {leaf: number for number, leaf in enumerate(leaves)})
    shared = route, owners, Profiles(table.sketch.levelled, groups, for_others=True)
    hints = np.zeros(table.n_rows, np.int8) if hints is None else hints
    labels, confidence, own = table.over_rows("Labelling", _place, shared, hints).by_row
    labels[table.sketch_rows], confidence[table.sketch_rows] = of_sketch, chances
    for leaf, filled in zip(leaves, Branch.leaves_of(labels), strict=True):
        leaf.members, leaf.size = filled.members, filled.size
    for branch in reversed([*root.walk()]):
        if branch.sides:
            first, second = branch.sides
            branch.graft(joined := Branch.joining(first, second, branch.closeness, branch.evidence))
            branch.size = joined.size
    deviances = Deviances.among(own, own, table.row_totals, table.row_batches)
    return confidence * (1 - deviances.outlier_chances)


def _route(branch: Branch, numbers: dict[Branch, int]) -> Any:
    """A leaf's number, or a rule with the route of each way. It is light enough to send."""
    if branch.fork is None:
        return numbers[branch]
    return branch.fork.rule, {way: _route(own, numbers) for way, own in branch.fork.ways.items()}


def _place(shared: tuple[Any, Array, Profiles], part: Problem, hints: Array) -> Summary:
    route, owners, profiles = shared
    leaves, chances = _descend(route, part.levelled, hints)
    deviances = profiles.deviances(part.levelled.matrix)
    return Summary((leaves, chances, deviances[np.arange(len(leaves)), owners[leaves]]))


def _descend(route: Any, view: View, hints: Array) -> tuple[Array, Array]:
    leaves, chances = np.zeros(view.n_items, np.int32), np.ones(view.n_items)
    if isinstance(route, int):
        return leaves + route, chances
    rule, routes = route
    ways, sureness = rule(view, hints)
    is_known = np.isin(ways, list(routes))  # a group may have lost all its rows in the vote
    ways, chances = np.where(is_known, ways, min(routes)), chances * sureness * is_known
    for way, onward in routes.items():
        if len(rows := np.flatnonzero(ways == way)):
            leaves[rows], below = _descend(onward, view.take(rows), hints[rows])
            chances[rows] *= below
    return leaves, chances
