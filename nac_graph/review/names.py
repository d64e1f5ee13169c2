"""Names for a mended partition, which are the user's own where they can be."""

import numbers
from collections.abc import Hashable, Iterator, Sequence
from itertools import chain, count
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.labels import best_in_each
from nac_graph.review.parts import Regrouping

_MOST_JOINED = 3  # names, in that of a merger


def are_integers(names: Sequence[Hashable]) -> bool:
    return all(isinstance(name, numbers.Integral) and not isinstance(name, bool) for name in names)


def in_natural_order(labels: Array, names: list[Any]) -> tuple[Array, list[Hashable]]:
    """Clusters' numbers are text in scanpy, and floats in the files that igraph writes."""
    if all(isinstance(name, float) and name.is_integer() for name in names):
        return labels, [int(name) for name in names]
    if not all(isinstance(name, str) and name.isdecimal() for name in names):
        return labels, names
    order = sorted(range(len(names)), key=lambda index: int(str(names[index])))
    return np.argsort(order)[labels], [names[index] for index in order]


def name_groups(parts: Regrouping, given: Sequence[Any]) -> tuple[Array, list[Hashable]]:
    """The groups' numbers in the order of the given names, and their names in that order.

    A group is named after its largest cluster. One that was split off gets the next free integer
    if the names only count the clusters. Among other integers, such as years, that would look real,
    so it gets -2, -3 and so on. Among text it gets its cluster's name with ".2" and so on. A name
    that is no number says what a cluster is, so a merger of such clusters gets all their names or,
    if they are many, "merged".
    """
    is_main = np.isin(np.arange(len(parts.groups)), parts.main)
    leaders = best_in_each(parts.groups, parts.sizes + is_main * parts.sizes.sum())
    order = np.lexsort((-parts.sizes[leaders], parts.clusters[leaders], ~is_main[leaders]))
    free = _free_integers(given) if are_integers(given) else None
    are_numbers = free is not None or all(str(name).isdecimal() for name in given)
    names: list[Hashable] = []
    taken = set(map(str, given))
    for leader in leaders[order]:
        name = given[parts.clusters[leader]]
        is_in_merger = (parts.groups == parts.groups[leader]) & parts.is_merged[parts.clusters]
        if is_in_merger.any() and not are_numbers:
            merged = [str(given[cluster]) for cluster in np.sort(parts.clusters[is_in_merger])]
            name = _unused("+".join(merged) if len(merged) <= _MOST_JOINED else "merged", taken)
        elif not is_main[leader]:
            name = next(free) if free else _unused(str(name), taken)
        taken.add(str(name))
        names.append(name)
    return np.argsort(order), names


def _free_integers(given: Sequence[int]) -> Iterator[int]:
    """Neither run has -1, which is for a node without edges."""
    least, most = int(min(given)), int(max(given))
    are_serial = least <= 1 and most < 2 * len(given)
    return count(max(most, -1) + 1) if are_serial else count(min(least, -1) - 1, -1)


def _unused(name: str, taken: set[str]) -> str:
    numbered = (f"{name}.{number}" for number in count(2))
    return next(new for new in chain([name], numbered) if new not in taken)
