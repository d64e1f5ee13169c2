"""A tree while it grows."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from nac_graph._types import Array
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.hierarchy.evidence import Evidence
from nac_graph.inputs.view import View


class Rule(Protocol):
    def __call__(self, rows: View, hints: Array) -> tuple[Array, Array | float]:
        """Each row's way, and the chance that it is right. `hints` are the user's clusters."""


class Fork(NamedTuple):
    """How to place a table's rows that the search did not see. A way may skip some splits."""

    rule: Rule
    ways: dict[int, Branch]


@dataclass(eq=False, repr=False)
class Branch:
    """Either two sides, or a leaf with its members."""

    size: int
    members: Array | None = None
    sides: tuple[Branch, ...] = ()
    closeness: float = 0.0  # of its sides; the least close are parted first
    is_default: bool = False  # whether the default cut parts its sides
    pvalue: float = 1.0  # of the hypothesis that it is one community
    evidence: Evidence | None = None  # for the split of a table
    fork: Fork | None = None

    @classmethod
    def leaves_of(cls, labels: Array) -> list[Branch]:
        order, ends = np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()
        return [cls(len(members), members) for members in np.split(order, ends[:-1])]

    @classmethod
    def joining(
        cls, first: Branch, second: Branch, closeness: float, evidence: Evidence | None = None
    ) -> Branch:
        if first.size < second.size:
            first, second, evidence = second, first, evidence and evidence.swapped()
        return cls(first.size + second.size, None, (first, second), closeness, evidence=evidence)

    def walk(self) -> Iterator[Branch]:
        """Itself and all below it, with the leaves in their order."""
        waiting = [self]
        while waiting:
            yield (branch := waiting.pop())
            waiting += branch.sides[::-1]

    def all_members(self) -> Array:
        return np.concatenate([own.members for own in self.walk() if own.members is not None])

    def prune(self) -> None:
        self.members, self.sides = self.all_members(), ()

    def graft(self, other: Branch) -> None:
        """Take over the sides of a tree that has the same members."""
        self.members, self.sides, self.closeness = other.members, other.sides, other.closeness
        self.evidence = other.evidence


def labels_of(branches: Sequence[Branch], n: int) -> Array:
    """Each node's place among the branches, or -1."""
    labels = np.full(n, -1, np.int32)
    for label, branch in enumerate(branches):
        labels[branch.all_members()] = label
    return labels


def flatten(root: Branch) -> tuple[Cuts, list[Branch], list[Branch]]:
    """The cuts, the branches that they split, and the leaves. The default cut is one of them."""
    leaves: list[Branch] = []
    first_leaf = {}
    for branch in root.walk():
        first_leaf[branch] = len(leaves)
        if not branch.sides:
            leaves.append(branch)
    splits, waiting, ties = [], [(False, 0.0, 0, 0, root)], count(1)
    while waiting:
        branch = heapq.heappop(waiting)[-1]
        if branch.sides:
            splits.append(branch)
        for side in branch.sides:
            rank = not side.is_default, side.closeness, -side.size, next(ties)
            heapq.heappush(waiting, (*rank, side))
    places = np.array([first_leaf[branch.sides[1]] for branch in splits], np.int64)
    return Cuts(labels_of(leaves, root.size), places), splits, leaves
