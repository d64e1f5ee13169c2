"""The tree cut back to a partition's parts, and its evidence on each given cluster."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.hierarchy.tree import Tree
from nac_graph.review.parts import Parts
from nac_graph.split_tests.evidence import UNTESTED, Evidence

# The verdicts that only a review gives: on clusters to merge in which the test sees a little
# structure, and on a cluster that the tree has no place for.
SLIGHT, UNPLACED = "slight", "unplaced"


class Review(NamedTuple):
    """Its tree has the parts as its leaves."""

    parts: Parts
    positions: Array  # of that tree's splits, from the root's on, as in `Cuts`
    splits: list[Evidence]
    by_cluster: list[Evidence]  # on the border that each given cluster's advice is about
    likeliest: Array  # each node's best group
    confidence: Array  # the chance that a node belongs where its cluster went
    stabilities: Array | None = None  # of each given cluster of a graph, if there are several


class InnerBorder(NamedTuple):
    """That between a part and the one before it, if they are in one community of the tree."""

    evidence: Evidence
    is_merged: bool = False
    depth: int = 0  # larger than that of any border above it


def review_of(
    parts: Parts,
    tree: Tree,
    inner: Sequence[InnerBorder],
    by_part: Sequence[Evidence | None],
    likeliest: Array,
    confidence: Array,
) -> Review:
    """`by_part` has the evidence on each within its community, or None if that is not the question.

    The border after each part is the first split of the tree that lies between it and the next.
    Borders within one community come after all splits: first between groups, and then within them.
    """
    n_splits, ranks, borders = len(tree.evidence), [], []
    split_before = np.append(0, np.argsort(tree.cuts.positions))  # each leaf
    for part, (first, last) in enumerate(pairwise(parts.first_leaves), 1):
        if first < last:
            ranks.append(split := int(split_before[first + 1 : last + 1].min()))
            borders.append(tree.evidence[split])
        else:
            evidence, is_merged, depth = inner[part]
            ranks.append(n_splits + is_merged * 2 * len(inner) + depth)
            borders.append(evidence)
    order = np.argsort(ranks, kind="stable").astype(np.int64)
    by_cluster = _by_cluster(parts, np.array(ranks), borders, by_part)
    return Review(parts, order + 1, [borders[n] for n in order], by_cluster, likeliest, confidence)


def _by_cluster(
    parts: Parts, ranks: Array, borders: list[Evidence], by_part: Sequence[Evidence | None]
) -> list[Evidence]:
    """The weakest border between a cluster's parts or, if it is whole, beside it."""
    found, tested = [], np.flatnonzero(np.diff(parts.first_leaves))
    for cluster, main in enumerate(parts.main.tolist()):
        if parts.is_split[cluster]:
            its_parts = np.flatnonzero(parts.clusters == cluster)
            nearby = [start + int(ranks[start:end].argmin()) for start, end in pairwise(its_parts)]
        elif evidence := Evidence(UNPLACED) if parts.is_unplaced[main] else by_part[main]:
            found.append(evidence)
            continue
        else:
            after = tested.searchsorted(main)
            nearby = tested[max(after - 1, 0) : after + 1].tolist()
        found.append(borders[max(nearby, key=ranks.__getitem__)] if nearby else Evidence(UNTESTED))
    return found
