"""The cuts that are worth a look: those at which the rate of edges across the splits jumps."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.hierarchy.tree import MOST_LEVELS
from nac_graph.kernels import ratio

_MOST_TRIED = 4 * MOST_LEVELS


def find_levels(
    counts: Array, exposures: Array, known: Collection[int], is_steady: Callable[[int], bool]
) -> tuple[int, ...]:
    """Change points in the splits' rates, by binary segmentation with a Poisson likelihood.

    A run of splits with c edges and the exposure e has the log likelihood `c log(c / e)`.

    Args:
        counts: The edges across each split, in order, and last those inside the leaves.
        exposures: For each, the sum of the products of the degrees over its pairs of nodes.
        known: The K that must be levels.
        is_steady: Whether the cut at a change point's K may be one too.
    """
    totals = np.append(0, counts.cumsum()), np.append(0, exposures.cumsum())

    def likelihood(start: Array, end: Array) -> Array:
        found, expected = (np.maximum(total[end] - total[start], 0) for total in totals)
        return special.xlogy(found, ratio(found, expected))

    levels, borders = set(known), np.unique([0, *(k - 1 for k in known), len(counts)])
    for _ in range(_MOST_TRIED):
        if len(levels) == MOST_LEVELS or not len(
            points := np.setdiff1d(range(len(counts)), borders)
        ):
            break
        after = borders.searchsorted(points)
        start, end = borders[after - 1], borders[after]
        gains = likelihood(start, points) + likelihood(points, end) - likelihood(start, end)
        gains -= grouping_cost(end + 1, points + 1)
        if gains.max() <= 0:
            break
        borders = np.union1d(borders, [point := int(points[gains.argmax()])])
        if is_steady(point + 1):
            levels.add(point + 1)
    return tuple(sorted(levels))


def grouping_cost(n_communities: Any, n_groups: Any) -> Any:
    """The nats for saying which communities go together, as groups fitted to the rates must pay."""
    return n_communities * np.log(n_groups) - special.gammaln(n_groups + 1)
