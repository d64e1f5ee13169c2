"""What became of the communities from one layer to the next, read from their labels.

A community that only the earlier layer has *merged* into another if most of its members went there,
and otherwise it *vanished*. Likewise, one that only the later layer has *split* from another, or
*appeared*. Specks, such as a pair of nodes with one edge, come and go by chance and are left out.
"""

from typing import NamedTuple

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.labels import commonest
from nac_graph.hierarchy.specks import are_specks

SPLIT, MERGED, APPEARED, VANISHED = "split", "merged", "appeared", "vanished"
_MOST = 2 / 3  # well above the half that either of two communities would get by chance


class Event(NamedTuple):
    """`before` and `after` are the labels of the communities in it, in either layer."""

    name: str
    before: tuple[int, ...]
    after: tuple[int, ...]


def events_between(before: Array, after: Array) -> list[Event]:
    """For two layers' labels, with -1 for a node that has none."""
    (splits, new), (mergers, old) = _fates(after, before), _fates(before, after)
    return [
        *(Event(SPLIT, (whole,), parts) for whole, parts in splits.items()),
        *(Event(MERGED, parts, (whole,)) for whole, parts in mergers.items()),
        *(Event(APPEARED, (), (label,)) for label in new),
        *(Event(VANISHED, (label,), ()) for label in old),
    ]


def _fates(labels: Array, others: Array) -> tuple[dict[int, tuple[int, ...]], list[int]]:
    """Of the communities that `others` lack: the parts of each union, and those in none."""
    lacking = np.setdiff1d(labels[labels >= 0], others).tolist()
    is_lacking = set(lacking)
    parts: dict[int, list[int]] = {}
    for label, successor in _successors(labels, others).items():
        if label == successor or label in is_lacking:
            parts.setdefault(successor, []).append(label)
    unions = {whole: tuple(own) for whole, own in parts.items() if len(own) > 1}
    in_unions = {label for own in unions.values() for label in own}
    is_speck = are_specks(np.bincount(labels[labels >= 0]))
    return unions, [label for label in lacking if label not in in_unions and not is_speck[label]]


def _successors(labels: Array, others: Array) -> dict[int, int]:
    """For each community that has one, the other community that most of its members are in.

    Members that the other layer lacks count against that, as far as they are unusually many.
    """
    in_both = (labels >= 0) & (others >= 0)
    if not in_both.any():
        return {}
    present, own, n_in_both = np.unique(labels[in_both], return_inverse=True, return_counts=True)
    successors, shares = commonest(own, others[in_both])
    usual = np.bincount(labels[labels >= 0])[present] * in_both.sum() / np.sum(labels >= 0)
    is_most = shares * n_in_both > _MOST * np.maximum(n_in_both, usual)
    return dict(zip(present[is_most].tolist(), successors[is_most].tolist(), strict=True))
