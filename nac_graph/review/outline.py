"""The tree cut back to a partition's parts, and what it says of each given cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.hierarchy.evidence import SAME
from nac_graph.hierarchy.tree import Tree
from nac_graph.review.parts import Parts

SLIGHT, UNPLACED = "slight", "unplaced"
_UNTESTED = float("nan")


class Finding(NamedTuple):
    pvalue: float
    verdict: str


@dataclass(frozen=True, eq=False)
class Outline:
    """`places` and `splits` are from the root's on, as in `Cuts`. `findings` are by cluster."""

    places: Array
    splits: list[Finding]
    findings: list[Finding]

    @classmethod
    def of(cls, parts: Parts, tree: Tree, verdicts: Array, merges: Sequence[Finding]) -> Outline:
        """`merges` has, by part, what speaks against joining it to the others of its group."""
        n_splits, ranks, borders = len(tree.pvalues), [], []
        by_leaf = np.append(0, np.argsort(tree.cuts.places))  # the split just before each
        for first, second in pairwise(range(len(parts.places))):
            if len(between := by_leaf[parts.places[first] + 1 : parts.places[second] + 1]):
                ranks.append(split := int(between.min()))
                borders.append(Finding(float(tree.pvalues[split]), str(verdicts[split])))
            elif parts.groups[first] == parts.groups[second]:
                ranks.append(n_splits + 1)
                borders.append(merges[second])
            else:
                ranks.append(n_splits)
                borders.append(Finding(_UNTESTED, SAME))
        order = np.argsort(ranks, kind="stable").astype(np.int64)
        findings = _findings(parts, np.array(ranks), borders, merges)
        return cls(order + 1, [borders[place] for place in order], findings)


def _findings(
    parts: Parts, ranks: Array, borders: list[Finding], merges: Sequence[Finding]
) -> list[Finding]:
    """For each cluster, the division that its advice is about. Border n follows part n."""
    found, is_merged = [], parts.is_merged
    tested = np.flatnonzero(np.diff(parts.places))  # the borders that are splits of the tree
    for cluster, main in enumerate(parts.main.tolist()):
        if parts.is_split[cluster]:
            own = np.flatnonzero(parts.clusters == cluster)
            nearby = [start + int(ranks[start:end].argmin()) for start, end in pairwise(own)]
        elif parts.is_adrift[main] or is_merged[cluster]:
            found.append(merges[main] if is_merged[cluster] else Finding(_UNTESTED, UNPLACED))
            continue
        else:
            after = tested.searchsorted(main)
            nearby = tested[max(after - 1, 0) : after + 1].tolist()
        weakest = max(nearby, key=ranks.__getitem__, default=None)
        found.append(Finding(_UNTESTED, SAME) if weakest is None else borders[weakest])
    return found
